"""A radar's window of samples, and the way there from echoes and their spectra."""

import math

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from dsp.arrays import Complexes, Integers, Reals
from dsp.capture import RadarScans
from dsp.phasors import phasor
from dsp.plan import RadarPlan, SweepPlan

_TAIL_S = 30e-9  # a tag's echo that begins this long before the window still rings into it
_FRONT_S = 2e-9
_BLOCK = RadarScans.BLOCK_SAMPLES


class ScanWindow:
    """Delays count from the antennas. Spectra are S21 there, on `grid`: a row for each scan."""

    def __init__(self, plan: RadarPlan, zero_range_s: float, band_hz: tuple[float, float]) -> None:
        start_s = 1e-12 * plan.start_ps - zero_range_s
        self.delay_s = start_s + RadarScans.SAMPLE_S * np.arange(plan.samples)
        self._earliest_s, self._latest_s = start_s - _TAIL_S, self.delay_s[-1] + _FRONT_S
        # The grid's period holds all of that, so that no echo wraps round into the window.
        period = 2 ** math.ceil(
            math.log2((self._latest_s - self._earliest_s) / RadarScans.SAMPLE_S)
        )
        step_hz = round(1 / (period * RadarScans.SAMPLE_S))
        first, last = (round(hz / step_hz) for hz in band_hz)
        self.grid = SweepPlan(first * step_hz, step_hz, last - first + 1)
        self.frequency_hz = self.grid.frequency_hz
        self._cells = period // 2
        self._bins = np.arange(self.grid.points) - self.grid.points // 2
        self._carrier_hz = self.frequency_hz[self.grid.points // 2]
        droop = np.sinc(self._bins / self._cells) ** 2  # of sharing an echo between two cells
        self._from_cells = (self.delayed(np.array(self._earliest_s)) / droop).astype(np.complex64)

    def holds(self, delay_s: Reals) -> NDArray[np.bool_]:
        """Whether an echo that begins then can be seen."""
        return np.asarray((delay_s > self._earliest_s) & (delay_s < self._latest_s))

    def block_of(self, delay_s: Reals) -> Integers:
        block = (delay_s - float(self.delay_s[0])) / (_BLOCK * RadarScans.SAMPLE_S)
        return np.asarray(np.clip(block, 0, self.delay_s.size // _BLOCK - 1).astype(int))

    def delayed(self, delay_s: Reals) -> Complexes:
        """The spectrum of each delay, along a new last axis."""
        cycles = delay_s.astype(np.float32)[..., None] * self.frequency_hz.astype(np.float32)
        return phasor(-2 * np.pi * cycles)

    def spectra(self, delay_s: Reals, sizes: Complexes) -> Complexes:
        """The spectrum of each of a few echoes."""
        return np.asarray((self.holds(delay_s) * sizes)[..., None] * self.delayed(delay_s))

    def summed(self, delay_s: Reals, sizes: Complexes) -> Complexes:
        """The summed spectrum of many echoes, (scans, echoes), gridded at baseband for one FFT."""
        scans, seen = len(delay_s), self.holds(delay_s)
        late_s = delay_s[seen] - float(self._earliest_s)
        turned = sizes[seen] * phasor(float(-2 * np.pi * self._carrier_hz) * late_s)
        place = late_s * (self.grid.step_hz * self._cells)
        cell = place.astype(int)
        later = turned * (place - cell).astype(np.float32)
        row = seen.nonzero()[0] * self._cells
        cells = np.r_[row + cell % self._cells, row + (cell + 1) % self._cells]
        shares = np.r_[turned - later, later]
        laid = np.zeros(scans * self._cells, np.complex64)
        np.add.at(laid, cells, shares.astype(np.complex64))
        spectrum = scipy.fft.fft(laid.reshape(scans, -1), overwrite_x=True)
        return np.asarray(spectrum[:, self._bins] * self._from_cells)

    def synthesis(self, response: Complexes) -> Reals:
        """The matrix that takes spectra, as pairs of reals, through this response to samples."""
        waves = response[:, None] * np.exp(2j * np.pi * np.outer(self.frequency_hz, self.delay_s))
        return np.stack([waves.real, -waves.imag], 1).reshape(-1, self.delay_s.size).astype("f4")
