"""Complex arrays in single precision, built from real ones for speed."""

import numpy as np

from dsp.arrays import Complexes, Reals


def joined(real: Reals | float, imaginary: Reals) -> Complexes:
    values = np.empty(imaginary.shape, np.complex64)
    values.real, values.imag = real, imaginary
    return values


def phasor(angle: Reals) -> Complexes:
    """exp(j angle), several times faster than numpy's."""
    angle = angle.astype(np.float32, copy=False)
    return joined(np.cos(angle), np.sin(angle))
