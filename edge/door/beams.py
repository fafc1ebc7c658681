"""From what the photo-eyes see to passages. No pins, threads or clock: the caller gives the time.

crossing.py has the states of a passage. This file debounces the eyes, and notices one that fails.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from edge.config.sections import TriggerSection
from edge.door.crossing import NEXT, Crossing, Seen
from edge.door.signals import BeamSignal, Closed, Opened, Stuck

_MAX_MISSED_PASSAGES = 3
# Between two loads, as a share of the eyes' spacing. A forklift and its own load may show less.
_MIN_GAP = 0.3
# One load takes longer from eye to eye than the lesser of these: a time, and a share of the time
# that the passage's other end took.
_TOO_QUICK_S, _UNLIKE = 0.15, 0.5


@dataclass
class _Eye:
    blocked: bool = False
    changed_s: float = -math.inf
    differs_since_s: float | None = None
    busy_since_s: float | None = None  # from being blocked until it has been clear for linger_s
    missed_passages: int = 0  # that the other eye saw from start to end, since this one changed

    @property
    def is_silent(self) -> bool:
        return self.missed_passages >= _MAX_MISSED_PASSAGES

    def see(self, blocked: bool, now_s: float, debounce_s: float) -> None:
        if blocked == self.blocked:
            self.differs_since_s = None
            return
        if self.differs_since_s is None:
            self.differs_since_s = now_s
        if now_s - self.differs_since_s >= debounce_s:
            self.blocked, self.changed_s, self.differs_since_s = blocked, now_s, None
            self.missed_passages = 0
            if self.busy_since_s is None:
                self.busy_since_s = now_s


@dataclass
class _BeamRecord:
    state: Crossing
    near_side: str
    opened_s: float
    followed_s: float = math.inf  # when the near beam last broke behind a leaving load
    sure_until_s: float = math.inf
    reached_far_eye_s: float = math.inf
    left_near_eye_s: float = math.inf
    gaps_s: tuple[float, ...] = ()


class Beams:
    """`blocked_at_start`: a load may be half way through, so its order of eyes is no guide."""

    def __init__(self, settings: TriggerSection, blocked_at_start: bool = False) -> None:
        self._settings = settings
        self._eyes = {side: _Eye() for side in settings.eyes}
        self._passage: _BeamRecord | None = None
        self._joined_late = blocked_at_start
        self._stuck: tuple[str, ...] = ()

    @property
    def settling(self) -> bool:
        """Whether something may happen soon with no further edge."""
        return any(
            eye.differs_since_s is not None or (eye.busy_since_s is not None and not eye.blocked)
            for eye in self._eyes.values()
        )

    @property
    def fault(self) -> str | None:
        if self._stuck:
            return f"the {' and '.join(self._stuck)} beam is stuck: reading continuously meanwhile"
        for side, eye in self._eyes.items():
            if eye.is_silent:
                return f"the {side} eye sees none of the loads: reading with no direction meanwhile"
        return None

    def update(self, seen_blocked: Mapping[str, bool], now_s: float) -> list[BeamSignal]:
        for side, eye in self._eyes.items():
            eye.see(seen_blocked[side], now_s, self._settings.debounce_s)
        if not any(seen_blocked.values()):
            self._joined_late = False
        self._count_missed_passages(now_s)
        blocked = [side for side, eye in self._eyes.items() if eye.blocked]
        stuck = tuple(side for side in blocked if self._is_stuck(self._eyes[side], now_s))
        # Until both eyes are clear again, their order means nothing.
        if stuck or (self._stuck and blocked):
            return self._stick(stuck or self._stuck)
        return self._stick(()) + self._follow(blocked, now_s)

    def lose_sight(self) -> list[BeamSignal]:
        """The pins cannot be read. The door must not wait for them."""
        return self._stick(tuple(self._eyes))

    def _count_missed_passages(self, now_s: float) -> None:
        for eye in self._eyes.values():
            if eye.busy_since_s is not None and self._is_quiet(eye, now_s):
                for other in self._eyes.values():
                    other.missed_passages += other.changed_s < eye.busy_since_s
                eye.busy_since_s = None

    def _is_quiet(self, eye: _Eye, now_s: float) -> bool:
        return not eye.blocked and now_s - eye.changed_s >= self._settings.linger_s

    def _is_stuck(self, blocked_eye: _Eye, now_s: float) -> bool:
        return blocked_eye.is_silent or now_s - blocked_eye.changed_s >= self._settings.stuck_s

    def _stick(self, stuck: tuple[str, ...]) -> list[BeamSignal]:
        signals: list[BeamSignal] = [Stuck(stuck)] if stuck != self._stuck else []
        self._stuck = stuck
        if stuck and self._passage:
            self._passage = None
            return [Closed(), *signals]
        return signals

    def _follow(self, blocked: list[str], now_s: float) -> list[BeamSignal]:
        passage = self._passage
        if passage is None:
            return [self._open(blocked, now_s)] if blocked else []
        # Beams that never settle must not hold reads back for ever.
        if blocked and now_s - passage.opened_s >= 2 * self._settings.stuck_s:
            self._joined_late = True
            return [Closed(), self._open(blocked, now_s)]
        self._advance(passage, _seen(blocked, passage.near_side), now_s)
        if all(self._is_quiet(eye, now_s) for eye in self._eyes.values()):
            self._advance(passage, Seen.QUIET, now_s)
        if closed := self._ending(passage):
            self._passage = None
            return [self._timed(closed, passage)]
        return []

    def _open(self, blocked: list[str], now_s: float) -> Opened:
        two_eyes = len(self._eyes) == 2
        has_order = two_eyes and len(blocked) == 1 and not self._joined_late
        state = Crossing.ENTERING if has_order else Crossing.MUDDLED
        since_s = -math.inf if self._joined_late else now_s
        self._passage, self._joined_late = _BeamRecord(state, blocked[0], now_s), False
        return Opened(awaits_direction=two_eyes, since_s=since_s)

    def _timed(self, closed: Closed, passage: _BeamRecord) -> Closed:
        cleared_s = [eye.changed_s for eye in self._eyes.values()]
        front_s, tail_s = (
            passage.reached_far_eye_s - passage.opened_s,
            max(cleared_s) - min(cleared_s),
        )
        transit_s = min(front_s, tail_s) if closed.direction else 0.0
        closed = replace(closed, until_s=max(cleared_s), transit_s=transit_s, gaps_s=passage.gaps_s)
        if closed.backed_out and math.isfinite(front_s):
            quicker_s, slower_s = sorted((front_s, tail_s))
            return replace(closed, may_be_two=quicker_s < min(_TOO_QUICK_S, _UNLIKE * slower_s))
        if (
            passage.state is Crossing.UNSURE
            and passage.left_near_eye_s < passage.followed_s < math.inf
            and all(gap_s > passage.left_near_eye_s for gap_s in passage.gaps_s)  # no load led it
        ):
            return replace(closed, turned_s=(passage.left_near_eye_s + passage.followed_s) / 2)
        return closed

    @staticmethod
    def _advance(passage: _BeamRecord, seen: Seen, now_s: float) -> None:
        before = passage.state
        if seen in (Seen.BOTH, Seen.FAR):
            passage.reached_far_eye_s = min(passage.reached_far_eye_s, now_s)
        passage.state = NEXT.get((before, seen), before)
        if passage.state is before:
            return
        if passage.state is Crossing.LEAVING:
            passage.left_near_eye_s = now_s
        elif before is Crossing.LEAVING and seen is not Seen.NEITHER:
            passage.followed_s = now_s
        if before in (Crossing.LEAVING, Crossing.FOLLOWED) and passage.state is Crossing.RETURNED:
            gap_s = passage.followed_s - passage.left_near_eye_s
            if gap_s > _MIN_GAP * (now_s - passage.left_near_eye_s):
                passage.gaps_s += ((passage.followed_s + now_s) / 2,)
        elif (before, passage.state) == (Crossing.FOLLOWED, Crossing.LEAVING):
            # The follower may have turned back, and a tag first read since it came may be its own.
            passage.sure_until_s = min(passage.sure_until_s, passage.followed_s)

    def _ending(self, passage: _BeamRecord) -> Closed | None:
        match passage.state:
            case Crossing.THROUGH:
                inward = passage.near_side == "outer"
                return Closed("in" if inward else "out", sure_until_s=passage.sure_until_s)
            case Crossing.BACKED_OUT:  # to one working eye, every load looks like that
                if any(eye.is_silent for eye in self._eyes.values()):
                    return Closed()
                both_saw_it = math.isfinite(passage.reached_far_eye_s)
                sure_until_s = math.inf if both_saw_it else passage.opened_s
                return Closed(backed_out=True, sure_until_s=sure_until_s)
            case Crossing.UNSURE:
                return Closed()
        return None


def is_one_eyed(closed: Closed) -> bool:
    """Whether a load is taken to have backed out only because the far eye never saw it."""
    return closed.backed_out and math.isfinite(closed.sure_until_s)


def _seen(blocked: list[str], near_side: str) -> Seen:
    if len(blocked) == 1:
        return Seen.NEAR if blocked == [near_side] else Seen.FAR
    return Seen.BOTH if blocked else Seen.NEITHER
