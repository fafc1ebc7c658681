"""Gathers a live stream's points into whole sweeps, as they arrive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Stream
from dsp.plan import StreamPlan
from dsp.uwb.front_ends.stepped import MIN_FILL, places_on
from dsp.uwb.imaging.sweeps import Flags, S21Sweeps

_MAX_PAUSE_S = 0.1  # between two points of one sweep


@dataclass(frozen=True, eq=False)
class S21Sweep:
    """One sweep, by frequency."""

    start_s: float
    end_s: float
    time_s: Reals
    s21: Complexes
    missing: Flags


class SweepAssembler:
    def __init__(self, plan: StreamPlan) -> None:
        self._plan = plan
        self._unfinished: Stream | None = None

    def add(self, points: Stream) -> list[S21Sweep]:
        """The sweeps that these points complete. One that lacks half its points is left out."""
        stream = Stream.joined([self._unfinished, points]) if self._unfinished else points
        place = places_on(self._plan, stream.frequency_hz)
        breaks = (np.diff(place) <= 0) | (np.diff(stream.time_s) > _MAX_PAUSE_S)
        ends = [*np.flatnonzero(np.append(breaks, place[-1] == self._plan.points - 1)) + 1]
        rest = ends[-1] if ends else 0
        self._unfinished = stream[rest:] if rest < place.size else None
        sweeps = []
        for first, end in zip([0, *ends], ends, strict=False):
            if end - first >= MIN_FILL * self._plan.points:
                time_s, s21 = np.zeros(self._plan.points), np.zeros(self._plan.points, np.complex64)
                missing, places = np.ones(self._plan.points, bool), place[first:end]
                time_s[places], s21[places] = stream.time_s[first:end], stream.s21[first:end]
                missing[places] = False
                sweeps.append(
                    S21Sweep(stream.time_s[first], stream.time_s[end - 1], time_s, s21, missing)
                )
        return sweeps


def sweeps_from(sweeps: Sequence[S21Sweep], frequency_hz: Reals) -> S21Sweeps:
    return S21Sweeps(
        frequency_hz,
        np.array([sweep.time_s for sweep in sweeps]),
        np.array([sweep.s21 for sweep in sweeps]),
        np.array([sweep.missing for sweep in sweeps]),
        sweeps[-1].end_s - sweeps[-1].start_s,
    )


def passage_from(
    empty: Sequence[S21Sweep], sweeps: Sequence[S21Sweep], frequency_hz: Reals
) -> Stream:
    """As a passage file has it. The empty door's sweeps are dated just before the others."""
    joined = sweeps_from([*empty, *sweeps], frequency_hz)
    sweep_s = max(sweep.end_s - sweep.start_s for sweep in empty) * (
        1 + 1 / (frequency_hz.size - 1)
    )
    for k, sweep in enumerate(empty):
        joined.time_s[k] += sweeps[0].start_s - (len(empty) - k) * sweep_s - sweep.start_s
    return joined.as_stream()
