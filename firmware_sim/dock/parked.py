"""Something that has been set down near the antennas, with a tag or without."""

import numpy as np
from pydantic import Field

from dsp.arrays import Reals
from dsp.settings import Settings
from firmware_sim.dock.body import RigidBody, smooth_step
from firmware_sim.dock.loads.parts import jumble
from firmware_sim.dock.tag import AirTag, MountedTag

_CRATE_M = (-0.2, 0.025, -0.2), (0.2, 0.4, 0.2)
_ARTICLES, _ARTICLE_RADIUS_M = 12, 0.05
_SETTING_DOWN_S = 0.5


class Spot(Settings):
    range_m: float = Field(1.0, ge=0.15, le=20, description="From the antennas to its near side.")
    along_m: float = Field(0.5, ge=-20, le=20, description="How far inside the door it is.")
    tag: int | None = Field(None, description="The ID of a tag on its near side.")


class Parked(RigidBody):
    """A crate of metal parts."""

    def __init__(self, spot: Spot, tag: AirTag | None, rng: np.random.Generator) -> None:
        self._middle_m = np.array([spot.along_m, spot.range_m, 0])
        self.parts = jumble(rng, _ARTICLES, *_CRATE_M, _ARTICLE_RADIUS_M)
        self.tags = [MountedTag(tag, np.zeros(3), 0.0, 0.0)] if tag else []

    def middle_m(self, time_s: Reals) -> Reals:
        return np.tile(self._middle_m, (time_s.size, 1))

    def in_view(self, time_s: Reals) -> Reals:
        return smooth_step(time_s / _SETTING_DOWN_S)
