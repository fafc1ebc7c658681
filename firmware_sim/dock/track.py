"""How a load moves past the antennas."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from dsp.arrays import Reals
from dsp.settings import Settings
from firmware_sim.dock.loads.carriers import CARRIERS

_MIN_BRAKING_S = 0.4
_SPEED_CHANGE_PER_M = 0.1
_SWAY_M = 0.002
_SWAY_WAVELENGTH_M = (0.6, 1.5)
_HEIGHT_M = 0.05


class Run(Settings):
    """One trip past the door, as it is asked for."""

    direction: Literal["in", "out"] = Field("in", description="Which way the load goes.")
    range_m: float = Field(0.35, ge=0.15, le=5, description="From the antennas to the tags.")
    speed_m_s: float = Field(0.5, ge=0.02, le=20, description="As it passes the antennas.")
    load: Literal["none", "metal", "cartons", "cage"] = Field(
        "metal", description="What bears the tags."
    )
    loss_db_per_m: float = Field(
        12, ge=0, le=100, description="Of echoes from inside the load, there and back."
    )
    spacing_m: float = Field(0.5, ge=0, le=2, description="From each tag to the next.")
    stop_s: float = Field(0, ge=0, allow_inf_nan=True, description="How long the load halts.")
    stop_at_m: float = Field(
        0, ge=-1, le=1, description="How far past the antennas its middle halts."
    )
    backs_out: bool = Field(False, description="After halting it goes back the way it came.")
    roughness: float = Field(
        1, ge=0, le=3, description="Scales sway, skew, yaw, roll, height and change of speed."
    )
    carrier: Literal["conveyor", "rod", "person", "pallet-jack", "forklift"] = Field(
        "conveyor", description="What moves the load. Each has its usual load, range and speed."
    )
    height_m: float | None = Field(
        None, ge=-0.8, le=1, description="Of the tags, above the antennas. Left out, it is drawn."
    )
    turn_deg: float = Field(
        0, ge=-360, le=360, description="Of the tags: 180 is upside down, and 90 on their side."
    )
    next_lane: bool = Field(False, description="It crosses neither beam.")

    @model_validator(mode="before")
    @classmethod
    def _as_usual_for_the_carrier(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        carrier = CARRIERS.get(str(values.get("carrier")))
        return {**carrier.usual, **values} if carrier else values


@dataclass(frozen=True)
class _Swing:
    axis: int
    size_m: float
    wavelength_m: float
    phase_rad: float


@dataclass(frozen=True)
class LoadTrack:
    """The middle of the load's face, from `reach_m` before the antennas, at time 0."""

    run: Run
    reach_m: float
    speed_change_per_m: float
    skew_rad: float
    sway_wavelength_m: float
    sway_phase_rad: float
    height_m: float
    tail_m: float = 0.0  # it goes this much further, for what follows the load
    braking_s: float = _MIN_BRAKING_S
    swings: tuple[_Swing, ...] = ()

    @classmethod
    def drawn(cls, run: Run, reach_m: float, rng: np.random.Generator) -> Self:
        change, skew, height = run.roughness * rng.uniform(-1, 1, 3)
        carrier = CARRIERS[run.carrier]
        swings = tuple(
            _Swing(
                wobble.axis,
                run.roughness * wobble.size_m * rng.uniform(0.5, 1),
                run.speed_m_s / rng.uniform(*wobble.rate_hz),
                rng.uniform(0, 2 * np.pi),
            )
            for wobble in carrier.wobbles
        )
        way_m = reach_m + carrier.tail_m
        return cls(
            run,
            reach_m,
            change * min(_SPEED_CHANGE_PER_M, 0.25 / way_m),  # a long way must not stall it
            skew * math.radians(carrier.skew_deg),
            rng.uniform(*_SWAY_WAVELENGTH_M),
            rng.uniform(0, 2 * np.pi),
            height * _HEIGHT_M,
            carrier.tail_m,
            max(_MIN_BRAKING_S, run.speed_m_s / carrier.braking_m_s2),
            swings,
        )

    @property
    def sign(self) -> int:
        return 1 if self.run.direction == "in" else -1

    @property
    def halted_s(self) -> float:
        """When the load comes to rest, if it does."""
        return self._unhindered_s(self.run.stop_at_m) + self.braking_s / 2

    @property
    def duration_s(self) -> float:
        if self.run.backs_out:
            return 2 * self.halted_s + self.run.stop_s
        return self._unhindered_s(self.reach_m + self.tail_m) + self._delay_s

    def passing_s(self, ahead_m: float = 0.0) -> float:
        """The time of closest approach of a spot this far ahead of the middle, braking aside."""
        halts_first = -ahead_m > self.run.stop_at_m
        return self._unhindered_s(-ahead_m) + (self._delay_s if halts_first else 0)

    def along_m(self, time_s: Reals) -> Reals:
        """Its x. The speed changes equally in each metre, so x is exponential in time."""
        moving_s = time_s
        if self._delay_s:
            braking = self._eased_ramp(time_s - self.halted_s + self.braking_s)
            starting = self._eased_ramp(time_s - self.halted_s - self.run.stop_s)
            moving_s = time_s - braking + (-starting if self.run.backs_out else starting)
        steady_m = self.run.speed_m_s * (moving_s - self._unhindered_s(0))
        rate = self.speed_change_per_m
        return self.sign * (np.expm1(rate * steady_m) / rate if rate else steady_m)

    def place_m(self, along_m: Reals) -> Reals:
        """(points, 3). Sway goes with distance, so a load that stands is still."""
        sway = np.sin(2 * np.pi * along_m / self.sway_wavelength_m + self.sway_phase_rad)
        range_m = self.run.range_m + self.skew_rad * along_m + self.run.roughness * _SWAY_M * sway
        place_m = np.column_stack([along_m, range_m, np.full(along_m.size, self.height_m)])
        for swing in self.swings:
            phase_rad = 2 * np.pi * along_m / swing.wavelength_m + swing.phase_rad
            place_m[:, swing.axis] += swing.size_m * np.sin(phase_rad)
        return place_m

    @property
    def _delay_s(self) -> float:
        return self.run.stop_s + self.braking_s if self.run.stop_s or self.run.backs_out else 0.0

    def _unhindered_s(self, past_m: float) -> float:
        rate = self.speed_change_per_m
        way_m = past_m + self.reach_m
        if rate:
            way_m = (math.log1p(rate * past_m) - math.log1p(-rate * self.reach_m)) / rate
        return way_m / self.run.speed_m_s

    def _eased_ramp(self, time_s: Reals) -> Reals:
        """The integral of a speed that rises evenly from 0 to 1 in the braking time."""
        rising_s = np.clip(time_s, 0, self.braking_s)
        steady_s = np.maximum(time_s - self.braking_s, 0)
        return np.asarray(rising_s**2 / (2 * self.braking_s) + steady_s)
