"""From verdicts to events: one for each tag in a passage, however often it is read."""

import math
from dataclasses import dataclass, field
from typing import Any

from dsp.verdict import Reason, Verdict
from edge.clock import Stamp, stamp_now
from edge.door.signals import Closed, Opened, Sighting
from edge.events import Envelope, EventType

Payload = dict[str, Any]
_NEARNESS: dict[Reason | None, int] = {reason: rank for rank, reason in enumerate(Reason)}


@dataclass
class _Passage:
    """One that a beam or a command has opened."""

    opened: Opened
    seen_ids: set[int] = field(default_factory=set)
    nearest_miss: Sighting | None = None


class Passages:
    """Each method gives the payloads that are now final. No clock, disk or threads in here."""

    def __init__(self, envelope: Envelope, gap_s: float) -> None:
        self.held: list[Payload] = []  # reads that await their direction
        self._envelope = envelope
        self._gap_s = gap_s
        self._passage: _Passage | None = None
        self._last_id: int | None = None
        self._last_read_s = -math.inf

    @property
    def is_open(self) -> bool:
        return self._passage is not None

    @property
    def nearest_miss(self) -> Sighting | None:
        """Of the open passage: its refused capture that came closest to a read."""
        return self._passage.nearest_miss if self._passage else None

    def open(self, opened: Opened) -> None:
        self._passage = _Passage(opened)

    def judge(self, sighting: Sighting) -> list[Payload]:
        captured, verdict = sighting.captured, sighting.verdict
        passage, tag_id = self._passage, verdict.tag_id
        if tag_id is None:
            best = self.nearest_miss
            if passage and (
                not best or _NEARNESS[verdict.reason] >= _NEARNESS[best.verdict.reason]
            ):
                passage.nearest_miss = sighting
            return []
        if passage:
            repeat = tag_id in passage.seen_ids
            passage.seen_ids.add(tag_id)
        else:
            # From the end of one capture to the start of the next: a slow sweep is no gap.
            unread_s = captured.started_s - self._last_read_s
            repeat = tag_id == self._last_id and unread_s < self._gap_s
        self._last_id, self._last_read_s = tag_id, captured.stamp.uptime_s
        if repeat:
            return []
        quality = round(min(max(verdict.quality, 0.0), 1.0), 3)
        read = self._payload("read", captured.stamp, id=str(tag_id), quality=quality)
        if passage and passage.opened.awaits_direction:
            self.held.append(read)
            return []
        return [read]

    def close(self, closed: Closed, instrument_health: str) -> list[Payload]:
        payloads = self.held
        if self._passage and not self._passage.seen_ids:
            nothing = Verdict(Reason.NO_CAPTURE, f"instrument: {instrument_health}")
            verdict = self.nearest_miss.verdict if self.nearest_miss else nothing
            stamp = closed.stamp or stamp_now()
            payloads = [
                self._payload("no_read", stamp, reason=verdict.reason, detail=verdict.detail)
            ]
        self._passage, self.held = None, []
        if closed.backed_out:
            return []
        return [{**payload, "direction": closed.direction} for payload in payloads]

    def _payload(self, kind: EventType, stamp: Stamp, **fields: object) -> Payload:
        if self._passage and self._passage.opened.request_id:
            fields["request_id"] = self._passage.opened.request_id
        return self._envelope.payload(kind, stamp, **fields)
