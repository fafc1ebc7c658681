"""Power ratios in dB."""

import numpy as np

from dsp.arrays import Reals


def decibels(power_ratio: Reals | float) -> Reals:
    """Floored at -200 dB, so that a perfect match or a null stays a number."""
    return np.asarray(10 * np.log10(np.maximum(power_ratio, 1e-20)))
