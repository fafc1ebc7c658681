"""Where a tag is at each moment of its passage."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals

MAX_SINE = 0.72  # 46 degrees off the antennas' axis: past this a tag is out of view
BROADSIDE_SINE = 0.25  # 14 degrees: within this a tag counts as straight in front of the antennas


@dataclass(frozen=True)
class Track:
    """A straight line past the antennas. Which way it runs cannot be told from S21.

    A tag that stands has no speed, and is in view for `half_stay_s` either side of `closest_s`.
    One that a radar tracked through a halt has both a speed and a `half_stay_s`.
    """

    range_m: float  # at the closest approach
    closest_s: float  # the time of closest approach
    speed_m_s: float
    bend_per_m: float = 0.0  # acceleration: half the relative change of speed over a metre
    half_stay_s: float = 0.0

    @property
    def half_view_s(self) -> float:
        if not self.speed_m_s:
            return self.half_stay_s
        return float(self.range_m * np.tan(np.arcsin(MAX_SINE)) / self.speed_m_s)

    @property
    def half_broadside_s(self) -> float:
        """For so long either side of `closest_s` the tag is near broadside, or standing."""
        passing_s = BROADSIDE_SINE * self.range_m / self.speed_m_s if self.speed_m_s else 0.0
        return max(passing_s, self.half_stay_s)

    def distance_m(self, time_s: Reals) -> Reals:
        along_m = self.speed_m_s * (time_s - self.closest_s)
        return np.asarray(np.hypot(self.range_m, along_m + self.bend_per_m * along_m**2))

    def weights(self, time_s: Reals) -> Reals:
        """How much the look at each of these times counts."""
        return aperture_weights(1 - (self.range_m / self.distance_m(time_s)) ** 2)

    def looks(self, sweep_s: float) -> float:
        """For how many sweeps the tag is in view, each counted by its weight."""
        share = self.weights(self.closest_s + self.half_view_s * np.linspace(-1, 1, 41)).mean()
        return float(share * 2 * self.half_view_s / sweep_s)


def aperture_weights(sine_squared: Reals) -> Reals:
    """How much each look counts: a taper like the antennas' beams, zero at the edge of view."""
    return np.asarray(np.maximum(1 - sine_squared / MAX_SINE**2, 0) ** 2)
