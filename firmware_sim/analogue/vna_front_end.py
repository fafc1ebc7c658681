"""What an uncorrected VNA does to a true reflection."""

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes, Reals
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.firmware import FirmwareSettings


class VnaSettings(FirmwareSettings):
    noise_db: float = Field(-55, le=20, description="Noise on the reflection, rms.")
    ideal: bool = Field(False, description='No error terms: suits calibration = "none".')
    unit: int = Field(1, ge=0, lt=2**32, description="Each unit has its own ID and error terms.")


class VnaFrontEnd:
    def __init__(self, settings: VnaSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._rng = rng
        # Seeded by the unit, so that a calibration outlives the simulator's process.
        self._sizes, self._delays_s = np.random.default_rng(settings.unit).uniform(
            [[0.05, 0.05, 0.7], [0.1e-9, 0.2e-9, 1.0e-9]],
            [[0.15, 0.2, 0.95], [0.5e-9, 0.8e-9, 2e-9]],
        )

    def measure(self, frequency_hz: Reals, s11: Complexes) -> Complexes:
        if not self._settings.ideal:
            turns = np.exp(-2j * np.pi * np.outer(self._delays_s, frequency_hz))
            directivity, source_match, tracking = self._sizes[:, None] * turns
            tracking /= 1 + frequency_hz / 12e9
            s11 = directivity + tracking * s11 / (1 - source_match * s11)
        return s11 + complex_noise(self._rng, 10 ** (self._settings.noise_db / 20), s11.size)
