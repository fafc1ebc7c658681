"""How fast a load is going at each moment, roughly, from the Doppler shift of all its echoes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.uwb.imaging.smoothing import blurring, power_of, running_mean
from dsp.uwb.imaging.sweeps import S21Sweeps

_SMOOTHING_S = 0.04
_OVER_NOISE = 60.0  # a change weaker than this has little say
_ALIASED_RAD = 2.2  # a sweep
# Of the top pace: sway alone gives the first, and a load that is abreast about the second.
_STANDING, _ABREAST = 0.12, 0.5
_MIN_HALT_S = 0.25


@dataclass(frozen=True, eq=False)
class Pace:
    """The radial speed is nearly the load's own while it comes and goes, and half that abreast."""

    radial_m_s: Reals  # (sweeps,)
    is_aliased: bool  # it may be any amount faster
    sweep_s: float

    @property
    def top_m_s(self) -> float:
        return float(self.radial_m_s.max())

    def through_halts(self) -> Reals | None:
        """The share of its top speed that the load has at each sweep. None if it never slows."""
        pace = running_mean(self.radial_m_s, round(_SMOOTHING_S / self.sweep_s), 2) / self.top_m_s
        share = np.clip((pace - _STANDING) / (_ABREAST - _STANDING), 0.01, 1)
        moving = np.flatnonzero(share == 1)
        slow = np.count_nonzero(share[moving[0] :] < 0.6) if moving.size else 0
        return share if slow * self.sweep_s > _MIN_HALT_S else None


def pace_of(profiles: Complexes, noise_power: Reals, sweeps: S21Sweeps) -> Pace:
    """For an echo that turns by w a sweep, each difference is 2 sin(w / 2) times the one before.

    `noise_power` is by bin.
    """
    change = np.diff(profiles, axis=0)
    first = power_of(change)
    # Less the noise, which each difference raises by the sum of its squared coefficients.
    orders = [
        power_of(profiles[1:-1]) - noise_power,
        (first[1:] + first[:-1]) / 2 - 2 * noise_power,
        power_of(np.diff(change, axis=0)) - 6 * noise_power,
    ]
    # Whatever stands still has no part in the second ratio. But a load that stands and sways turns
    # its echoes to and fro quickly, though not far, and only the first ratio knows that.
    smoothing = round(_SMOOTHING_S / sweeps.sweep_s)
    of_all, of_moving = (_turn_rad(*pair, noise_power, smoothing) for pair in pairwise(orders))
    turn_rad = np.minimum(2 * of_all, of_moving)
    per_m = 2 * WAVENUMBER_PER_HZ * float(sweeps.frequency_hz.mean())
    radial_m_s = np.pad(turn_rad / per_m / sweeps.sweep_s, 1, "edge")
    return Pace(radial_m_s, bool(turn_rad.max() > _ALIASED_RAD), sweeps.sweep_s)


def _turn_rad(power: Reals, of_difference: Reals, noise_power: Reals, smoothing: int) -> Reals:
    """By sweep. Each patch of range and time that is clear of the noise has the same say."""
    patch = np.maximum(running_mean(power @ blurring(power.shape[1], 1.2), 3), 0)
    weights = patch / (patch + _OVER_NOISE * noise_power) ** 2
    sums = np.c_[np.vecdot(weights, power), np.vecdot(weights, of_difference)]
    below, above = running_mean(sums, smoothing, passes=2).T
    return np.asarray(2 * np.arcsin(np.sqrt(np.clip(above / np.maximum(below, 1), 0, 4)) / 2))
