"""Echo power against delay, and the covariance over frequency that goes with it."""

from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.uwb.imaging.smoothing import power_of

_KAISER_BETA = 4.5  # sidelobes of -33 dB, under a main lobe 0.4 ns wide on the usual sweep


class DelayAxis:
    """Delays are circular: an even grid cannot tell those that are 1 / step apart."""

    def __init__(self, points: int, step_hz: float) -> None:
        self.bins = 1 << int(np.ceil(np.log2(1.75 * points)))
        self.period_s = 1 / step_hz
        self.bin_s = self.period_s / self.bins
        self.delay_s: Reals = self.bin_s * np.arange(self.bins, dtype=np.float64)
        window = np.kaiser(points, _KAISER_BETA)
        self.window = (window / np.sqrt(np.mean(window**2))).astype(np.float32)
        self._lags = np.subtract.outer(np.arange(points), np.arange(points)) % self.bins

    def profile(self, spectra: Complexes) -> Reals:
        """The power delay profile, (..., bins). It sums to the mean power of a point."""
        echoes = np.fft.ifft(spectra * self.window, self.bins)
        return np.asarray(power_of(echoes) * (self.bins / self.window.size))

    def covariance(self, profile: Reals) -> Complexes:
        """Between the points of a sweep whose echoes have this profile and random phases."""
        return np.asarray(np.fft.fft(profile.astype(np.float64))[..., self._lags])

    def smoothed(self, profile: Reals, half_s: float) -> Reals:
        """A running mean over this much delay each way."""
        half = max(round(half_s / self.bin_s), 1)
        wrapped = np.r_[profile[-half:], profile, profile[:half]]
        return np.convolve(wrapped, np.full(2 * half + 1, 1 / (2 * half + 1)), "valid")

    def between(self, first_s: float, last_s: float) -> Reals:
        """A time gate: 1 for the bins from one delay to the other, else 0."""
        return np.asarray((self.delay_s - first_s) % self.period_s <= last_s - first_s, np.float32)

    def gated(self, spectra: Complexes, first_s: float, last_s: float) -> Complexes:
        """Only the echoes between these delays. The result keeps the window's taper."""
        echoes = np.fft.ifft(spectra * self.window, self.bins)
        return np.asarray(
            np.fft.fft(echoes * self.between(first_s, last_s))[..., : self.window.size]
        )


@lru_cache(maxsize=4)
def _axis(points: int, step_hz: float) -> DelayAxis:
    return DelayAxis(points, step_hz)


def delay_axis(frequency_hz: Reals) -> DelayAxis:
    return _axis(frequency_hz.size, float(frequency_hz[1] - frequency_hz[0]))
