"""When to capture, and in which passage: beams, `read` commands and pauses, put in one order.

No instrument, threads or clock in here. Each method gives the passages that it closed and opened.
"""

from collections import deque
from enum import Enum, auto

from dsp.errors import InputError
from edge.door.signals import BeamSignal, Closed, Opened, Stuck

MAX_WAITING_REQUESTS = 64


class Duty(Enum):
    WATCHING = auto()  # between passages; it captures only if there are no beams to go by
    LOAD = auto()  # in a passage that the beams opened
    REQUEST = auto()  # in a passage that a command opened
    PAUSED = auto()
    PAUSED_WITH_LOAD = auto()


class _Cause(Enum):
    LOAD_CAME = auto()
    LOAD_WENT = auto()
    REQUEST_WAITS = auto()
    REQUEST_OVER = auto()
    PAUSE = auto()
    RESUME = auto()


_NEXT = {  # anything else changes nothing
    (Duty.WATCHING, _Cause.LOAD_CAME): Duty.LOAD,
    (Duty.WATCHING, _Cause.REQUEST_WAITS): Duty.REQUEST,
    (Duty.WATCHING, _Cause.PAUSE): Duty.PAUSED,
    (Duty.LOAD, _Cause.LOAD_WENT): Duty.WATCHING,
    (Duty.LOAD, _Cause.PAUSE): Duty.PAUSED_WITH_LOAD,
    (Duty.REQUEST, _Cause.LOAD_CAME): Duty.LOAD,  # a pallet outranks a request
    (Duty.REQUEST, _Cause.REQUEST_OVER): Duty.WATCHING,
    (Duty.REQUEST, _Cause.PAUSE): Duty.PAUSED,
    (Duty.PAUSED, _Cause.LOAD_CAME): Duty.PAUSED_WITH_LOAD,
    (Duty.PAUSED, _Cause.RESUME): Duty.WATCHING,
    (Duty.PAUSED_WITH_LOAD, _Cause.LOAD_WENT): Duty.PAUSED,
    (Duty.PAUSED_WITH_LOAD, _Cause.RESUME): Duty.LOAD,
}
_IN_PASSAGE = (Duty.LOAD, Duty.REQUEST)


class Schedule:
    """One thread drives it. Any thread may `request`."""

    def __init__(self, continuous: bool, read_s: float) -> None:
        self.duty = Duty.WATCHING
        self._continuous = continuous
        self._read_s = read_s
        self._beams_stuck = False
        self._load = Opened()  # as the beams last announced one
        self._requests: deque[str] = deque()
        self._ticked_s = self._request_ends_s = 0.0

    @property
    def in_passage(self) -> bool:
        return self.duty in _IN_PASSAGE

    @property
    def wants_captures(self) -> bool:
        is_untriggered = self._continuous or self._beams_stuck
        return self.in_passage or (self.duty is Duty.WATCHING and is_untriggered)

    def request(self, request_id: str) -> None:
        if len(self._requests) >= MAX_WAITING_REQUESTS:
            raise InputError(f"the reader is busy: {MAX_WAITING_REQUESTS} reads are waiting")
        self._requests.append(request_id)

    def follow(self, signal: BeamSignal) -> list[Opened | Closed]:
        match signal:
            case Opened():
                self._load = signal
                return self._move(_Cause.LOAD_CAME)
            case Closed():
                return self._move(_Cause.LOAD_WENT, signal)
            case Stuck(sides):
                self._beams_stuck = bool(sides)
                return []

    def tick(self, paused: bool, now_s: float) -> list[Opened | Closed]:
        self._ticked_s = now_s
        steps = self._move(_Cause.PAUSE if paused else _Cause.RESUME)
        if now_s > self._request_ends_s:
            steps += self._move(_Cause.REQUEST_OVER)
        if self._requests and (opened := self._move(_Cause.REQUEST_WAITS)):
            self._request_ends_s = now_s + self._read_s
            steps += opened
        return steps

    def finish(self) -> list[Opened | Closed]:
        return self._move(_Cause.PAUSE)

    def _move(self, cause: _Cause, closed: Closed | None = None) -> list[Opened | Closed]:
        if (after := _NEXT.get((self.duty, cause))) is None:
            return []
        steps: list[Opened | Closed] = [closed or Closed()] if self.in_passage else []
        self.duty = after
        if after is Duty.LOAD:
            steps.append(self._load)
        elif after is Duty.REQUEST:
            steps.append(Opened(request_id=self._requests.popleft(), since_s=self._ticked_s))
        return steps
