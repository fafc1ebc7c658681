"""The one place that says what a `uwb` tag did: whether it is news, and whose load it was on.

A stream's segments overlap, so one pass of a tag may be decoded several times, and long after it.
So everything is judged by when the tag came closest, on the clock of the stream and the beams.
"""

import math
from bisect import bisect
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from dsp.capture import RadarScans, Stream, require_passage
from dsp.verdict import Approach, Reason
from edge.clock import Stamp
from edge.door.signals import Closed, Opened, Sighting
from edge.events import TRACK_FIELDS, Direction, SetAside

_MAX_PASSES, _MAX_DECODES = 256, 32
_SLACK_S = 0.3  # between two decodes of one pass
_CLOCK_SLACK_S = 0.1  # between the stream and the beams
_NEARLY_CLOSEST = 0.25  # of its range: so far either side of the antennas, a tag may seem closest
_MAX_LONE_EYE_M = 0.7  # from a door's only eye to the antennas, on either side
_MIN_EYE_TO_ANTENNAS = 0.4  # as a share of the distance between two eyes
# A tag that passes moves further than the lesser of these: a share of its range, and a distance.
_CRAWL, _MAX_CRAWL_M = 0.7, 0.5
_MIN_HALTING_S = 0.5  # from an eye to a halt at the antennas, or from that halt to the other eye
_COMING_TO_REST_S = 1.5  # braking, and until a segmenter finds the view still


@dataclass(eq=False)
class TriggerSpan:
    """What the beams, or a `read` command, say of a passage."""

    opened: Opened = field(default_factory=Opened)
    closed: Closed | None = None


AnySpan = TypeVar("AnySpan", bound=TriggerSpan)


@dataclass(eq=False)
class TagPass:
    """One time that a tag came by. The figures are those of its first decode within range."""

    approach: Approach
    closest_s: float
    all_closest_s: list[float]  # by each decode: a load that turns just past the antennas has two
    stamp: Stamp
    ago_s: float  # from its closest approach to the stamp
    quality: float
    is_in_range: bool
    is_between_loads: bool  # it was first seen while the beams were clear
    from_s: float  # from then until `until_s` it was at about its closest
    until_s: float
    segment_from_s: float  # of the last segment that held it
    segment_until_s: float
    stood_from_s: float
    stood_until_s: float
    is_read: bool = False
    went_through: bool = False  # it was read, and the beams gave it a direction
    is_set_aside: bool = False
    was_set_aside: bool = False  # and published so, before it was seen again

    @classmethod
    def of(cls, approach: Approach, sighting: Sighting) -> "TagPass":
        captured, stood = sighting.captured, not approach.speed_m_s
        start_s, end_s = require_passage(captured.capture).time_s[[0, -1]].tolist()
        closest_s = start_s + approach.closest_s
        # A halt on one side of the antennas is stated for both, and so may overshoot the segment.
        from_s = max(closest_s - approach.half_stay_s, min(captured.started_s, closest_s))
        until_s = min(closest_s + approach.half_stay_s, max(end_s, closest_s))
        return cls(
            approach,
            closest_s,
            [closest_s],
            captured.stamp,
            max(captured.stamp.uptime_s, end_s) - closest_s,  # a replay's clock may run ahead
            sighting.verdict.quality,
            approach.range_m <= captured.reader.max_range_m,
            captured.is_between_loads,
            from_s,
            until_s,
            captured.started_s,
            end_s,
            from_s if stood else math.inf,
            until_s if stood else -math.inf,
        )

    @property
    def tag_id(self) -> int:
        return self.approach.tag_id

    @property
    def fields(self) -> dict[str, object]:
        """The figures that its event carries."""
        figures = {name: getattr(self.approach, name) for name in TRACK_FIELDS}
        # As an age, it stays true when the outbox corrects the event's time.
        return {**figures, "closest_ago_s": round(self.ago_s, 3)}

    def restamped(self, stamp: Stamp) -> "TagPass":
        return replace(self, stamp=stamp, ago_s=self.ago_s + stamp.uptime_s - self.stamp.uptime_s)

    def time_for_s(self, way_m: float) -> float:
        """How long it takes to go so far; 0 if it stood."""
        return way_m / self.approach.speed_m_s if self.approach.speed_m_s else 0.0

    @property
    def half_view_s(self) -> float:
        return self.time_for_s(self.approach.range_m)

    @property
    def passing_s(self) -> float:
        """For so long either side of its closest it was nearly as close, halts aside."""
        return _NEARLY_CLOSEST * self.half_view_s

    @property
    def was_seen_coming(self) -> bool:
        """False if it was seen only as it left the place where it stood."""
        return 0 < self.passing_s < self.from_s - self.segment_from_s

    def overlaps(self, other: "TagPass") -> bool:
        """A segment with only the end of a tag's track dates it to the segment's start."""
        apart_s = max(self.from_s - other.until_s, other.from_s - self.until_s)
        halted = any(one.approach.half_stay_s > one.half_view_s for one in (self, other))
        slack_s = _COMING_TO_REST_S if halted else _SLACK_S
        return apart_s < max(self.half_view_s, other.half_view_s) + slack_s

    def stood_at(self, time_s: float) -> bool:
        has_halted = self.approach.half_stay_s > self.half_view_s
        return has_halted and self.from_s < time_s < self.until_s

    def was_left_standing_at(self, time_s: float) -> bool:
        return self.segment_from_s < time_s < self.until_s + self.half_view_s + _COMING_TO_REST_S

    def absorb(self, later: "TagPass") -> None:
        self.from_s, self.until_s = min(self.from_s, later.from_s), max(self.until_s, later.until_s)
        self.all_closest_s = [*self.all_closest_s[:_MAX_DECODES], later.closest_s]
        self.stood_from_s = min(self.stood_from_s, later.stood_from_s)
        self.stood_until_s = max(self.stood_until_s, later.stood_until_s)
        self.segment_from_s, self.segment_until_s = later.segment_from_s, later.segment_until_s

    def place(self, spans: Sequence[AnySpan]) -> AnySpan | SetAside | None:
        """The passage that it belongs to, or why it has none. None if there are no beams to go by.

        `spans` are the latest passages, the oldest first. Only the last may be open.
        """
        if not self.is_in_range:
            return SetAside.OUT_OF_RANGE
        current = spans[-1] if spans and spans[-1].closed is None else None
        loads = [span for span in spans if not span.opened.request_id]
        if span := min(filter(self._fits, loads), key=self._outside_s, default=None):
            return self.strayed_from(span) or span
        if current and not current.opened.request_id:
            return self.strayed_from(current)
        return SetAside.NOT_THIS_LOAD if self.is_between_loads else current

    def strayed_from(self, span: TriggerSpan) -> SetAside | None:
        if self._stood_still_in(span):
            return SetAside.STOOD_STILL
        return None if self._fits(span) else SetAside.NOT_THIS_LOAD

    def _stood_still_in(self, span: TriggerSpan) -> bool:
        """It stood there already as the load came, or still as the load left by the far eye.

        One of the two is enough, since the load hides it for a while in between.
        """
        opened, closed = span.opened, span.closed
        if self.stood_from_s < opened.since_s + _MIN_HALTING_S:
            return True
        # The decoder may also take a standing tag for one that crawls.
        crawl_s = self.time_for_s(min(_CRAWL * self.approach.range_m, _MAX_CRAWL_M))
        if opened.since_s <= self.closest_s and self.segment_until_s < opened.since_s + crawl_s:
            return True
        if closed is None or closed.backed_out or not opened.awaits_direction:
            return False
        if closed.is_cut_short:
            return False
        has_crawled = closed.until_s < opened.since_s + crawl_s
        return has_crawled or self.stood_until_s > closed.until_s - _MIN_HALTING_S

    def direction_in(self, span: TriggerSpan) -> Direction | None:
        """The load's, if the tag was at the antennas between the load's front and its tail."""
        closed = span.closed
        if closed is None or self.closest_s > closed.sure_until_s:
            return None
        inset_s = _MIN_EYE_TO_ANTENNAS * closed.transit_s - self.passing_s - _CLOCK_SLACK_S
        is_alongside = span.opened.since_s + inset_s <= self.closest_s <= closed.until_s - inset_s
        return closed.direction if is_alongside else None

    def _outside_s(self, span: TriggerSpan) -> float:
        until_s = span.closed.until_s if span.closed else math.inf
        return max(span.opened.since_s - self.closest_s, self.closest_s - until_s, 0)

    def _fits(self, span: TriggerSpan) -> bool:
        opened, closed = span.opened, span.closed
        slack_s = _CLOCK_SLACK_S + self.passing_s
        if not opened.awaits_direction:
            slack_s += self.time_for_s(_MAX_LONE_EYE_M)
        if closed and not closed.is_cut_short:
            outstayed_s = self.approach.half_stay_s - (closed.until_s - opened.since_s)
            if outstayed_s > slack_s:
                return False
        return self._outside_s(span) <= slack_s


@dataclass(frozen=True)
class UnreadTags:
    """A segment showed tags that could not be read."""

    count: int
    from_s: float
    until_s: float
    read_ids: tuple[int, ...]


class TagPasses:
    """The latest passes, each once."""

    def __init__(self) -> None:
        self._passes: deque[TagPass] = deque(maxlen=_MAX_PASSES)

    @property
    def undecided(self) -> list[TagPass]:
        return [one for one in self._passes if not (one.is_read or one.is_set_aside)]

    def add(self, sighting: Sighting) -> list[TagPass]:
        """The pass that each of its approaches is part of, whether new or known."""
        seen = [TagPass.of(approach, sighting) for approach in sighting.verdict.approaches]
        return [self._merged(one, sighting.captured.resumes_s) for one in seen]

    def _merged(self, seen: TagPass, resumes_s: float | None) -> TagPass:
        known = next((one for one in reversed(self._passes) if _same(one, seen, resumes_s)), None)
        if known and not known.is_set_aside and (known.is_in_range or not seen.is_in_range):
            known.absorb(seen)
            return known
        if known:  # judged afresh: what stood beside one load may leave on the next
            self._passes.remove(known)
            seen.was_set_aside = known.is_set_aside or known.was_set_aside
        self._passes.append(seen)
        return seen

    def has_turned_back(self, span: TriggerSpan) -> bool:
        """Whether a tag passed both ways, or stood at the antennas as its load turned.

        To the beams, that looks like two loads that meet.
        """
        if span.closed is None or (turned_s := span.closed.turned_s) is None:
            return False
        passes = self._read_in(span)
        before = {one.tag_id for one in passes if min(one.all_closest_s) < turned_s - one.passing_s}
        after = {one.tag_id for one in passes if max(one.all_closest_s) > turned_s + one.passing_s}
        return not before.isdisjoint(after) or any(one.stood_at(turned_s) for one in passes)

    def unread_loads(self, span: TriggerSpan) -> int:
        """How many had no tag read, of the loads that followed each other in one passage."""
        gaps_s = span.closed.gaps_s if span.closed else ()
        times_s = (time_s for one in self._read_in(span) for time_s in one.all_closest_s)
        return len(gaps_s) + 1 - len({bisect(gaps_s, time_s) for time_s in times_s})

    def _read_in(self, span: TriggerSpan) -> list[TagPass]:
        return [one for one in self._passes if one.is_read and not one.strayed_from(span)]

    def is_unexplained(self, unread: UnreadTags) -> bool:
        """Whether a tag is left over, after those that other segments read within its time."""
        read_elsewhere = sum(
            one.until_s > unread.from_s and one.from_s - one.passing_s < unread.until_s
            for one in self._passes
            if one.tag_id not in unread.read_ids
        )
        return unread.count > read_elsewhere


def _same(known: TagPass, seen: TagPass, resumes_s: float | None) -> bool:
    if known.tag_id != seen.tag_id:
        return False
    if resumes_s is None or (known.went_through and seen.was_seen_coming):
        return known.overlaps(seen)
    return known.overlaps(seen) or known.was_left_standing_at(resumes_s)


def is_tracked(sighting: Sighting) -> bool:
    return isinstance(sighting.captured.capture, Stream | RadarScans)


def unread_tags_in(sighting: Sighting) -> list[UnreadTags]:
    """A damaged tag may have a segment to itself, apart from its load's sound ones."""
    verdict, captured = sighting.verdict, sighting.captured
    count = verdict.unread_tags or int(verdict.reason is Reason.CHECK_FAILED)
    if not (count and is_tracked(sighting)):
        return []
    end_s = float(require_passage(captured.capture).time_s[-1])
    return [UnreadTags(count, captured.started_s, end_s, verdict.tag_ids)]
