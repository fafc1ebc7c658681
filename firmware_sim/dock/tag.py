"""A line tag behind its antenna, as a scatterer."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.free_space import LIGHT_M_S
from dsp.phasors import phasor
from dsp.plan import SweepPlan
from firmware_sim.dock import propagation
from firmware_sim.dock.antenna import TagAntenna

# The antenna's metal scatters whatever its load is. Assumed: as a load of this reflection would.
_STRUCTURAL_MODE = -0.5
# A whole board, as openEMS solved it: -19 dBsm between crossed antennas, which see half.
BOARD_ECHO_M = 2 * 10 ** (-19 / 20)
# Assumed: this much of it comes from the board's two sides, and this much rings on.
_SIDES_SHARE, _HALF_WIDTH_M = 0.3, 0.06
_RINGING_SHARE, _RINGING_HZ, _RINGING_S = 0.2, 3.8e9, 1e-9
# Assumed: the ground plane below the antenna radiates too, which bends the pattern in elevation.
_GROUND_SHARE, _GROUND_BELOW_M = 0.25, 0.05


class AirTag:
    def __init__(
        self,
        reflection: Callable[[Reals], Complexes],
        antenna: TagAntenna,
        board_echo_m: float | None = None,
    ) -> None:
        """`reflection` is that of the delay line and the sections, at the antenna's terminals.

        With no `board_echo_m`, the tag's own echo is that of its antenna alone.
        """
        self._reflection = reflection
        self._antenna = antenna
        self._board_echo_m = board_echo_m
        self._returned = lru_cache(maxsize=4)(self._returned_on)

    def scattering_length_m(self, plan: SweepPlan, index: Integers, angle_rad: Reals) -> Complexes:
        """lambda G Gamma / (sqrt(4 pi) (1 - Gamma_a Gamma)), for a wave of its own polarisation."""
        length_m = self._antenna.field(plan, index, angle_rad) ** 2 * self._returned(plan)[index]
        if self._board_echo_m is None:
            return length_m
        return length_m + self._board_echo_m * _board_pattern(plan.frequency_hz[index], angle_rad)

    def _returned_on(self, plan: SweepPlan) -> Complexes:
        line = self._reflection(plan.frequency_hz)
        # The antenna's mismatch sends the code round again and again.
        rounds = line / (1 - self._antenna.s11(plan) * line)
        own_echo = _STRUCTURAL_MODE if self._board_echo_m is None else 0
        wavelength_m = LIGHT_M_S / plan.frequency_hz
        return np.asarray(wavelength_m / np.sqrt(4 * np.pi) * (rounds + own_echo))


def _board_pattern(frequency_hz: Reals, angle_rad: Reals) -> Complexes:
    ringing = _RINGING_SHARE / (1 + 2j * np.pi * (frequency_hz - _RINGING_HZ) * _RINGING_S)
    phase_rad = 2 * _HALF_WIDTH_M * propagation.wavenumber(frequency_hz) * np.sin(angle_rad)
    sides = _SIDES_SHARE * np.cos(phase_rad.astype(np.float32))
    return np.asarray(-np.maximum(np.cos(angle_rad), 0) * (1 - _SIDES_SHARE + ringing + sides))


@dataclass(frozen=True, eq=False)
class MountedTag:
    tag: AirTag
    offset_m: Reals  # from the middle of what bears it
    yaw_rad: float
    roll_rad: float  # in its own plane, from upright

    def echo(self, plan: SweepPlan, index: Integers, middle_m: Reals) -> Complexes:
        """Its S21 at the antennas' terminals. `middle_m` is (..., 3), and broadcasts."""
        frequency_hz, place_m = plan.frequency_hz[index], middle_m + self.offset_m
        x_m, y_m, z_m = np.moveaxis(place_m, -1, 0)
        cosine, sine = math.cos(self.roll_rad), math.sin(self.roll_rad)
        azimuth_rad = np.arctan2(cosine * x_m + sine * z_m, y_m) + self.yaw_rad
        rise = (cosine * z_m - sine * x_m) / np.linalg.norm(place_m, axis=-1)
        wavenumber = propagation.wavenumber(frequency_hz)
        ground = 1 - _GROUND_SHARE + _GROUND_SHARE * phasor(wavenumber * (_GROUND_BELOW_M * rise))
        # The antennas lean 45 degrees each way, and the tag's beam narrows as a dipole's does.
        seen = math.cos(2 * self.roll_rad) / 2 * (1 - rise**2)
        detour_m, share = propagation.floor_bounce(x_m, y_m, z_m)
        floor = seen.astype("f4") + (seen * share).astype("f4") * phasor(-wavenumber * detour_m)
        length_m = self.tag.scattering_length_m(plan, index, azimuth_rad)
        s21_per_m = propagation.echo(frequency_hz, place_m)
        return np.asarray(ground * ground * floor * length_m * s21_per_m)
