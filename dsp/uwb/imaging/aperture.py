"""The sweeps in which a tag was in view, and where it was at each of their points."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.imaging.track import Track

_MAX_SWEEPS = 96


@dataclass(frozen=True, eq=False)
class Aperture:
    sweeps: S21Sweeps
    distance_m: Reals  # (sweeps, points), or (sweeps, 1) if a sweep is taken at one moment
    range_m: float  # at the closest approach
    # How far past the antennas it is, in the same shape. Only a swaying tag needs it: on a straight
    # track it follows from the distance.
    along_m: Reals | None = None

    @classmethod
    def along(cls, track: Track, sweeps: S21Sweeps) -> "Aperture":
        seen = sweeps.around(track.closest_s, track.half_view_s + sweeps.sweep_s / 2)
        seen = seen.presummed(_MAX_SWEEPS)
        return cls(seen, track.distance_m(seen.time_s), track.range_m)

    @property
    def sine_squared(self) -> Reals:
        """The squared sine of the angle off the antennas' axis."""
        if self.along_m is not None:
            return self.along_m**2 / (self.along_m**2 + self.range_m**2)
        return np.asarray(np.maximum(1 - (self.range_m / self.distance_m) ** 2, 0))
