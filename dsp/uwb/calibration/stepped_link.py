"""An analyser's link, which also remembers how the empty door looked."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dsp.decibels import decibels
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS, background_of
from dsp.uwb.imaging.sweeps import S21Sweeps


@dataclass(frozen=True)
class DoorLevels:
    """Of S21 at a usual point, with nothing in view."""

    leak_db: float
    noise_db: float

    @classmethod
    def of(cls, sweeps: S21Sweeps) -> Self:
        """These begin with the empty door."""
        background, noise_variance = background_of(sweeps[:EMPTY_SWEEPS])
        powers = np.array([np.mean(np.abs(background) ** 2), np.median(noise_variance)])
        return cls(*decibels(powers + 1e-30).tolist())


@dataclass(frozen=True, eq=False, kw_only=True)
class SteppedLinkModel(LinkModel):
    levels: DoorLevels
