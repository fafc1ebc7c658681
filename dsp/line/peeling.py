"""Layer peeling (Lima 2017): from a line's reflection to its impedances, one layer a pass."""

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.line.code import PORT_OHM

_TOTAL_REFLECTION = 0.98
_MOST_POINTS = 4096
_LEAD_SAMPLES = 2  # the window spreads an echo at the port to just before time zero


def peel(numerator: Reals, denominator: Reals, layers: int) -> Reals:
    """Impedances in ohm of S11 = B/A, both in powers of 1/z, with z one layer's round trip.

    Ends early at an open or a short, past which nothing can be seen.
    """
    size = max(len(numerator), len(denominator), layers)
    b, a = (np.pad(part, (0, size - len(part))) for part in (numerator, denominator))
    impedance_ohm = float(PORT_OHM)
    profile = []
    for _ in range(layers):
        echo = float(np.clip(b[0] / a[0], -_TOTAL_REFLECTION, _TOTAL_REFLECTION))
        impedance_ohm *= (1 + echo) / (1 - echo)
        profile.append(impedance_ohm)
        if abs(impedance_ohm - PORT_OHM) > _TOTAL_REFLECTION * (impedance_ohm + PORT_OHM):
            break
        b, a = (b - echo * a)[1:], (a - echo * b)[:-1]
    return np.array(profile)


def impedance_profile(sweep: Sweep) -> tuple[Reals, Reals]:
    """Round-trip times in s and impedances in ohm of any line, with no correction for loss."""
    frequency_hz, s11 = sweep.frequency_hz, sweep.s11
    if frequency_hz.size < 8 or frequency_hz[0] > frequency_hz[-1] / 4:
        raise InputError(
            "a profile needs 8 points or more, the lowest under a quarter of the highest frequency"
        )
    step_hz = max(float(np.median(np.diff(frequency_hz))), frequency_hz[-1] / _MOST_POINTS)
    grid_hz = np.linspace(0, frequency_hz[-1], round(frequency_hz[-1] / step_hz) + 1)
    if frequency_hz[0] > 0:
        frequency_hz, s11 = np.r_[0, frequency_hz], np.r_[s11[0].real, s11]
    window = np.hamming(2 * grid_hz.size - 1)[grid_hz.size - 1 :]
    echoes = np.fft.irfft(np.interp(grid_hz, frequency_hz, s11) * window)
    echoes = np.roll(echoes, _LEAD_SAMPLES)[: grid_hz.size]
    impedance_ohm = peel(echoes, np.ones(1), echoes.size)
    return (np.arange(impedance_ohm.size) - _LEAD_SAMPLES) / (2 * grid_hz[-1]), impedance_ohm
