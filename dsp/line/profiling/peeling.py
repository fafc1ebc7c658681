"""Layer peeling (Lima 2017): from a line's reflection to its impedances, one layer a pass."""

import numpy as np

from dsp.arrays import Reals
from dsp.line.code import PORT_OHM

TOTAL_REFLECTION = 0.98


def peel(numerator: Reals, denominator: Reals, layers: int) -> Reals:
    """Impedances in ohm of S11 = B/A, both in powers of 1/z, with z one layer's round trip.

    This is the Schur recursion. The first echo, b0/a0, is the reflection coefficient r of the
    first step. Undoing that step, (S11 - r) / (1 - r S11), and one layer's delay leaves the S11 of
    the rest of the line. It ends early at an open or a short, past which nothing can be seen.
    """
    size = max(len(numerator), len(denominator), layers)
    b, a = (np.pad(part, (0, size - len(part))) for part in (numerator, denominator))
    impedance_ohm = float(PORT_OHM)
    profile = []
    for _ in range(layers):
        reflection = float(np.clip(b[0] / a[0], -TOTAL_REFLECTION, TOTAL_REFLECTION))
        impedance_ohm *= (1 + reflection) / (1 - reflection)
        profile.append(impedance_ohm)
        if abs(impedance_ohm - PORT_OHM) > TOTAL_REFLECTION * (impedance_ohm + PORT_OHM):
            break
        b, a = (b - reflection * a)[1:], (a - reflection * b)[:-1]
    return np.array(profile)
