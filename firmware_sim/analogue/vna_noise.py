"""The noise on a LiteVNA's S21, from published bench notes."""

import numpy as np

from dsp.arrays import Complexes, Reals
from firmware_sim.analogue.noise import complex_noise

USUAL_S21_NOISE_DB = -60.0
_QUIET_BELOW_HZ, _QUIETER_DB = 3e9, 10.0


def s21_noise(rng: np.random.Generator, frequency_hz: Reals, noise_db: float) -> Complexes:
    """`noise_db` is the rms above 3 GHz, against the source."""
    level_db = noise_db - _QUIETER_DB * (frequency_hz < _QUIET_BELOW_HZ)
    return np.asarray(10 ** (level_db / 20) * complex_noise(rng, 1, frequency_hz.size))
