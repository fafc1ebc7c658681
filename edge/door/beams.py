"""From what the photo-eyes see to passages. No pins, threads or clock: the caller gives the time.

outer, both, inner, clear     in            outer, (both, outer,) clear     backed out
inner, both, outer, clear     out           one eye alone                   no direction
"""

from collections.abc import Mapping
from dataclasses import dataclass

from edge.config.sections import TriggerSection
from edge.door.signals import BeamSignal, Closed, Opened, Stuck


@dataclass
class _Eye:
    blocked: bool = False
    blocked_since_s: float = 0.0
    differs_since_s: float | None = None

    def see(self, blocked: bool, now_s: float, debounce_s: float) -> None:
        if blocked == self.blocked:
            self.differs_since_s = None
            return
        if self.differs_since_s is None:
            self.differs_since_s = now_s
        if now_s - self.differs_since_s >= debounce_s:
            self.blocked, self.blocked_since_s, self.differs_since_s = blocked, now_s, None


class Beams:
    def __init__(self, settings: TriggerSection) -> None:
        self._settings = settings
        self._eyes = {side: _Eye() for side in settings.eyes}
        self._first: set[str] = set()  # the eyes that opened the passage; empty between passages
        self._last: set[str] = set()
        self._clear_since_s: float | None = None
        self._stuck: tuple[str, ...] = ()

    @property
    def settling(self) -> bool:
        """Whether something may happen soon with no further edge."""
        bouncing = any(eye.differs_since_s is not None for eye in self._eyes.values())
        return bouncing or self._clear_since_s is not None

    def update(self, seen_blocked: Mapping[str, bool], now_s: float) -> list[BeamSignal]:
        for side, eye in self._eyes.items():
            eye.see(seen_blocked[side], now_s, self._settings.debounce_s)
        blocked = {side for side, eye in self._eyes.items() if eye.blocked}
        stuck = tuple(
            side
            for side, eye in self._eyes.items()
            if eye.blocked and now_s - eye.blocked_since_s >= self._settings.stuck_s
        )
        # Until both eyes are clear again, their order means nothing.
        if stuck or (self._stuck and blocked):
            return self._stick(stuck or self._stuck)
        return self._stick(()) + self._follow(blocked, now_s)

    def _stick(self, stuck: tuple[str, ...]) -> list[BeamSignal]:
        signals: list[BeamSignal] = [Stuck(stuck)] if stuck != self._stuck else []
        self._stuck = stuck
        return [self._close(Closed()), *signals] if stuck and self._first else signals

    def _follow(self, blocked: set[str], now_s: float) -> list[BeamSignal]:
        two_eyes = len(self._eyes) == 2
        if blocked:
            opening = not self._first
            self._first, self._last, self._clear_since_s = self._first or blocked, blocked, None
            return [Opened(awaits_direction=two_eyes)] if opening else []
        if not self._first:
            return []
        if self._first.isdisjoint(self._last):
            return [self._close(Closed("in" if "outer" in self._first else "out"))]
        # It may be a gap in the load, or a short load between the two beams.
        if self._clear_since_s is None:
            self._clear_since_s = now_s
        if now_s - self._clear_since_s < self._settings.linger_s:
            return []
        same_side = len(self._first | self._last) == 1
        return [self._close(Closed(backed_out=two_eyes and same_side))]

    def _close(self, closed: Closed) -> Closed:
        self._first, self._clear_since_s = set(), None
        return closed
