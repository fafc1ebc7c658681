"""The fast form of the forward solver: many tags at once, at a capture's own sample times.

Marching is a convolution, so the transform of its weights turns it into one small linear system
for each frequency: Y(s) V = 2 exp(-s arrival), with V the voltages across the grooves' mouths.
Y is the mouths' self and mutual admittance, plus coth(s depth) of each groove on the diagonal.
This is a numerical Laplace transform: s has a real part, which keeps ringing from wrapping round.
"""

import math
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.groove.code import CHECK_GAPS
from dsp.groove.marching import END_CORRECTION, half_space, sensor_ramp, weights
from dsp.groove.pulse import Pulse, fade
from dsp.groove.setup import Setup
from dsp.phasors import joined

# Tags as arrays (tags, 2, grooves): each one's depths, then its positions.
Tags = Reals

# In c/w. The ideal pulse has next to nothing higher, even as a sensor sharpens it.
_PROBE_BAND, _SENSOR_BAND = 0.64, 0.8
SEARCH_BAND = 0.26  # holds the pulse's main lobe, and is enough to find a tag by
NO_GROOVE = END_CORRECTION + 1e-3  # a depth that does not answer

_LEAD_IN, _RINGING = 16, 112  # how long before and after the pulse a response is followed
_DAMPING = 4.5  # nepers over one period of the transform
_STEP = 0.25  # of the weights
_ROWS_PER_WIDTH = 8  # of the tables by gap and by position


class _Tables:
    """The transformed weights, which depend on the set-up alone."""

    def __init__(self, setup: Setup) -> None:
        arrivals = [x * setup.slant + setup.flight(x) for x in range(setup.longest_tag + 1)]
        self.start = min(arrivals) - arrivals[0] - _LEAD_IN
        self.stop = max(arrivals) - arrivals[0] + _RINGING
        self.period = math.ceil(1.5 * (self.stop - self.start))
        self.band = _SENSOR_BAND if setup.sensor else _PROBE_BAND
        bins = np.arange(int(self.band * self.period))
        self.s = np.asarray((_DAMPING + 2j * np.pi * bins) / self.period, np.complex128)

        time = _STEP * np.arange(1, round(self.period / _STEP) + 1)
        damping = np.exp(-_DAMPING * (time - _STEP) / self.period)

        def transform(ramp: Reals) -> Complexes:
            return np.fft.rfft(weights(ramp, _STEP) * damping)[: bins.size].copy()

        width = _ROWS_PER_WIDTH
        rows = width * (setup.longest_tag + CHECK_GAPS[-1] + 1)
        half = np.array(
            [transform(half_space(x / width, time)) for x in range(-width, rows + width)]
        )
        second_difference = half[2 * width :] - 2 * half[width:-width] + half[: -2 * width]
        self.coupling = (2 * second_difference).astype(np.complex64)  # by gap
        self.radiation = None  # by position, less the first groove's flight
        if setup.sensor:
            early = setup.longest_tag + CHECK_GAPS[-1] + 2
            late = time + setup.flight() - early
            paths = [transform(sensor_ramp(setup.sensor, x / width, late)) for x in range(rows)]
            self.radiation = (np.array(paths) * np.exp(self.s * early)).astype(np.complex64)


_tables = lru_cache(maxsize=4)(_Tables)


class ForwardModel:
    """Time 0 is when the first groove's answer reaches the probe or the sensor.

    Samples are `interval` apart, and each is the mean of `averaged` evenly spread ones.
    """

    def __init__(
        self,
        setup: Setup,
        pulse: Pulse,
        interval: float = 1.0,
        averaged: int = 1,
        band: float | None = None,
    ) -> None:
        self.setup = setup
        self.interval = interval
        self._tables = tables = _tables(setup)
        band = band or tables.band
        s = tables.s[: int(band * tables.period)]
        self.s = s.astype(np.complex64)
        self._angular = self.s.imag.copy()
        first, last = (math.ceil(edge / interval) for edge in (tables.start, tables.stop))
        self.time = interval * np.arange(first, last, dtype=np.float64)

        # The transfer function of the mean of `averaged` samples: a Dirichlet kernel.
        boxcar = np.sinh(s * interval / 2) / (averaged * np.sinh(s * interval / (2 * averaged)))
        incident = pulse.spectrum(s) * boxcar * fade(band - s.imag / (2 * np.pi), over=0.1)
        self._incident = np.broadcast_to(incident, (setup.channels, s.size)).astype(np.complex64)
        # The inverse transform as one real matrix: v(t) = 2 Re(sum of V(s) exp(s t)) / period.
        waves = np.exp(np.outer(s, self.time)) * 2 / tables.period
        waves[0] /= 2
        interleaved = np.stack([waves.real, -waves.imag], axis=1)
        self._inverse_transform = interleaved.reshape(-1, self.time.size).astype(np.float32)
        self.bare_pulse = self.render(self._incident[None])  # shaped as one tag's response

    def delay(self, times: Reals) -> Complexes:
        """exp(-s t) along a new last axis; several times faster than numpy's complex exp."""
        times = times.astype(np.float32)[..., None]
        phase, size = -times * self._angular, np.exp(-times * self.s[0].real)
        return joined(size * np.cos(phase), size * np.sin(phase))

    def spectra(self, tags: Tags) -> Complexes:
        """(tags, channels, frequencies). Grooves beyond the set-up's count have no probe."""
        depths, positions = tags[:, 0].T, tags[:, 1].T
        count, tables = len(depths), self._tables
        system = np.empty((count, count + 1, len(tags), self.s.size), np.complex64)
        self_admittance = (
            self._shorted_line(depths - END_CORRECTION) + tables.coupling[0, : self.s.size]
        )
        for i in range(count):
            system[i, i] = self_admittance[i]
        for i in range(count - 1):
            gaps = np.abs(positions[i + 1 :] - positions[i])
            system[i, i + 1 : count] = self._interpolate(tables.coupling, gaps)
        system[:, count] = 2 * self.delay(positions * self.setup.slant) if self.setup.slant else 2
        volts = _solve_symmetric(system)
        if tables.radiation is not None:
            volts = (volts * self._interpolate(tables.radiation, positions)).sum(
                axis=0, keepdims=True
            )
        return np.multiply(volts[: self.setup.channels].swapaxes(0, 1), self._incident, order="C")

    def render(self, spectra: Complexes) -> Reals:
        """The samples at `self.time`, along the last axis."""
        parts = np.ascontiguousarray(spectra, np.complex64).view(np.float32)
        return (parts.reshape(-1, len(self._inverse_transform)) @ self._inverse_transform).reshape(
            *spectra.shape[:-1], -1
        )

    def responses(self, tags: Tags) -> Reals:
        """(tags, channels, samples)"""
        return self.render(self.spectra(tags))

    def _shorted_line(self, depths: Reals) -> Complexes:
        """coth(s d), in real arithmetic for speed."""
        depths = depths.astype(np.float32)[..., None]
        phase, loss = depths * self._angular, depths * self.s[0].real
        sine, sinh = np.sin(phase), np.sinh(loss)
        scale = 1 / (sine * sine + sinh * sinh)
        return joined(sinh * np.cosh(loss) * scale, -sine * np.cos(phase) * scale)

    def _interpolate(self, table: Complexes, places: Reals) -> Complexes:
        rows = places * _ROWS_PER_WIDTH
        below = rows.astype(int)
        values, share = table[below, : self.s.size], (rows - below).astype(np.float32)
        if share.any():
            rise = table[below + 1, : self.s.size]
            rise -= values
            rise.view(np.float32)[:] *= share[..., None]  # as reals, which saves a cast
            values += rise
        return np.asarray(values)


def _solve_symmetric(system: Complexes) -> Complexes:
    """Gaussian elimination, in place, on the upper triangle of (rows, columns + 1, ...).

    Far faster than LAPACK on many tiny systems. A damped passive network needs no pivoting.
    """
    count = len(system)
    for pivot in range(count):
        scaled = system[pivot, pivot + 1 :] * np.reciprocal(system[pivot, pivot])
        for row in range(pivot + 1, count):
            system[row, row:] -= system[pivot, row] * scaled[row - pivot - 1 :]
        system[pivot, pivot + 1 :] = scaled
    volts = system[:, count]
    for pivot in range(count - 1, 0, -1):
        volts[:pivot] -= system[:pivot, pivot] * volts[pivot]
    return volts
