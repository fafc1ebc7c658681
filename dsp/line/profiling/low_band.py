"""A sweep carried down to zero frequency, as a time-domain reflectometer (TDR) needs it.

Impedance levels lie in the lowest frequencies, which no VNA measures. A few missing points follow
from causality alone: no echo comes before time zero, or after the line has stopped ringing.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep

MAX_POINTS = 4096
_MAX_MISSING_POINTS = 200
_GUARD_SAMPLES = 8  # the window spreads an echo this far either way
_MIN_ECHO_SHARE = 2e-3  # of the strongest
_MIN_NOISE = 1e-3  # rms, in S11: no calibration is better


class EvenSweep(NamedTuple):
    """S11 at whole multiples of one step. The first `missing` points, below the sweep, are 0."""

    frequency_hz: Reals
    s11: Complexes
    missing: int

    @property
    def step_hz(self) -> float:
        return float(self.frequency_hz[1])


class EchoSpan(NamedTuple):
    last_s: float  # the round trip of the last echo that stands out
    noise: float  # rms at each point, in S11


def on_even_grid(sweep: Sweep) -> EvenSweep:
    """With the sweep's longest step, since that sets how late an echo can be placed."""
    measured_hz, s11 = sweep.frequency_hz, sweep.s11
    steps_hz = np.diff(measured_hz)
    step_hz = max(steps_hz.max(), measured_hz[-1] / MAX_POINTS)
    grid_hz = np.linspace(0, measured_hz[-1], max(round(measured_hz[-1] / step_hz), 2) + 1)
    missing = int(np.searchsorted(grid_hz, measured_hz[0] - 0.02 * step_hz))
    # Taking out the mean delay leaves a slower curve, which a spline follows more closely.
    delay_s = -np.angle(np.vdot(s11[:-1], s11[1:])) / (2 * np.pi * np.median(steps_hz))
    spline = make_interp_spline(measured_hz, s11 * np.exp(2j * np.pi * measured_hz * delay_s), k=5)
    even = np.zeros(grid_hz.size, dtype=np.complex128)
    even[missing:] = spline(grid_hz[missing:]) * np.exp(-2j * np.pi * grid_hz[missing:] * delay_s)
    return EvenSweep(grid_hz, even, missing)


def echo_span(even: EvenSweep) -> EchoSpan:
    """From the envelope of the band-pass impulse response, over the first half of its period."""
    measured = even.s11[even.missing :]
    window = np.blackman(measured.size + 2)[1:-1]
    envelope = abs(np.fft.ifft(measured * window, 4 * measured.size, norm="forward"))
    # Most of the second half is noise alone, whose envelope has Rayleigh's distribution.
    noise_level = float(np.median(envelope[envelope.size // 2 :])) / np.sqrt(np.log(2))
    heard = envelope[: envelope.size // 2] > max(
        3.5 * noise_level, _MIN_ECHO_SHARE * envelope.max()
    )
    last = np.flatnonzero(heard).max(initial=0)
    return EchoSpan(
        float(last / envelope.size / even.step_hz), noise_level / float(np.linalg.norm(window))
    )


def completed(even: EvenSweep, span: EchoSpan) -> tuple[Complexes, Reals]:
    """S11 with its missing points, and the standard error that they leave in the step response.

    The points are found by least squares: they cancel the impulse response wherever the line
    must be silent. That is well conditioned only while the line is short for the missing band.
    """
    if not even.missing:
        return even.s11, np.zeros(even.s11.size)
    samples = 2 * (even.s11.size - 1)
    last = min(round(span.last_s * even.step_hz * samples) + _GUARD_SAMPLES, samples // 2)
    silent = np.arange(last, samples - _GUARD_SAMPLES)
    if even.missing > _MAX_MISSING_POINTS or silent.size < 4 * even.missing:
        return even.s11, np.full(even.s11.size, np.inf)
    window = np.blackman(samples + 1)[samples // 2 :]
    # One column for each unknown: the real parts from 0 Hz up, then the imaginary parts.
    unknowns = np.r_[np.eye(even.missing), 1j * np.eye(even.missing)[1:]]
    responses = np.fft.irfft(unknowns * window[: even.missing], samples).T
    # A taper keeps the echoes' ripple at the ends of the silence out of the fit.
    taper = np.minimum(1, np.minimum(silent - last + 1, silent[-1] - silent + 1) / _GUARD_SAMPLES)
    solver = np.linalg.pinv(responses[silent] * taper[:, None], rcond=1e-12) * taper
    s11 = even.s11.copy()
    s11[: even.missing] = -(solver @ np.fft.irfft(even.s11 * window)[silent]) @ unknowns
    # White noise of this rms at each point has the variance noise² / samples at each time.
    step_responses = np.cumsum(responses[: s11.size], axis=0)
    variance = ((step_responses @ (solver @ solver.T)) * step_responses).sum(axis=1)
    return s11, max(span.noise, _MIN_NOISE) * np.sqrt(abs(variance) / samples)
