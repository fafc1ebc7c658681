"""The thesis's three fits of S11 = B(z)/A(z) (Lima 2017). Each gives (B, A), with a0 = 1."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep
from dsp.line.band import Band, band_of
from dsp.line.profiling.peeling import peel

Ratio = tuple[Reals, Reals]
_STMCB_ROUNDS = 5


def _impulse_response(band: Band, s11: Complexes) -> Reals:
    # Past half the grid's unambiguous span, echoes are aliases.
    delays = np.arange(round(0.5 / np.median(np.diff(band.x))))
    return np.real(np.exp(2j * np.pi * np.outer(delays, band.x)) @ (band.weights * s11))


def _delayed_copies(signal: Reals, order: int) -> Reals:
    """Columns delayed by 0 to `order` samples, so that a product is a convolution."""
    return toeplitz(signal, np.zeros(order + 1))


def prony(band: Band, s11: Complexes, order: int) -> Ratio:
    """Prony's method: A by linear prediction of the impulse response's tail, B from its head."""
    copies = _delayed_copies(_impulse_response(band, s11), order)
    tail = copies[order + 1 :]
    a = np.r_[1, np.linalg.lstsq(tail[:, 1:], -tail[:, 0])[0]]
    return copies[: order + 1] @ a, a


def stmcb(band: Band, s11: Complexes, order: int) -> Ratio:
    """The Steiglitz-McBride iteration, started from Prony's fit."""
    response = _impulse_response(band, s11)
    impulse = np.eye(1, response.size)[0]
    b, a = prony(band, s11, order)
    for _ in range(_STMCB_ROUNDS):
        # Filter both sides by the last 1 / A, so that the equation error nears the output error.
        output, drive = (_delayed_copies(lfilter([1.0], a, x), order) for x in (response, impulse))
        solution = np.linalg.lstsq(np.hstack([-output[:, 1:], drive]), output[:, 0])[0]
        b, a = solution[order:], np.r_[1, solution[:order]]
    return b, a


def invfreqz(band: Band, s11: Complexes, order: int) -> Ratio:
    """Levy's method: least squares of B - S11 A over the sweep, with real coefficients."""
    powers = np.exp(-2j * np.pi * np.outer(band.x, np.arange(order + 1)))
    terms = np.hstack([-s11[:, None] * powers[:, 1:], powers])
    solution = np.linalg.lstsq(np.vstack([terms.real, terms.imag]), np.r_[s11.real, s11.imag])[0]
    return solution[order:], np.r_[1, solution[:order]]


FITS: dict[str, Callable[[Band, Complexes, int], Ratio]] = {
    "prony": prony,
    "stmcb": stmcb,
    "invfreqz": invfreqz,
}


def fitted_profile(
    sweep: Sweep, method: str, sections: int, design_hz: float
) -> tuple[Reals, Reals]:
    """Round-trip times in s and impedances in ohm: the sections, then the load."""
    band = band_of(sweep.frequency_hz, design_hz)
    band.require_fine_enough(sections)
    impedance_ohm = peel(*FITS[method](band, sweep.s11[band.chosen], sections), sections + 1)
    return np.arange(impedance_ohm.size) / design_hz, impedance_ohm
