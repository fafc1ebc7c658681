"""Which tags were read so lately that reading them again is no news: `trigger.repeat_s`."""

from dataclasses import dataclass

from edge.events import Direction


@dataclass
class _Published:
    direction: Direction | None
    seen_s: float
    parked: bool = False  # it has been held back as a repeat since


class Repeats:
    def __init__(self, repeat_s: float) -> None:
        self._repeat_s = repeat_s
        self._tags: dict[int, _Published] = {}  # the longest unseen first

    def is_recent(self, tag_id: int, now_s: float) -> bool:
        tag = self._tags.get(tag_id)
        return tag is not None and now_s - tag.seen_s < self._repeat_s

    def came_back(self, tag_id: int, direction: Direction | None) -> bool:
        """A parked tag seems to go both ways with the traffic, so it is not believed."""
        tag = self._tags.get(tag_id)
        return tag is not None and not tag.parked and {tag.direction, direction} == {"in", "out"}

    def note_published(self, tag_id: int, direction: Direction | None, now_s: float) -> None:
        if self._repeat_s:
            self._tags.pop(tag_id, None)
            self._tags[tag_id] = _Published(direction, now_s)
            while not self.is_recent(oldest := next(iter(self._tags)), now_s):
                del self._tags[oldest]

    def note_seen(self, tag_id: int, now_s: float, parked: bool = False) -> None:
        if tag := self._tags.pop(tag_id, None):
            self._tags[tag_id] = _Published(tag.direction, now_s, tag.parked or parked)
