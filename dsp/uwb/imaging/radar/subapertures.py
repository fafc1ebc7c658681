"""A tag's sweeps, summed in phase into overlapping looks of a hand's breadth of travel each.

A look keeps only the clutter that lies on its own line of sight behind the tag. So what a look
leaves of the sum of all, at each delay, says how far to trust it there.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel, angle_terms
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.smoothing import blurring, power_of
from dsp.uwb.imaging.sweeps import S21Sweeps

_STEP_ROOT_M = 0.075  # times the root of the range: 0.4 of a Fresnel zone
_PATCH_S = 0.7e-9  # of delay, over which a look's clutter is averaged
_NEIGHBOURS_SHARE = 0.25  # each
_WINDOW_EDGE_S = 1.5e-9
_MODEL_ERROR = 0.003  # of the code's power: no look is trusted further


@dataclass(frozen=True, eq=False)
class Path:
    """The sweeps in which a tag was in view, with one value of each array for each."""

    sweeps: S21Sweeps
    range_m: float
    along_m: Reals  # past the antennas
    distance_m: Reals  # with the sway
    gains: Reals  # of the echo, against what the link expects

    @property
    def usual_step_m(self) -> float:
        return float(_STEP_ROOT_M * np.sqrt(self.range_m))


class Looks:
    def __init__(self, path: Path, link: LinkModel, step_m: float) -> None:
        self._s21 = path.sweeps.s21
        self._per_m = (2 * WAVENUMBER_PER_HZ * path.sweeps.frequency_hz).astype(np.float32)
        self.axis = axis = delay_axis(path.sweeps.frequency_hz)
        self._blur = blurring(axis.bins, _PATCH_S / axis.bin_s)
        self.zone = axis.between(-1e-9, link.tag_format.code_s + 1e-9)  # the code's delays

        # Sweeps count by the way that was gone in them, so a halt is one look however long it is.
        travel_m = np.gradient(path.along_m)
        step_m = max(step_m, 2 * float(travel_m.max()))
        first, last = path.along_m[[0, -1]] / step_m
        places = np.arange(np.ceil(min(first + 0.8, -1)), max(last - 0.8, 1.1))
        splines = _splines(path.along_m / step_m - places[:, None])
        splines = splines[splines @ travel_m > step_m / 10]
        self.spread: Reals = splines / np.maximum(splines.sum(axis=0), 1e-9)  # (looks, sweeps)
        windows = splines * travel_m
        self.windows: Reals = (windows / windows.sum(axis=1, keepdims=True)).astype(np.float32)

        sine_squared = path.along_m**2 / (path.along_m**2 + path.range_m**2)
        terms = angle_terms(sine_squared) * path.gains / path.distance_m**2
        self.responses: Complexes = self.windows @ terms.T @ link.terms  # (looks, points)
        usual = power_of(link.usual_echo * axis.window)
        sizes = (self.responses / link.on_axis) @ (usual / usual.sum())
        self.sizes: Complexes = sizes.astype(np.complex64)[:, None]  # against on axis at 1 m
        self._usual_power = float(usual.sum() / axis.bins / self.zone.sum())
        # Far off the axis, the end of a distant code falls outside the radar's window.
        seen_s = link.latest_s - link.lead_s - 2 / LIGHT_M_S * (self.windows @ path.distance_m)
        unseen = np.clip((axis.delay_s - seen_s[:, None]) / _WINDOW_EDGE_S + 1, 0, 1) ** 2
        self._unseen = (10 * unseen * (axis.delay_s < axis.period_s / 2)).astype(np.float32)
        self.total: Complexes = np.zeros(axis.bins, np.complex64)
        self.weights: Reals = np.ones((len(splines), axis.bins), np.float32)

    def spectra(self, distance_m: Reals) -> Complexes:
        """(looks, points), with the air's delay taken out."""
        aligned = self._s21 * phasor(np.outer(distance_m, self._per_m))
        return np.asarray((self.windows @ aligned.view(np.float32)).view(np.complex64))

    def by_delay(self, spectra: Complexes) -> Complexes:
        """(looks, bins), as if each were seen on axis at 1 m."""
        return np.fft.ifft(spectra * self.axis.window / self.sizes, self.axis.bins)

    def add_up(self, echoes: Complexes, doubt: float, gains: Reals | float = 1.0) -> None:
        """One round of reweighted least squares, for `total` and `weights`.

        `doubt` is the share of a usual code's power by which the total may still be wrong.
        """
        gains = np.asarray(gains, np.float32).reshape(-1, 1)
        rest = power_of(echoes - gains * self.total) @ self._blur
        beside = np.vstack([rest[:1], rest[:-1]]) + np.vstack([rest[1:], rest[-1:]])
        rest = (1 - 2 * _NEIGHBOURS_SHARE) * rest + _NEIGHBOURS_SHARE * beside
        code_power = float(power_of(self.total) @ self.zone / self.zone.sum())
        rest += (_MODEL_ERROR + self._unseen) * code_power + doubt * self._usual_power
        self.weights = 1 / rest
        weights = self.weights * gains
        self.total = (weights * echoes).sum(axis=0) / (weights * gains).sum(axis=0)


def _splines(x: Reals) -> Reals:
    """Quadratic B-splines: they sum to 1, and pass little of a strong echo at another Doppler."""
    x = np.abs(x)
    return np.where(x < 0.5, 0.75 - x**2, np.maximum(1.5 - x, 0) ** 2 / 2)
