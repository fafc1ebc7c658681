"""How fast an instrument sweeps, from nothing but the times at which its records arrived.

A record may arrive any time after it was measured, but never before. So the fit follows the
lower envelope of the arrivals, which USB batching and a busy host leave alone.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Integers, Reals

MAX_SWEEP_ERROR_S = 1e-4  # of a first fit; also the most that a correction moves each sweep
_ROUNDS = 3
_PAUSE_SHARES = np.concatenate([[0], np.geomspace(1e-4, 0.8, 48)])  # of a sweep; those tried
# A fit with more pause always comes nearer to the arrivals. It must gain this share of the pause.
_PAUSE_COST = 1 / 16
_ROUGH_ERROR_S = 0.008  # over all the sweeps of a fit
_PARTS = 4


@dataclass(frozen=True, eq=False)
class SweepPace:
    sweep_s: float
    within_s: Reals  # (points,): when in its sweep each is measured, pauses included

    def time_s(self, count: Integers) -> Reals:
        """The times of points that are counted from the start of a sweep, up to a constant."""
        sweep, index = np.divmod(count, self.within_s.size)
        return np.asarray(sweep * self.sweep_s + self.within_s[index])


def fit_pace(count: Integers, arrived_s: Reals, points: int) -> tuple[SweepPace, float]:
    """Takes the newest record of each read, over several sweeps.

    Also gives the misfit of the envelope in seconds, which is large if the rate changed or whole
    sweeps went missing.
    """
    sweep, index = np.divmod(count, points)
    sweep, arrived_s = sweep - sweep[0], arrived_s - arrived_s[0]
    count = sweep * points + index
    sweep_s = points * float(np.polyfit(count, arrived_s, 1)[0])
    sweeps, third = count / points, count.size // 3
    for _ in range(_ROUNDS):  # roughly: a line through the promptest arrival at either end
        late_s = arrived_s - sweep_s * sweeps
        first, last = late_s[:third].argmin(), late_s[-third:].argmin() - third
        sweep_s = float((arrived_s[last] - arrived_s[first]) / (sweeps[last] - sweeps[first]))
    bracket_s = min(_ROUGH_ERROR_S, sweep_s) / float(np.ptp(sweeps))
    for _ in range(_ROUNDS):  # finely: the period whose timetable fits best
        tried_s = sweep_s + bracket_s * np.linspace(-1, 1, 5)
        fits = [_timetable(index, arrived_s / period_s - sweep, points) for period_s in tried_s]
        best = int(np.argmin([misfit for _, misfit in fits]))
        sweep_s, shares, bracket_s = float(tried_s[best]), fits[best][0], bracket_s / 4
    pace = SweepPace(sweep_s, sweep_s * shares)
    parts = np.array_split(arrived_s - pace.time_s(count), _PARTS)
    return pace, float(np.ptp([part.min() for part in parts]))


def _timetable(index: Integers, arrived: Reals, points: int) -> tuple[Reals, float]:
    """When each point is measured, and the misfit. Times are in sweeps, from each one's start.

    Points follow each other at one even step, except where the instrument pauses. For a given
    step, the latest timetable that no arrival contradicts is a running minimum, taken backwards.
    """
    earliest = np.full(points, np.inf)
    np.minimum.at(earliest, index, arrived)
    even = np.outer((1 - _PAUSE_SHARES) / points, np.arange(2 * points))
    paused = np.concatenate([earliest, earliest + 1]) - even  # on into the next sweep
    tables = (even + np.minimum.accumulate(paused[:, ::-1], axis=1)[:, ::-1])[:, :points]
    mean_lateness = arrived.mean() - tables @ np.bincount(index, minlength=points) / index.size
    misfit = mean_lateness + _PAUSE_COST * _PAUSE_SHARES
    best = tables[misfit.argmin()]
    return best - best[0], float(misfit.min())


class SmoothTimes:
    """Each new fit is eased in, so that the timing changes little from one sweep to the next."""

    def __init__(self) -> None:
        self._latest_s = -np.inf
        self.break_off()

    def break_off(self) -> None:
        self._sweep: tuple[int, float, Reals] | None = None  # the latest: number, period, times
        self.left_to_ease_s = 0.0

    def of(self, count: Integers, pace: SweepPace, origin_s: float) -> Reals:
        sweeps, index = np.divmod(count, pace.within_s.size)
        distinct, which = np.unique(sweeps, return_inverse=True)
        tables_s = [self._table_s(sweep, pace, origin_s) for sweep in distinct.tolist()]
        return np.asarray(np.array(tables_s)[which, index])

    def rising(self, time_s: Reals) -> NDArray[np.bool_]:
        """Which of these come after all before them. Only a new origin can set time back."""
        latest_s = np.maximum.accumulate(np.concatenate([[self._latest_s], time_s]))
        self._latest_s = latest_s[-1]
        return np.asarray(time_s > latest_s[:-1])

    def _table_s(self, sweep: int, pace: SweepPace, origin_s: float) -> Reals:
        table_s = origin_s + sweep * pace.sweep_s + pace.within_s
        if self._sweep:
            last_sweep, period_s, last_s = self._sweep
            sweeps_on, stretch = sweep - last_sweep, pace.sweep_s / period_s
            if not sweeps_on:
                return last_s
            began_s = last_s[0] + period_s + (sweeps_on - 1) * pace.sweep_s
            carried_s = began_s + stretch * (last_s - last_s[0])
            max_change_s = sweeps_on * min(MAX_SWEEP_ERROR_S, pace.sweep_s / table_s.size / 4)
            self.left_to_ease_s = abs(table_s[0] - carried_s[0])
            table_s = carried_s + (table_s - carried_s).clip(-max_change_s, max_change_s)
        self._sweep = sweep, pace.sweep_s, table_s
        return table_s
