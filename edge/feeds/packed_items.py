"""An item list in three flat buffers. As Python objects it would take three times the memory."""

from array import array
from bisect import bisect_left
from collections.abc import Mapping

from edge.feeds.item_file import Item


class PackedItems:
    def __init__(self, items: Mapping[int, Item]) -> None:
        self._id_bytes = max(items, default=0).bit_length() // 8 + 1
        self._ids, self._texts, self._ends = bytearray(), bytearray(), array("L", [0])
        for tag_id in sorted(items):
            self._ids += tag_id.to_bytes(self._id_bytes)
            for text in items[tag_id]:
                self._texts += (text or "").encode()
                self._ends.append(len(self._texts))

    def get(self, tag_id: int) -> Item | None:
        count = len(self._ids) // self._id_bytes
        index = bisect_left(range(count), tag_id, key=self._id_at)
        if index == count or self._id_at(index) != tag_id:
            return None
        return Item(self._text_at(2 * index), self._text_at(2 * index + 1))

    def _id_at(self, index: int) -> int:
        return int.from_bytes(self._ids[index * self._id_bytes : (index + 1) * self._id_bytes])

    def _text_at(self, index: int) -> str | None:
        return self._texts[self._ends[index] : self._ends[index + 1]].decode() or None
