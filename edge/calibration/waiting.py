"""Waits at the door for one calibration passage, and says what the antennas see meanwhile."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from drivers.instrument import Instrument
from dsp.capture import Capture, RadarScans, Stream, require_passage
from dsp.errors import InputError
from dsp.family import Watching
from dsp.plan import RadarPlan, StreamPlan
from dsp.uwb.aiming.empty_view import EmptyView
from dsp.uwb.aiming.findings import AimFinding, advice
from dsp.uwb.aiming.views import View, holds_empty_door, joined
from dsp.uwb.imaging.sweeps import GridError
from dsp.uwb.live.radar_segmenter import RadarSegmenter
from dsp.uwb.live.stepped_segmenter import SteppedSegmenter

_MAX_SETTLING_S, _MAX_PASSING_S = 20.0, 60.0
_PROGRESS_EVERY_S = 5.0
_MOVING_DB = 6.0  # over the empty door's noise


class NoPassageError(InputError):
    """`seen` is what came instead, if anything did."""

    def __init__(self, cause: str, seen: Capture | None) -> None:
        super().__init__(cause)
        self.seen = seen


class PassageWait:
    def __init__(
        self, instrument: Instrument[Any], plan: StreamPlan | RadarPlan, say: Callable[[str], None]
    ) -> None:
        self._instrument, self._say = instrument, say
        self._segmenter = (
            RadarSegmenter() if isinstance(plan, RadarPlan) else SteppedSegmenter(plan)
        )
        self._parts: list[Stream | RadarScans] = []
        self._empty: EmptyView | None = None

    def passage(self, instruction: str) -> Capture:
        """Says `instruction` once the empty door is known. NoPassageError names what went wrong."""
        self._watch(_MAX_SETTLING_S, until_ready=True)
        if not self._parts:
            raise NoPassageError(f"the instrument sent nothing for {_MAX_SETTLING_S:g} s", None)
        if not self._segmenter.is_ready:
            raise self._failure(
                "the antennas' view never holds still: keep people and loads out of it"
            )
        self._parts = self._latest()
        self._empty = empty = EmptyView(View.of(joined(self._parts)))
        faults = [_in_words(fault, empty) for fault in empty.faults(empty.view)]
        self._require_alive(empty.view)
        for fault in faults:
            self._say(f"warning: {fault}")
        self._say(instruction)
        if passage := self._watch(_MAX_PASSING_S, until_ready=False):
            return passage
        if self._segmenter.is_busy:
            cause = (
                "something came into view and stayed. If the tag stands still there, carry it on "
                "without a stop; then step out of view"
            )
        elif faults:
            cause = f"nothing moved in view. {faults[0]}"
        else:
            cause = (
                "the receiver works, but nothing moved in view. A tag that stands still is taken "
                "for part of the door: carry it past, and if you did, try 'echodock aim'"
            )
        raise self._failure(f"no tag came and went within {_MAX_PASSING_S:g} s: {cause}")

    def _watch(self, limit_s: float, until_ready: bool) -> Capture | None:
        segmenter, started_s, due_s = self._segmenter, time.monotonic(), _PROGRESS_EVERY_S
        while (waited_s := time.monotonic() - started_s) < limit_s:
            if waited_s >= due_s:
                due_s += _PROGRESS_EVERY_S
                self._say(f"  {waited_s:.0f} of {limit_s:g} s: {self._progress()}")
            if (points := self._instrument.capture()) is None:
                continue
            self._parts.append(require_passage(points))
            if segments := segmenter.feed(points, Watching.PASSAGE):
                return segments[0].capture
            if until_ready and segmenter.is_ready:
                break
        return None

    def _progress(self) -> str:
        if self._empty is None:
            return "waiting for the view to hold still"
        with suppress(GridError):  # too many points were lost to tell
            self._require_alive(View.of(joined(self._latest())))
        if self._segmenter.is_busy:
            return "something is in view; waiting for it to leave"
        return "nothing has moved in view yet"

    def _require_alive(self, view: View) -> None:
        """A receiver that dies changes the view as a tag does, but a tag that moves is louder."""
        empty = self._empty
        assert empty
        is_quiet = view.noise_db < empty.view.noise_db + _MOVING_DB
        if is_quiet and AimFinding.DEAD_RECEIVER in empty.faults(view):
            raise self._failure(_in_words(AimFinding.DEAD_RECEIVER, empty))

    def _latest(self) -> list[Stream | RadarScans]:
        """As much as a passage has of the empty door."""
        first = len(self._parts) - 1
        while first and not holds_empty_door(joined(self._parts[first:])):
            first -= 1
        return self._parts[first:]

    def _failure(self, cause: str) -> NoPassageError:
        return NoPassageError(cause, joined(self._parts))


def dead_receiver(passage: Stream | RadarScans) -> str | None:
    """The words for it, if that is why nothing changes in this recording."""
    empty = EmptyView(View.of(passage))
    is_dead = AimFinding.DEAD_RECEIVER in empty.faults(empty.view)
    return _in_words(AimFinding.DEAD_RECEIVER, empty) if is_dead else None


def _in_words(fault: AimFinding, empty: EmptyView) -> str:
    return advice(fault, empty.good, 0).rstrip(".")
