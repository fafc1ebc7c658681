"""Finds the moments at which a tag may be abreast, before any track is known.

The first echo comes from the load's face, or the tag's own. A code follows it by the tag's delay
line, when the load has fallen quiet: energy at those delays rises and falls as a tag goes by.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.free_space import LIGHT_M_S
from dsp.uwb.delay_axis import DelayAxis, delay_axis
from dsp.uwb.echoes import Echoes
from dsp.uwb.sweeps import Flags

NEAREST_M, FURTHEST_M = 0.1, 1.7
_FIRST_ECHO_SHARE = 0.1  # of the strongest echo's power
_OVER_NOISE = 10.0  # in one delay bin
_WEAKER_TAG = 0.08  # of the strongest one's energy
_SMOOTHING_S = 0.03  # a fast analyser's sweeps are averaged over this


@dataclass(frozen=True)
class Detection:
    abreast_s: float
    width_s: float  # for which the energy is over half its peak
    range_m: float
    energy: float  # of a point, over the envelope


def first_echo_bins(profiles: Reals, floor: float) -> Integers:
    """Where each profile, (..., bins), first rises clear."""
    threshold = np.maximum(_FIRST_ECHO_SHARE * profiles.max(axis=-1, keepdims=True), floor)
    return np.asarray((profiles > threshold).argmax(axis=-1))


class Survey:
    """Echo power by sweep and by range, where a range is that of an echo with no delay line."""

    def __init__(self, echoes: Echoes, lead_s: float, code_s: float) -> None:
        sweeps = echoes.sweeps
        self.axis: DelayAxis = delay_axis(sweeps.frequency_hz)
        axis = self.axis
        sweeps = sweeps.presummed(-(-len(sweeps) // max(int(_SMOOTHING_S / sweeps.sweep_s), 1)))
        self.time_s, self._sweep_s = sweeps.middle_s, sweeps.sweep_s
        first = round((2 * NEAREST_M / LIGHT_M_S - lead_s) / axis.bin_s)
        self.profiles = np.roll(axis.profile(sweeps.s21 / echoes.envelope), -first, axis=1)
        self.delay_s = axis.delay_s + first * axis.bin_s + lead_s
        white = np.mean(echoes.noise_variance * (axis.window / echoes.envelope) ** 2)
        self.noise_floor = float(white) / axis.bins * echoes.sweeps.sweep_s / sweeps.sweep_s
        self._searched = int(np.searchsorted(self.delay_s, 2 * FURTHEST_M / LIGHT_M_S))

        near = self.profiles[:, : self._searched]
        self.occupied = near.max(axis=1) > 2 * _OVER_NOISE * self.noise_floor
        self.occupied_s = float(self.occupied.sum()) * sweeps.sweep_s
        code_bins = np.arange(round(code_s / axis.bin_s)) + round(lead_s / axis.bin_s)
        places = (self._first_echo(near)[:, None] + code_bins) % axis.bins
        late = np.take_along_axis(self.profiles, places, axis=1) - self.noise_floor
        self.code_energy = np.where(self.occupied, late.sum(axis=1), 0)

    def _first_echo(self, profiles: Reals) -> Integers:
        return first_echo_bins(profiles[..., : self._searched], _OVER_NOISE * self.noise_floor)

    def _range_m(self, rows: slice) -> float:
        """Of the first echo in these sweeps."""
        return float(LIGHT_M_S / 2 * self.delay_s[self._first_echo(self.profiles[rows].mean(0))])

    @property
    def load_range_m(self) -> float:
        """Of the passage's first strong echo. A faint one may be the room's, folded in."""
        profile = self.profiles.mean(axis=0)
        return float(LIGHT_M_S / 2 * self.delay_s[(profile > 0.4 * profile.max()).argmax()])

    def detections(self) -> Iterator[Detection]:
        """The peaks of the code's energy, the strongest first."""
        energy = np.maximum(self.code_energy, 0)
        unclaimed = energy.copy()
        while unclaimed[peak := int(unclaimed.argmax())] > _WEAKER_TAG * energy.max():
            first, last = run_around(peak, unclaimed > energy[peak] / 2)
            weights = energy[first : last + 1]
            centre_s = float(weights @ self.time_s[first : last + 1] / weights.sum())
            width_s = float(self.time_s[last] - self.time_s[first]) + self._sweep_s
            margin = (last - first) // 4
            range_m = self._range_m(slice(first + margin, last + 1 - margin))
            # A peak on the flank of a stronger one is only its skirt.
            skirt = (
                energy[[max(first - 1, 0), min(last + 1, energy.size - 1)]] > energy[peak]
            ).any()
            if not skirt:
                yield Detection(centre_s, width_s, range_m, float(energy[peak]))
            unclaimed[first : last + 1] = 0


def run_around(place: int, holds: Flags) -> tuple[int, int]:
    """The first and last places of the unbroken run that includes `place`."""
    breaks = np.r_[-1, np.flatnonzero(~holds), holds.size]
    after = int(np.searchsorted(breaks, place))
    return int(breaks[after - 1]) + 1, int(breaks[after]) - 1
