"""A passage's own echoes: its sweeps, with the empty door's background subtracted."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.uwb.imaging.sweeps import S21Sweeps


@dataclass(frozen=True, eq=False)
class Echoes:
    sweeps: S21Sweeps
    noise_variance: Reals  # (points,)
    envelope: Reals  # (points,): how the echoes' amplitude goes with frequency; 1 rms
    room: Complexes | None = None  # (points,): the empty door's far echoes, which a load can hide

    def equalised(self, equaliser: Complexes) -> "Echoes":
        single = equaliser.astype(np.complex64)
        return Echoes(
            self.sweeps.with_s21(self.sweeps.s21 * single),
            self.noise_variance * np.abs(equaliser) ** 2,
            self.envelope,
            None if self.room is None else self.room * single,
        )
