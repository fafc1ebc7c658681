"""The item list: which thing each tag is on. It follows its file without a restart."""

import threading
from pathlib import Path

from dsp.errors import InputError
from edge.feeds.item_file import Item, read_items
from edge.status import OK, Status

_LOOK_S = 1.0


def _version_of(path: Path) -> tuple[int, ...] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_ino, facts.st_size, facts.st_ctime_ns


class ItemList:
    """InputError if the file is bad at the start. A bad edit later keeps the old list."""

    def __init__(self, path: Path, status: Status) -> None:
        self._path = path
        self._status = status
        self._stopping = threading.Event()
        self._loaded = self._seen = _version_of(path)
        self._items = read_items(path)
        status.set_health("items", OK)

    def get(self, tag_id: int) -> Item | None:
        return self._items.get(tag_id)

    def run(self) -> None:
        while not self._stopping.wait(_LOOK_S):
            self.look()

    def stop(self) -> None:
        self._stopping.set()

    def look(self) -> None:
        # Only a file that has stayed the same between two looks: it may be half written.
        before, self._seen = self._seen, _version_of(self._path)
        if self._seen != before or self._seen == self._loaded:
            return
        self._loaded = self._seen
        try:
            self._items = read_items(self._path)
        except InputError as error:
            self._status.set_health("items", f"the old list is kept: {error}")
        else:
            self._status.set_health("items", OK)
