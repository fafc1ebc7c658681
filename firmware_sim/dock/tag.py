"""A line tag behind its antenna, as a scatterer."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.free_space import LIGHT_M_S
from dsp.plan import SweepPlan
from firmware_sim.dock.antenna import TagAntenna

# The antenna's metal scatters whatever its load is. Assumed: as a load of this reflection would.
_STRUCTURAL_MODE = -0.5


class AirTag:
    def __init__(self, reflection: Callable[[Reals], Complexes], antenna: TagAntenna) -> None:
        """`reflection` is that of the delay line and the sections, at the antenna's terminals."""
        self._reflection = reflection
        self._antenna = antenna
        self._returned = lru_cache(maxsize=4)(self._returned_on)

    def scattering_length_m(self, plan: SweepPlan, index: Integers, angle_rad: Reals) -> Complexes:
        """lambda G Gamma / (sqrt(4 pi) (1 - Gamma_a Gamma)), for a wave of its own polarisation."""
        return self._antenna.field(plan, index, angle_rad) ** 2 * self._returned(plan)[index]

    def _returned_on(self, plan: SweepPlan) -> Complexes:
        line = self._reflection(plan.frequency_hz)
        # The antenna's mismatch sends the code round again and again.
        rounds = line / (1 - self._antenna.s11(plan) * line)
        wavelength_m = LIGHT_M_S / plan.frequency_hz
        return np.asarray(wavelength_m / np.sqrt(4 * np.pi) * (rounds + _STRUCTURAL_MODE))
