"""What the door has lately seen, in bounded memory, for the status page."""

import threading
from collections import deque
from typing import Any

from edge.door.signals import Sighting
from edge.events import is_unread_load

_MAX_EVENTS = 50
_MAX_MISSES = 20
_MAX_MISS_BYTES = 4 << 20
_MAX_MAPPED = 4  # a load is judged in pieces, one as each of its tags goes by


def _size_bytes(sighting: Sighting) -> int:
    parts = vars(sighting.captured.capture).values()
    return sum(getattr(part, "nbytes", 0) for part in parts)


def _is_read_of_a_load(event: dict[str, Any]) -> bool:
    return event["type"] == "read" and "request_id" not in event


class Recent:
    """The read loop writes; any thread reads, and gets copies, newest first."""

    def __init__(self) -> None:
        self.latest: Sighting | None = None
        self._lock = threading.Lock()
        self._passages_read = self._passages_unread = 0
        self._events: deque[dict[str, Any]] = deque(maxlen=_MAX_EVENTS)
        self._misses: deque[Sighting] = deque(maxlen=_MAX_MISSES)
        self._mapped: deque[Sighting] = deque(maxlen=_MAX_MAPPED)

    def add_sighting(self, sighting: Sighting) -> None:
        with self._lock:
            self.latest = sighting
            if sighting.verdict.echo_map and sighting.verdict.is_read:
                self._mapped.appendleft(sighting)

    def add_event(self, payload: dict[str, Any]) -> None:
        with self._lock:
            if _is_read_of_a_load(payload):
                earlier = (event for event in self._events if _is_read_of_a_load(event))
                passage_id = payload["passage_id"]
                self._passages_read += all(event["passage_id"] != passage_id for event in earlier)
            self._passages_unread += is_unread_load(payload)
            self._events.appendleft(payload)

    def add_miss(self, sighting: Sighting) -> None:
        with self._lock:
            self._misses.appendleft(sighting)
            while sum(map(_size_bytes, self._misses)) > _MAX_MISS_BYTES:
                self._misses.pop()

    def passage_counts(self) -> dict[str, int]:
        """Since the start. A load with several tags counts once, and one that backed out never."""
        with self._lock:
            return {"read": self._passages_read, "unread": self._passages_unread}

    def events(self) -> list[dict[str, Any]]:
        with self._lock:
            return list(self._events)

    def misses(self) -> list[Sighting]:
        with self._lock:
            return list(self._misses)

    def mapped(self) -> list[Sighting]:
        """The reads that have an echo map."""
        with self._lock:
            return list(self._mapped)
