"""A load's rough radial speed at each moment, from the Doppler shift of all its echoes."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.uwb.imaging.smoothing import blurring, power_of, running_mean
from dsp.uwb.imaging.sweeps import S21Sweeps

_SMOOTHING_S = 0.04
_OVER_NOISE = 60.0  # an echo of less power than this, over the noise, has little weight
_ALIASED_RAD = 2.2  # a larger step of phase from sweep to sweep may be an alias
# Shares of the top radial speed: that of a load that only sways, and that of one at broadside.
_STANDING, _BROADSIDE = 0.12, 0.5
_MIN_HALT_S = 0.25


@dataclass(frozen=True, eq=False)
class RadialSpeed:
    """It is nearly the load's own speed while that comes and goes, and half of it at broadside."""

    radial_m_s: Reals  # (sweeps,)
    is_aliased: bool  # it may be any amount faster
    sweep_s: float

    @property
    def top_m_s(self) -> float:
        return float(self.radial_m_s.max())

    def speed_shares(self) -> Reals | None:
        """The share of its top speed that the load has at each sweep. None if it never slows."""
        smooth_m_s = running_mean(self.radial_m_s, round(_SMOOTHING_S / self.sweep_s), 2)
        relative = smooth_m_s / self.top_m_s
        share = np.clip((relative - _STANDING) / (_BROADSIDE - _STANDING), 0.01, 1)
        moving = np.flatnonzero(share == 1)
        slow = np.count_nonzero(share[moving[0] :] < 0.6) if moving.size else 0
        return share if slow * self.sweep_s > _MIN_HALT_S else None


def radial_speed_of(profiles: Complexes, noise_power: Reals, sweeps: S21Sweeps) -> RadialSpeed:
    """From range profiles, (sweeps, bins), and the noise power of each bin.

    If an echo's phase advances by w from sweep to sweep, taking the difference of neighbouring
    sweeps scales its amplitude by 2 sin(w / 2). So w follows from the power ratio of the first
    difference to the echo, or of the second difference to the first.
    """
    change = np.diff(profiles, axis=0)
    first = power_of(change)
    # Less the noise, which each difference raises by the sum of its squared coefficients.
    orders = [
        power_of(profiles[1:-1]) - noise_power,
        (first[1:] + first[:-1]) / 2 - 2 * noise_power,
        power_of(np.diff(change, axis=0)) - 6 * noise_power,
    ]
    # Echoes that stand still drop out of the second ratio. But a load that stands and sways moves
    # its phase quickly though not far, which misleads that ratio. The first ratio then limits it.
    smoothing = round(_SMOOTHING_S / sweeps.sweep_s)
    of_all, of_moving = (
        _phase_step_rad(*pair, noise_power, smoothing) for pair in pairwise(orders)
    )
    step_rad = np.minimum(2 * of_all, of_moving)
    per_m = 2 * WAVENUMBER_PER_HZ * float(sweeps.frequency_hz.mean())
    radial_m_s = np.pad(step_rad / per_m / sweeps.sweep_s, 1, "edge")
    return RadialSpeed(radial_m_s, bool(step_rad.max() > _ALIASED_RAD), sweeps.sweep_s)


def _phase_step_rad(
    power: Reals, of_difference: Reals, noise_power: Reals, smoothing: int
) -> Reals:
    """w for each sweep. All patches of range and time that are clear of the noise weigh alike."""
    patch = np.maximum(running_mean(power @ blurring(power.shape[1], 1.2), 3), 0)
    weights = patch / (patch + _OVER_NOISE * noise_power) ** 2
    sums = np.c_[np.vecdot(weights, power), np.vecdot(weights, of_difference)]
    below, above = running_mean(sums, smoothing, passes=2).T
    return np.asarray(2 * np.arcsin(np.sqrt(np.clip(above / np.maximum(below, 1), 0, 4)) / 2))
