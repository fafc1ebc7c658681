"""From verdicts to events: one for each tag in a passage, however often it is read.

Every ID ends up in a read, or in the `ids` of a no-read. Only `repeat_s` holds one back.
What a `uwb` tag did is decided in tag_passes.py. Its read is given as soon as it is sure, and it
is set aside only once no later segment could show more of it.
"""

import math
import uuid
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from dsp.verdict import Reason, Verdict
from edge.clock import Stamp, stamp_now
from edge.door.repeats import Repeats
from edge.door.signals import Closed, Opened, Sighting
from edge.door.tag_passes import (
    TagPass,
    TagPasses,
    TriggerSpan,
    UnreadTags,
    is_tracked,
    unread_tags_in,
)
from edge.events import BACKED_OUT, UNREAD_TAG, Envelope, EventType, SetAside
from edge.status import OK

Payload = dict[str, Any]
_NEARNESS: dict[Reason | None, int] = {reason: rank for rank, reason in enumerate(Reason)}
_MAX_EARLIER_PASSAGES = 8  # whose tags a segment may still hold
_MAX_UNREAD = 64
_TURNED_BACK = "the load turned back"
_INTERRUPTED = "the reader was killed or lost power during this passage"
_SET_ASIDE = {
    SetAside.OUT_OF_RANGE: "the tag passed further away than max_range_m",
    SetAside.STOOD_STILL: "the tag stood still while something else broke the beams",
    SetAside.NOT_THIS_LOAD: "the tag passed the antennas while the beams saw no load there",
}


@dataclass(eq=False)
class _PassageRecord(TriggerSpan):
    passage_id: str = field(default_factory=lambda: str(uuid.uuid4()))
    last_read_s: dict[int, float] = field(default_factory=dict)  # by ID, in the order first read
    repeats: dict[int, Payload] = field(default_factory=dict)  # the reads held back, by ID
    nearest_miss: Sighting | None = None
    passes: dict[int, TagPass] = field(default_factory=dict)  # the first of each uwb tag, by ID
    unread: deque[UnreadTags] = field(default_factory=lambda: deque(maxlen=_MAX_UNREAD))
    is_tracked: bool = False  # its tags come with their times
    saw_tags: bool = False  # whether or not they were its own
    interrupted: Payload | None = None  # its no-read, should the daemon die before it has a read


class Passages:
    """Each method gives the payloads that are now final. No clock, disk or threads in here."""

    def __init__(self, envelope: Envelope, gap_s: float, repeat_s: float = 0.0) -> None:
        self.held: list[Payload] = []  # reads that await their direction
        self.on_repeat: Callable[[], None] = lambda: None
        self._envelope = envelope
        self._gap_s = gap_s
        self._repeats = Repeats(repeat_s)
        self._triggered: _PassageRecord | None = None  # the one that a beam or a command has opened
        self._latest = _PassageRecord()  # the last with a read: continuous reading may prolong it
        self._earlier: deque[_PassageRecord] = deque(maxlen=_MAX_EARLIER_PASSAGES)
        self._passes = TagPasses()
        # Of continuous reading, since the last lull:
        self._untriggered_unread: deque[UnreadTags] = deque(maxlen=_MAX_UNREAD)
        self._untriggered_load: _PassageRecord | None = None

    @property
    def is_open(self) -> bool:
        return self._triggered is not None

    @property
    def open_id(self) -> str | None:
        return self._triggered.passage_id if self._triggered else None

    @property
    def nearest_miss(self) -> Sighting | None:
        """Of the open passage: its refused capture that came closest to a read."""
        return self._triggered.nearest_miss if self._triggered else None

    @property
    def owed(self) -> list[Payload]:
        """What the next run must publish if this one dies now: held reads, or else a no-read."""
        passage = self._triggered
        if passage and passage.interrupted and len(passage.last_read_s) == len(passage.repeats):
            return [passage.interrupted]
        return self.held

    def open(self, opened: Opened) -> None:
        self._triggered = passage = _PassageRecord(opened)
        if not opened.request_id:
            reason = str(Reason.NO_CAPTURE)
            passage.interrupted = self._no_read(passage, Closed(), reason, _INTERRUPTED)

    def judge(self, sighting: Sighting) -> list[Payload]:
        verdict, captured = sighting.verdict, sighting.captured
        unread = self._triggered.unread if self._triggered else self._untriggered_unread
        unread += [] if captured.is_between_loads else unread_tags_in(sighting)
        if self._triggered:
            self._triggered.is_tracked = is_tracked(sighting)
        if not verdict.tag_ids:
            self._note_miss(sighting)
            return []
        if verdict.approaches:
            return self._judge_passes(self._passes.add(sighting), sighting)
        self._latest = passage = self._triggered or self._untriggered_passage(sighting)
        seen_s, payloads = (captured.started_s, captured.stamp.uptime_s), []
        for tag_id in verdict.tag_ids:
            read = self._read(passage, tag_id, captured.stamp, verdict.quality)
            payloads += self._release(passage, read, *seen_s)
        return payloads

    def settle(self) -> list[Payload]:
        """At a lull between passages."""
        payloads, load = self._place_all(is_final=True), self._untriggered_load
        if load and any(map(self._passes.is_unexplained, self._untriggered_unread)):
            payloads.append(self._unread_tag(load, Closed()))
        self._untriggered_unread.clear()
        self._untriggered_load = None
        return payloads

    def close(self, closed: Closed, instrument_health: str) -> list[Payload]:
        if (passage := self._triggered) is None:
            return []
        payloads = self._place_all(is_final=True)
        if closed.may_be_two and passage.is_tracked:
            closed = replace(closed, backed_out=False)
        passage.closed = closed
        payloads += self._withdraw_strays(passage)
        if self._passes.has_turned_back(passage):
            passage.closed = closed = replace(closed, backed_out=True)
        reads, self._triggered, self.held = self.held, None, []
        outcome = self._outcome(passage, reads, closed, instrument_health)
        gave_a_read = not closed.backed_out and len(passage.last_read_s) > len(passage.repeats)
        if closed.gaps_s and passage.is_tracked and not closed.backed_out:
            outcome += self._unread_followers(passage, closed)
        if gave_a_read and any(map(self._passes.is_unexplained, passage.unread)):
            outcome.append(self._unread_tag(passage, closed))
        for tag_id in passage.repeats:
            parked = tag_id not in passage.passes
            self._repeats.note_seen(tag_id, passage.last_read_s[tag_id], parked)
            self.on_repeat()
        if math.isfinite(closed.until_s):
            self._earlier.append(replace(passage, nearest_miss=None))
        return payloads + outcome

    def _judge_passes(self, passes: list[TagPass], sighting: Sighting) -> list[Payload]:
        payloads = []
        if passage := self._triggered:
            passage.saw_tags = True
            opened = passage.opened
            for known in (one for one in passes if one.is_read):
                if opened.request_id and known.until_s >= opened.since_s:
                    payloads += self._read_pass(passage, known.restamped(sighting.captured.stamp))
                elif not opened.request_id and known.closest_s >= opened.since_s:
                    # It was published when a pause split this load's passage in two.
                    passage.last_read_s.setdefault(known.tag_id, known.closest_s)
        elif not any(one in self._latest.passes.values() for one in passes):
            self._latest = _PassageRecord()
        return payloads + self._place_all(is_final=False)

    def _place_all(self, is_final: bool) -> list[Payload]:
        spans = [*self._earlier, self._triggered] if self._triggered else list(self._earlier)
        payloads = []
        for tag_pass in self._passes.undecided:
            place = tag_pass.place(spans)
            if isinstance(place, SetAside):
                payloads += self._set_aside(tag_pass, place) if is_final else []
                continue
            if place is None:
                if tag_pass.tag_id in self._latest.last_read_s or self._latest.closed:
                    self._latest = _PassageRecord()
                place = self._untriggered_load = self._latest
            payloads += self._read_pass(place, tag_pass)
        return payloads

    def _read_pass(self, passage: _PassageRecord, tag_pass: TagPass) -> list[Payload]:
        tag_pass.is_read = True
        passage.passes.setdefault(tag_pass.tag_id, tag_pass)
        read = self._read(passage, tag_pass.tag_id, tag_pass.stamp, tag_pass.quality)
        return self._release(passage, read | tag_pass.fields, tag_pass.from_s, tag_pass.until_s)

    def _withdraw_strays(self, passage: _PassageRecord) -> list[Payload]:
        """Only the end of a passage shows that a tag came after its load, or stayed behind."""
        payloads = []
        unpublished = {*passage.repeats, *(int(read["id"]) for read in self.held)}
        for tag_id, tag_pass in list(passage.passes.items()):
            if tag_id in unpublished and (reason := tag_pass.strayed_from(passage)):
                del passage.passes[tag_id], passage.last_read_s[tag_id]
                passage.repeats.pop(tag_id, None)
                self.held = [read for read in self.held if int(read["id"]) != tag_id]
                payloads += self._set_aside(tag_pass, reason)
        return payloads

    def _set_aside(self, tag_pass: TagPass, reason: SetAside) -> list[Payload]:
        tag_pass.is_read, tag_pass.is_set_aside = False, True
        if tag_pass.was_set_aside:
            return []
        passage = (
            self._triggered
            if self._triggered and not tag_pass.is_between_loads
            else _PassageRecord()
        )
        fields = {"reason": str(reason), "detail": _SET_ASIDE[reason], **tag_pass.fields}
        ids = [str(tag_pass.tag_id)]
        return [self._payload(passage, "no_read", tag_pass.stamp, ids=ids, **fields)]

    def _outcome(
        self, passage: _PassageRecord, reads: list[Payload], closed: Closed, instrument_health: str
    ) -> list[Payload]:
        if closed.backed_out:
            turned = self._no_read(passage, closed, BACKED_OUT, _TURNED_BACK)
            return [turned] if passage.last_read_s else []
        if not passage.last_read_s:
            verdict = _why_unread(passage, instrument_health)
            return [self._no_read(passage, closed, str(verdict.reason), verdict.detail)]
        only_repeats = len(passage.repeats) == len(passage.last_read_s)
        if only_repeats or passage.passes:  # a uwb tag is known not to be parked
            reads = reads + self._returning_reads(passage, closed)
        if only_repeats and not reads:  # a parked tag must not hide a load that gave no read
            detail = "no tag but those already read within repeat_s"
            return [self._no_read(passage, closed, "repeated", detail)]
        return [self._directed(passage, read, closed) for read in reads]

    def _note_miss(self, sighting: Sighting) -> None:
        best, nearness = self.nearest_miss, _NEARNESS[sighting.verdict.reason]
        is_nearer = not best or nearness >= _NEARNESS[best.verdict.reason]
        if self._triggered and (is_nearer or sighting.captured.is_whole):
            self._triggered.nearest_miss = sighting

    def _untriggered_passage(self, sighting: Sighting) -> _PassageRecord:
        """The latest one goes on for as long as one of its tags is read with no gap."""
        # From the end of one capture to the start of the next: a slow sweep is no gap.
        present = {
            tag_id: read_s
            for tag_id, read_s in self._latest.last_read_s.items()
            if sighting.captured.started_s - read_s < self._gap_s
        }
        if present.keys().isdisjoint(sighting.verdict.tag_ids):
            return _PassageRecord()
        return _PassageRecord(passage_id=self._latest.passage_id, last_read_s=present)

    def _read(self, passage: _PassageRecord, tag_id: int, stamp: Stamp, quality: float) -> Payload:
        quality = round(min(max(quality, 0.0), 1.0), 3)
        return self._payload(passage, "read", stamp, id=str(tag_id), quality=quality)

    def _release(
        self, passage: _PassageRecord, read: Payload, from_s: float, until_s: float
    ) -> list[Payload]:
        """The read of a tag that was seen in this time, unless it is no news or must wait."""
        tag_id, closed = int(read["id"]), passage.closed
        is_first = tag_id not in passage.last_read_s
        passage.last_read_s[tag_id] = until_s
        if is_recent := self._repeats.is_recent(tag_id, from_s):
            self._repeats.note_seen(tag_id, until_s)
        if not is_first:
            return []
        if closed and closed.backed_out:
            return [self._no_read(passage, closed, BACKED_OUT, _TURNED_BACK)]
        came_back = closed and self._repeats.came_back(tag_id, closed.direction)
        if is_recent and not (passage.opened.request_id or came_back):
            passage.repeats[tag_id] = read
            if passage is not self._triggered:
                self.on_repeat()
            return []
        if passage.opened.awaits_direction and not closed:
            self.held.append(read)
            return []
        return [self._directed(passage, read, closed or Closed())]

    def _returning_reads(self, passage: _PassageRecord, closed: Closed) -> list[Payload]:
        """Takes out of the repeats each tag that goes back the way it came, since that is news."""
        back = [tag for tag in passage.repeats if self._repeats.came_back(tag, closed.direction)]
        return [passage.repeats.pop(tag_id) for tag_id in back]

    def _directed(self, passage: _PassageRecord, read: Payload, closed: Closed) -> Payload:
        tag_id = int(read["id"])
        if tag_pass := passage.passes.get(tag_id):
            direction = tag_pass.direction_in(passage)
            tag_pass.went_through = direction is not None
        else:
            direction = closed.direction if read["uptime_s"] <= closed.sure_until_s else None
        self._repeats.note_published(tag_id, direction, passage.last_read_s[tag_id])
        return {**read, "direction": direction}

    def _unread_followers(self, passage: _PassageRecord, closed: Closed) -> list[Payload]:
        """A no-read for each load in a convoy. If none was read, the first has its own already."""
        count = self._passes.unread_loads(passage) - (not passage.last_read_s)
        detail = "loads passed nose to tail, and one of them gave no read"
        fields = {"direction": closed.direction, "reason": str(Reason.NO_TAG), "detail": detail}
        stamp = closed.stamp or stamp_now()
        return [self._payload(passage, "no_read", stamp, **fields) for _ in range(count)]

    def _unread_tag(self, passage: _PassageRecord, closed: Closed) -> Payload:
        detail = "the load seems to carry a further tag, which was not read"
        fields = {"direction": closed.direction, "reason": UNREAD_TAG, "detail": detail}
        return self._payload(passage, "no_read", closed.stamp or stamp_now(), **fields)

    def _no_read(
        self, passage: _PassageRecord, closed: Closed, reason: str, detail: str
    ) -> Payload:
        ids = {"ids": list(map(str, passage.last_read_s))} if passage.last_read_s else {}
        fields = {"direction": closed.direction, "reason": reason, "detail": detail, **ids}
        return self._payload(passage, "no_read", closed.stamp or stamp_now(), **fields)

    def _payload(
        self, passage: _PassageRecord, kind: EventType, stamp: Stamp, **fields: object
    ) -> Payload:
        if passage.opened.request_id:
            fields["request_id"] = passage.opened.request_id
        return self._envelope.payload(kind, stamp, passage_id=passage.passage_id, **fields)


def _why_unread(passage: _PassageRecord, instrument_health: str) -> Verdict:
    miss = passage.nearest_miss
    if passage.saw_tags and (not miss or miss.verdict.reason is Reason.EMPTY_SCENE):
        return Verdict(Reason.NO_TAG, "the only tags that were read were not this load's")
    if miss is None:
        return Verdict(Reason.NO_CAPTURE, f"instrument: {instrument_health}")
    if instrument_health == OK:
        return miss.verdict
    return Verdict(miss.verdict.reason, f"{miss.verdict.detail} (instrument: {instrument_health})")
