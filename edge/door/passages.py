"""From verdicts to events: one for each tag in a passage, however often it is read.

Every ID ends up in a read, or in the `ids` of a no-read. Only `repeat_s` holds one back.
"""

import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dsp.verdict import Reason, Verdict
from edge.clock import Stamp, stamp_now
from edge.door.repeats import Repeats
from edge.door.signals import Closed, Opened, Sighting
from edge.events import Envelope, EventType

Payload = dict[str, Any]
_NEARNESS: dict[Reason | None, int] = {reason: rank for rank, reason in enumerate(Reason)}


@dataclass
class _Passage:
    opened: Opened = field(default_factory=Opened)
    passage_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    last_read_s: dict[int, float] = field(default_factory=dict)  # by ID, in the order first read
    repeats: dict[int, Payload] = field(default_factory=dict)  # the reads held back, by ID
    nearest_miss: Sighting | None = None


class Passages:
    """Each method gives the payloads that are now final. No clock, disk or threads in here."""

    def __init__(self, envelope: Envelope, gap_s: float, repeat_s: float = 0.0) -> None:
        self.held: list[Payload] = []  # reads that await their direction
        self.on_repeat: Callable[[], None] = lambda: None
        self._envelope = envelope
        self._gap_s = gap_s
        self._repeats = Repeats(repeat_s)
        self._framed: _Passage | None = None  # the one that a beam or a command has opened
        self._latest = _Passage()  # the last one with a read, which continuous reading may prolong

    @property
    def is_open(self) -> bool:
        return self._framed is not None

    @property
    def open_id(self) -> str | None:
        return self._framed.passage_id if self._framed else None

    @property
    def nearest_miss(self) -> Sighting | None:
        """Of the open passage: its refused capture that came closest to a read."""
        return self._framed.nearest_miss if self._framed else None

    def open(self, opened: Opened) -> None:
        self._framed = _Passage(opened)

    def judge(self, sighting: Sighting) -> list[Payload]:
        if not sighting.verdict.tag_ids:
            self._note_miss(sighting)
            return []
        self._latest = passage = self._framed or self._unframed_passage(sighting)
        reads = [self._read(passage, tag_id, sighting) for tag_id in sighting.verdict.tag_ids]
        new = [read for read in reads if read]
        if self._framed and passage.opened.awaits_direction:
            self.held += new
            return []
        for read in new:
            self._repeats.note_published(int(read["id"]), None, read["uptime_s"])
        return new

    def close(self, closed: Closed, instrument_health: str) -> list[Payload]:
        passage, reads = self._framed, self.held
        self._framed, self.held = None, []
        if passage is None:
            return []
        payloads = self._outcome(passage, reads, closed, instrument_health)
        for tag_id in passage.repeats:
            self._repeats.note_seen(tag_id, passage.last_read_s[tag_id], parked=True)
            self.on_repeat()
        return payloads

    def _outcome(
        self, passage: _Passage, reads: list[Payload], closed: Closed, instrument_health: str
    ) -> list[Payload]:
        if closed.backed_out:
            turned = self._no_read(passage, closed, "backed_out", "the load turned back")
            return [turned] if passage.last_read_s else []
        if not passage.last_read_s:
            nothing = Verdict(Reason.NO_CAPTURE, f"instrument: {instrument_health}")
            verdict = passage.nearest_miss.verdict if passage.nearest_miss else nothing
            return [self._no_read(passage, closed, str(verdict.reason), verdict.detail)]
        if len(passage.repeats) == len(passage.last_read_s):
            reads = self._returning_reads(passage, closed)
            if not reads:  # a parked tag must not hide a load that gave no read
                detail = "no tag but those already read within repeat_s"
                return [self._no_read(passage, closed, "repeated", detail)]
        return [self._directed(passage, read, closed) for read in reads]

    def _note_miss(self, sighting: Sighting) -> None:
        best, nearness = self.nearest_miss, _NEARNESS[sighting.verdict.reason]
        is_nearer = not best or nearness >= _NEARNESS[best.verdict.reason]
        if self._framed and (is_nearer or sighting.captured.is_whole):
            self._framed.nearest_miss = sighting

    def _unframed_passage(self, sighting: Sighting) -> _Passage:
        """The latest one goes on for as long as one of its tags is read with no gap."""
        # From the end of one capture to the start of the next: a slow sweep is no gap.
        present = {
            tag_id: read_s
            for tag_id, read_s in self._latest.last_read_s.items()
            if sighting.captured.started_s - read_s < self._gap_s
        }
        if present.keys().isdisjoint(sighting.verdict.tag_ids):
            return _Passage()
        return _Passage(passage_id=self._latest.passage_id, last_read_s=present)

    def _read(self, passage: _Passage, tag_id: int, sighting: Sighting) -> Payload | None:
        """The event for a tag, if it is news."""
        started_s, stamp = sighting.captured.started_s, sighting.captured.stamp
        is_first = tag_id not in passage.last_read_s
        passage.last_read_s[tag_id] = stamp.uptime_s
        is_recent = self._repeats.is_recent(tag_id, started_s)
        if is_recent:
            self._repeats.note_seen(tag_id, stamp.uptime_s)
        if not is_first:
            return None
        quality = round(min(max(sighting.verdict.quality, 0.0), 1.0), 3)
        read = self._payload(passage, "read", stamp, id=str(tag_id), quality=quality)
        if is_recent and not passage.opened.request_id:
            passage.repeats[tag_id] = read
            if not self._framed:
                self.on_repeat()
            return None
        return read

    def _returning_reads(self, passage: _Passage, closed: Closed) -> list[Payload]:
        """Of a passage with nothing but repeats: a load that goes back the way it came is news."""
        back = [tag for tag in passage.repeats if self._repeats.came_back(tag, closed.direction)]
        return [passage.repeats.pop(tag_id) for tag_id in back]

    def _directed(self, passage: _Passage, read: Payload, closed: Closed) -> Payload:
        direction = closed.direction if read["uptime_s"] <= closed.sure_until_s else None
        tag_id = int(read["id"])
        self._repeats.note_published(tag_id, direction, passage.last_read_s[tag_id])
        return {**read, "direction": direction}

    def _no_read(self, passage: _Passage, closed: Closed, reason: str, detail: str) -> Payload:
        ids = {"ids": list(map(str, passage.last_read_s))} if passage.last_read_s else {}
        fields = {"direction": closed.direction, "reason": reason, "detail": detail, **ids}
        return self._payload(passage, "no_read", closed.stamp or stamp_now(), **fields)

    def _payload(
        self, passage: _Passage, kind: EventType, stamp: Stamp, **fields: object
    ) -> Payload:
        if passage.opened.request_id:
            fields["request_id"] = passage.opened.request_id
        return self._envelope.payload(kind, stamp, passage_id=passage.passage_id, **fields)
