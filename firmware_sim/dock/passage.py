"""One load going by, recorded at once and not in real time."""

import math
from dataclasses import dataclass

import numpy as np

from dsp.capture import Capture, Stream, Sweep
from dsp.errors import InputError
from dsp.plan import Plan, StreamPlan, SweepPlan
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB, s21_noise
from firmware_sim.dock.door import Door
from firmware_sim.dock.load import Load

USUAL_POINTS_PER_S = 500.0
_MAX_POINTS = 2_000_000
_EMPTY_SWEEPS_BEFORE, _EMPTY_SWEEPS_AFTER = 10, 2
_DAY_S = 86_400


@dataclass(frozen=True, eq=False)
class PassageTarget:
    """A simulator's target. With no load it is the empty door."""

    door: Door
    load: Load | None

    def __call__(self, plan: Plan) -> Capture:
        if isinstance(plan, StreamPlan):
            return self._truth(plan, USUAL_POINTS_PER_S, first_index=0, clock_s=0.0)
        if not isinstance(plan, SweepPlan):
            raise InputError("uwb tags are read by a VNA or a pulse radar")
        return Sweep(plan.frequency_hz, self.door.s11(plan.frequency_hz))

    def record(
        self,
        plan: SweepPlan,
        rng: np.random.Generator,
        points_per_s: float = USUAL_POINTS_PER_S,
        dropped_share: float = 0.0,
        noise_db: float = USUAL_S21_NOISE_DB,
    ) -> Stream:
        """Raw, from anywhere in a sweep and any time of day. The load sets off ten sweeps in."""
        truth = self._truth(
            plan, points_per_s, int(rng.integers(plan.points)), rng.uniform(0, _DAY_S)
        )
        hz = truth.frequency_hz
        s21 = truth.s21 + s21_noise(rng, hz, noise_db) + self.door.wifi(hz, rng)
        return Stream(truth.time_s, hz, s21)[np.flatnonzero(rng.random(hz.size) >= dropped_share)]

    def _truth(
        self, plan: SweepPlan, points_per_s: float, first_index: int, clock_s: float
    ) -> Stream:
        duration_s = self.load.track.duration_s if self.load else 0.0
        count = (_EMPTY_SWEEPS_BEFORE + _EMPTY_SWEEPS_AFTER) * plan.points
        count += math.ceil(min(duration_s * points_per_s, _MAX_POINTS))
        if count > _MAX_POINTS:
            raise InputError(
                f"the passage would have over {_MAX_POINTS:,} points: "
                "shorten the halt, raise the speed or lower the point rate"
            )
        time_s = np.arange(count) / points_per_s
        index = (first_index + np.arange(count)) % plan.points
        if self.load:
            sets_off_s = _EMPTY_SWEEPS_BEFORE * plan.points / points_per_s
            echo, shadow = self.load.effect(plan, index, time_s - sets_off_s)
        else:
            echo, shadow = np.zeros(count, complex), np.zeros(count)
        s21 = self.door.s21(plan, index, clock_s + time_s, echo, shadow)
        return Stream(time_s, plan.frequency_hz[index], s21)
