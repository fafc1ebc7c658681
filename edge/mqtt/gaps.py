"""A subscriber's side of `replay`: asks each door for the events that did not arrive."""

import json
import uuid
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

_VALID_FOR = timedelta(minutes=10)  # allows for the two clocks to differ
_MAX_ASKS = 3
_MAX_GAPS = 1000


@dataclass
class _Gap:
    reader: str
    after: int
    until: int
    asks: int = 0


class Gaps:
    def __init__(self) -> None:
        self._open: deque[_Gap] = deque(maxlen=_MAX_GAPS)

    def add(self, reader: str, after: int, until: int) -> None:
        self._open.append(_Gap(reader, after, until))

    def note_arrival(self, reader: str, seq: int) -> None:
        """A replay goes in order, so a gap is filled as far as this."""
        for gap in list(self._open):
            if gap.reader == reader and gap.after < seq <= gap.until:
                gap.after = seq
                if seq == gap.until:
                    self._open.remove(gap)

    def commands(self, reader: str, again: bool) -> Iterator[str]:
        """For new gaps; with `again`, also for those still open, as the door may have been away."""
        for gap in self._open:
            if gap.reader == reader and gap.asks < (_MAX_ASKS if again else 1):
                gap.asks += 1
                expires = (datetime.now(UTC) + _VALID_FOR).isoformat()
                request = {"id": str(uuid.uuid4()), "expires": expires, "command": "replay"}
                yield json.dumps({**request, "after": gap.after, "until": gap.until})
