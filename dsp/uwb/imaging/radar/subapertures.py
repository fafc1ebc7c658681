"""A tag's sweeps, summed in phase over short, overlapping subapertures. Each sum is a look.

Looks are some 7 cm of travel apart. Each keeps only the clutter that lies on its own line of sight
behind the tag. So a look's residual against the sum of all looks, at each delay, measures its
clutter there, and gives its weight.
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

# From look to look the tag travels this times the root of its range: 0.4 of a Fresnel zone.
_STEP_ROOT_M = 0.075
_PATCH_S = 0.7e-9  # of delay, over which a look's clutter is averaged
_NEIGHBOURS_SHARE = 0.25  # of the look on each side, in that average
_WINDOW_EDGE_S = 1.5e-9  # a look's weight fades over this, before the radar's window ends
_MODEL_ERROR = 0.003  # of the code's power: the least clutter that any look is taken to have


@dataclass(frozen=True, eq=False)
class PhaseHistory:
    """The sweeps in which a tag was in view. Each array has one value for each sweep."""

    sweeps: S21Sweeps
    range_m: float
    along_m: Reals  # past the antennas
    distance_m: Reals  # with the sway
    gains: Reals  # of the echo, against what the link expects
    spread_m: float = np.inf  # rms, of `along_m` where the code was seen; known after autofocus

    @property
    def usual_step_m(self) -> float:
        return float(_STEP_ROOT_M * np.sqrt(self.range_m))


class Subapertures:
    """`total` is the weighted sum of the looks by delay, and `weights` is (looks, bins)."""

    def __init__(self, history: PhaseHistory, link: LinkModel, step_m: float) -> None:
        self._s21 = history.sweeps.s21
        self._per_m = (2 * WAVENUMBER_PER_HZ * history.sweeps.frequency_hz).astype(np.float32)
        self.axis = axis = delay_axis(history.sweeps.frequency_hz)
        self._blur = blurring(axis.bins, _PATCH_S / axis.bin_s)
        self.code_gate = axis.between(-1e-9, link.tag_format.code_s + 1e-9)

        # A sweep counts by the distance travelled in it, so a halt is one look however long it is.
        travel_m = np.gradient(history.along_m)
        step_m = max(step_m, 2 * float(travel_m.max()))
        first, last = history.along_m[[0, -1]] / step_m
        places = np.arange(np.ceil(min(first + 0.8, -1)), max(last - 0.8, 1.1))
        splines = _splines(history.along_m / step_m - places[:, None])
        splines = splines[splines @ travel_m > step_m / 10]
        # Both are (looks, sweeps). `to_sweeps` interpolates a value of each look to every sweep,
        # and `windows` averages the sweeps into looks.
        self.to_sweeps: Reals = splines / np.maximum(splines.sum(axis=0), 1e-9)
        windows = splines * travel_m
        self.windows: Reals = (windows / windows.sum(axis=1, keepdims=True)).astype(np.float32)

        sine_squared = history.along_m**2 / (history.along_m**2 + history.range_m**2)
        terms = angle_terms(sine_squared) * history.gains / history.distance_m**2
        self.responses: Complexes = self.windows @ terms.T @ link.terms  # (looks, points)
        usual = power_of(link.usual_echo * axis.window)
        amplitudes = (self.responses / link.on_axis) @ (usual / usual.sum())
        # Each look's amplitude, against that of a tag on axis at 1 m.
        self.amplitudes: Complexes = amplitudes.astype(np.complex64)[:, None]
        self._usual_power = float(usual.sum() / axis.bins / self.code_gate.sum())
        # Far off the axis, the end of a distant code falls outside the radar's window.
        last_s = link.latest_s - link.lead_s - 2 / LIGHT_M_S * (self.windows @ history.distance_m)
        outside = np.clip((axis.delay_s - last_s[:, None]) / _WINDOW_EDGE_S + 1, 0, 1) ** 2
        self._past_window = (10 * outside * (axis.delay_s < axis.period_s / 2)).astype(np.float32)
        self.total: Complexes = np.zeros(axis.bins, np.complex64)
        self.weights: Reals = np.ones((len(splines), axis.bins), np.float32)

    def spectra(self, distance_m: Reals) -> Complexes:
        """(looks, points), with the air's delay taken out."""
        aligned = self._s21 * phasor(np.outer(distance_m, self._per_m))
        return np.asarray((self.windows @ aligned.view(np.float32)).view(np.complex64))

    def by_delay(self, spectra: Complexes) -> Complexes:
        """(looks, bins), as if each were seen on axis at 1 m."""
        return np.fft.ifft(spectra * self.axis.window / self.amplitudes, self.axis.bins)

    def reweight(self, echoes: Complexes, loading: float, gains: Reals | float = 1.0) -> None:
        """One round of reweighted least squares, for `total` and `weights`.

        `loading` is added to every variance (diagonal loading), as a share of a usual code's power.
        It allows for the error of `total`, so it should fall from round to round.
        """
        gains = np.asarray(gains, np.float32).reshape(-1, 1)
        residual = power_of(echoes - gains * self.total) @ self._blur
        beside = np.vstack([residual[:1], residual[:-1]]) + np.vstack([residual[1:], residual[-1:]])
        residual = (1 - 2 * _NEIGHBOURS_SHARE) * residual + _NEIGHBOURS_SHARE * beside
        code_power = float(power_of(self.total) @ self.code_gate / self.code_gate.sum())
        residual += (_MODEL_ERROR + self._past_window) * code_power + loading * self._usual_power
        self.weights = 1 / residual
        weights = self.weights * gains
        self.total = (weights * echoes).sum(axis=0) / (weights * gains).sum(axis=0)


def _splines(x: Reals) -> Reals:
    """Quadratic B-splines: they sum to 1, and pass little of a strong echo at another Doppler."""
    x = np.abs(x)
    return np.where(x < 0.5, 0.75 - x**2, np.maximum(1.5 - x, 0) ** 2 / 2)
