"""What the bends of a format 2 board add to its code, to first order.

A bend's impedance is a few percent under that of its strip, and crosstalk between the rows lowers
it further. That is enough to pass for half a level. How much it is on a real board is uncertain,
so a calibration measures it, together with any error in the bends' delay.
"""

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Grid
from dsp.line.model import Chain, section_exponent

# Where each bend starts and stops after the start mark, and each symbol's section's length. Both
# are in mean sections, so they hold for any laminate that the board was drawn for.
BENDS = np.array(
    [
        (first + offset, first + offset + 0.245)
        for first in 0.36 + 5.545 * np.arange(4)
        for offset in (0, 0.68)
    ]
)
SECTION_LENGTHS = np.array([0.974, 0.990, 1.009, 1.027])
_USUAL_TRANSMISSION = 0.975  # of a step, there and back, over all words

BendErrors = tuple[float, float]  # of the level, ln(Z / 50 ohm), and of the delay, as a share


def bend_slopes(chain: Chain, symbols: Integers) -> Complexes:
    """The derivatives of this word's reflection by the two `BendErrors`, (2, points)."""
    steps = np.r_[0, np.cumsum(SECTION_LENGTHS[symbols])]
    return chain.span_slopes(np.interp(BENDS, steps, np.arange(steps.size)))


def usual_bend_echo(grid: Grid, values: Reals, errors: BendErrors) -> Complexes:
    """What the bends add to the reflection of a word that is not known yet."""
    exponent = 2 * section_exponent(grid, values) - np.log(_USUAL_TRANSMISSION)
    starts, stops = np.exp(-BENDS.T[:, :, None] * exponent)
    return np.asarray(errors[0] * (starts - stops).sum(axis=0) / 2)
