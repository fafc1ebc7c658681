"""Noise for simulated captures."""

import numpy as np

from dsp.arrays import Complexes


def complex_noise(rng: np.random.Generator, rms: float, count: int) -> Complexes:
    """White and circular: `rms` is that of the magnitude."""
    return (rng.standard_normal(2 * count) * (rms / 2**0.5)).view(np.complex128)
