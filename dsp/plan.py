"""How a tag family and an instrument agree: one states its reach, the other answers with a plan."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Capture, Waveform


@dataclass(frozen=True)
class Reach:
    """What an instrument can measure."""

    kind: type[Capture]
    lowest_hz: float = 0.0
    highest_hz: float = math.inf
    channels: int = 1

    @classmethod
    def like(cls, capture: Capture) -> Self:
        """Of a perfect instrument that gives such captures."""
        channels = len(capture.volts) if isinstance(capture, Waveform) else 1
        return cls(type(capture), channels=channels)


@dataclass(frozen=True)
class SweepPlan:
    start_hz: int
    step_hz: int
    points: int

    @property
    def stop_hz(self) -> int:
        return self.start_hz + self.step_hz * (self.points - 1)

    @property
    def frequency_hz(self) -> Reals:
        return self.start_hz + self.step_hz * np.arange(self.points, dtype=np.float64)


@dataclass(frozen=True)
class WaveformPlan:
    """Time zero is when the pulse is due at the tag. An instrument may sample faster or longer."""

    interval_s: float
    samples: int
    channels: int
    start_s: float = 0.0

    @property
    def time_s(self) -> Reals:
        return self.start_s + self.interval_s * np.arange(self.samples, dtype=np.float64)


@dataclass(frozen=True)
class ScanPlan:
    drive_hz: float
    step_mm: float
    length_mm: float


Plan = SweepPlan | WaveformPlan | ScanPlan
