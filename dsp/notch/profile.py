"""A scan as a function of position: its averages over any bins, its noise, and where things lie."""

from collections.abc import Callable

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Scan

_GRID_MM = 0.1
_PLAIN_END_MM = 2.0
_SMOOTHING_MM = 0.35
_MIN_SIGMAS = 4.5  # for a lobe to be no noise
_MIN_LOBE = 0.3  # of the largest
_LOBE_TO_NOTCH_MM = 1.5  # at most
_ROUNDING = 1e-9  # of the largest value: a noiseless scan is no cleaner than this


class ScanProfile:
    def __init__(self, scan: Scan) -> None:
        self._position_mm = position_mm = scan.position_mm
        self.start_mm, self.stop_mm = float(position_mm[0]), float(position_mm[-1])
        self._step_mm = (self.stop_mm - self.start_mm) / (position_mm.size - 1)
        parts = np.array([scan.field.real, scan.field.imag], float)
        parts /= np.abs(parts).max() or 1.0  # the unit is arbitrary, and may be huge or tiny
        field = parts[0] + 1j * parts[1]
        field -= field.mean()
        # Third differences leave next to nothing of the signal, and 20 times the noise variance.
        self._variances = np.abs(np.diff(field, 3)) ** 2 / 20
        between_mm = (position_mm[1:] + position_mm[:-1]) / 2
        self._edges_mm = np.r_[self.start_mm, between_mm, self.stop_mm]
        self._integral = np.r_[0, np.cumsum(field * np.diff(self._edges_mm))]

    def binned(self, centres_mm: Reals) -> Complexes:
        """The mean over each of these evenly spaced bins."""
        width_mm = centres_mm[1] - centres_mm[0]
        edges_mm = np.append(centres_mm, centres_mm[-1] + width_mm) - width_mm / 2
        return np.asarray(np.diff(np.interp(edges_mm, self._edges_mm, self._integral)) / width_mm)

    def noise_power(self, centres_mm: Reals) -> float:
        """The noise variance of one value of `binned(centres_mm)`."""
        first, last = np.searchsorted(self._position_mm, centres_mm[[0, -1]])
        within = self._variances[min(first, self._variances.size - 1) : max(last, first + 1)]
        share = min(self._step_mm / float(centres_mm[1] - centres_mm[0]), 1.0)
        # Neighbouring bins split a sample between them, which smooths a little more.
        return float(within.mean()) * share * (1 - share / 3) + _ROUNDING**2

    def outer_notches_mm(self) -> tuple[float, float] | None:
        """Of a moving probe's scan; None if nothing stands out from the noise."""
        grid_mm = self._grid_mm()
        field, plain = self.binned(grid_mm), round(_PLAIN_END_MM / _GRID_MM)
        field -= np.linspace(field[:plain].mean(), field[-plain:].mean(), field.size)
        window = np.exp(-0.5 * (np.arange(-10, 11) * _GRID_MM / _SMOOTHING_MM) ** 2)
        smooth = np.convolve(field, window / window.sum(), "same")
        # A Gaussian window averages over 2 sqrt(pi), or 3.5, times its standard deviation.
        noise_sd = np.sqrt(self._variances.mean() * self._step_mm / (3.5 * _SMOOTHING_MM))
        floor = _MIN_SIGMAS * noise_sd + _ROUNDING
        if np.abs(smooth).max() < floor:
            return None
        # The probe's phase is unknown. Half the angle of the sum of squares is the principal axis
        # of I and Q; turn that onto the real axis.
        signal = (smooth * np.exp(-0.5j * np.angle(smooth @ smooth))).real
        threshold = _MIN_LOBE * np.abs(signal).max()
        first, from_last = (_first_notch(way, threshold) for way in (signal, signal[::-1]))
        return float(grid_mm[first]), float(grid_mm[-1 - from_last])

    def centre_of_mm(self, shape: Callable[[Reals], Complexes], reach_mm: float) -> float:
        """Where an odd shape, such as a fixed coil's bare field, correlates best."""
        grid_mm, half = self._grid_mm(), round(reach_mm / _GRID_MM)
        pattern = shape(_GRID_MM * np.arange(-half, half + 1))
        match = np.correlate(np.pad(self.binned(grid_mm), half), pattern, "valid")
        return float(grid_mm[np.abs(match).argmax()])

    def _grid_mm(self) -> Reals:
        return np.arange(self.start_mm + _GRID_MM / 2, self.stop_mm - _GRID_MM / 2, _GRID_MM)


def _first_notch(signal: Reals, threshold: float) -> int:
    """The field swings through each notch: find the steepest fall after the first lobe."""
    rise = int(np.argmax(np.abs(signal) >= threshold))
    lobe = signal[rise:] * np.sign(signal[rise])
    # The lobe has ended once the field is well below its highest value so far.
    fallen = np.maximum.accumulate(lobe) - lobe > threshold / 2
    peak = int(lobe[: np.argmax(fallen) + 1].argmax())
    fall = lobe[peak : peak + round(_LOBE_TO_NOTCH_MM / _GRID_MM)]
    return rise + peak + (int(np.gradient(fall).argmin()) if fall.size > 1 else 0)
