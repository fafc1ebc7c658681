"""When a simulated LiteVNA finishes each record of its endless sweep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.plan import SweepPlan

_BAND_EDGES_HZ = (140e6, 3e9)  # the source changes; then its divider does


@dataclass(frozen=True)
class Timetable:
    """Records count from 0, and times from the start of the first sweep."""

    plan: SweepPlan
    repeats: int  # records for each point
    record_s: float
    sweep_pause_s: float
    band_pause_s: float

    def index(self, record: Integers) -> Integers:
        return record // self.repeats % self.plan.points

    def finished_s(self, record: Integers) -> Reals:
        sweep = record // (self.repeats * self.plan.points)
        within_s = self._starts_s[self.index(record)] + (record % self.repeats + 1) * self.record_s
        return np.asarray(sweep * self._sweep_s + within_s)

    def finished_by(self, time_s: float) -> int:
        """How many records."""
        sweep, within_s = divmod(time_s, self._sweep_s)
        point = int(self._starts_s.searchsorted(within_s, "right")) - 1
        records = min(int((within_s - self._starts_s[point]) / self.record_s), self.repeats)
        return (int(sweep) * self.plan.points + point) * self.repeats + records

    @cached_property
    def _starts_s(self) -> Reals:
        band = np.searchsorted(_BAND_EDGES_HZ, self.plan.frequency_hz)
        measuring_s = np.arange(self.plan.points) * self.repeats * self.record_s
        return np.asarray(measuring_s + (band - band[0]) * self.band_pause_s)

    @cached_property
    def _sweep_s(self) -> float:
        return float(self._starts_s[-1]) + self.repeats * self.record_s + self.sweep_pause_s
