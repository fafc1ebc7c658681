"""Echo power, and its running means over the sweeps and delays of a passage."""

import numpy as np

from dsp.arrays import Complexes, Reals


def running_mean(values: Reals, half: int, passes: int = 1) -> Reals:
    """Down the first axis, over `half` rows each way. The end rows are repeated as padding."""
    if half < 1:
        return values
    for _ in range(passes):
        ends = values[:1].repeat(half + 1, axis=0), values[-1:].repeat(half, axis=0)
        # Double precision, since echoes that differ by 80 dB share one sum.
        sums = np.concatenate([ends[0], values, ends[1]]).cumsum(axis=0, dtype=np.float64)
        values = ((sums[2 * half + 1 :] - sums[: len(values)]) / (2 * half + 1)).astype(
            values.dtype
        )
    return values


def blurring(bins: int, sigma_bins: float) -> Reals:
    """The matrix that smooths rows of circular delay bins with a Gaussian."""
    apart = np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))
    weights = np.exp(-((np.minimum(apart, bins - apart) / sigma_bins) ** 2) / 2)
    weights[weights < 0.02] = 0
    return np.asarray(weights / weights[0].sum(), np.float32)


def power_of(echoes: Complexes) -> Reals:
    return np.asarray(echoes.real**2 + echoes.imag**2)
