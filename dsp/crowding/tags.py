"""Dipoles as tags: how well each is matched among its neighbours, and what power it gets."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.crowding.geometry import Dipole, DipoleLayout
from dsp.crowding.impedance import Coupling, self_impedance
from dsp.decibels import decibels
from dsp.errors import InputError
from dsp.free_space import WAVENUMBER_PER_HZ

Load = Literal["short", "matched"] | complex | Complexes
Polarization = Literal["circular", "theta", "phi"]

_MAX_OHM = 1e7


@dataclass(frozen=True)
class ReaderWave:
    """The reader's plane wave, arriving from θ off z and φ from x."""

    theta_deg: float = 0.0
    phi_deg: float = 0.0
    polarization: Polarization = "circular"
    field_v_m: float = 1.0

    def volts(self, layout: DipoleLayout, dipole: Dipole, frequency_hz: float) -> Complexes:
        """At each dipole's open terminals, were it alone."""
        theta, phi = math.radians(self.theta_deg), math.radians(self.phi_deg)
        outward, up = np.array([math.cos(phi), math.sin(phi), 0]), np.array([0, 0, 1])
        source = math.sin(theta) * outward + math.cos(theta) * up
        along_theta = math.cos(theta) * outward - math.sin(theta) * up
        along_phi = np.cross(up, outward)
        field = {
            "theta": along_theta,
            "phi": along_phi,
            "circular": (along_theta + 1j * along_phi) / math.sqrt(2),  # right-handed
        }[self.polarization]
        k = frequency_hz * WAVENUMBER_PER_HZ
        length_m = _effective_length_m(dipole, k, layout.axes @ source)
        arrival = np.exp(1j * k * (layout.centres_m @ source))
        return np.asarray(self.field_v_m * (layout.axes @ field) * length_m * arrival)


class TagResponse(NamedTuple):
    """One value a dipole."""

    z_in_ohm: Complexes
    reflection_db: Reals
    power_w: Reals


@dataclass(frozen=True, eq=False)
class Tags:
    """Each tag in turn is looked at with its chip in place, while all the others carry `load_ohm`.

    Loads and chips keep their value at every frequency.
    """

    dipole: Dipole
    frequency_hz: float
    load_ohm: Complexes  # one for all, or one each
    chip_ohm: Complexes

    @classmethod
    def loaded(
        cls, dipole: Dipole, frequency_hz: float, load: Load, chip_ohm: complex | None = None
    ) -> "Tags":
        """The chip, unless given, is the load; or the matched one if the load takes no power."""
        matched = self_impedance(dipole, frequency_hz).conjugate()
        named = {"short": 0, "matched": matched}
        load_ohm = np.asarray(named[load] if isinstance(load, str) else load, dtype=complex)
        if not ((load_ohm.real >= 0) & (abs(load_ohm) <= _MAX_OHM)).all():
            raise InputError("a load must have no negative resistance, and be at most 1e7 ohm")
        if chip_ohm is None:
            return cls(dipole, frequency_hz, load_ohm, np.where(load_ohm.real, load_ohm, matched))
        if not (chip_ohm.real > 0 and abs(chip_ohm) <= _MAX_OHM):
            raise InputError("a chip must have some resistance, and be at most 1e7 ohm")
        return cls(dipole, frequency_hz, load_ohm, np.asarray(chip_ohm, dtype=complex))

    def response(
        self, coupling: Coupling, wave: ReaderWave, frequency_hz: float | None = None
    ) -> TagResponse:
        frequency_hz = self.frequency_hz if frequency_hz is None else frequency_hz
        matrix = coupling.matrix(frequency_hz)
        diagonal = np.arange(coupling.layout.size)
        matrix[..., diagonal, diagonal] += self.load_ohm
        admittance = np.linalg.inv(matrix)
        # Thévenin: with the others loaded, a tag's own loop has the impedance 1 / Y_ii.
        loop_ohm = 1 / admittance[..., diagonal, diagonal]
        z_in_ohm = loop_ohm - self.load_ohm
        volts = wave.volts(coupling.layout, self.dipole, frequency_hz)
        amps = (admittance @ volts[..., None])[..., 0]
        # The power-wave reflection coefficient, which is 0 at a conjugate match.
        reflection = (z_in_ohm - self.chip_ohm.conj()) / (z_in_ohm + self.chip_ohm)
        power_w = self._power_w(amps * loop_ohm, z_in_ohm)
        return TagResponse(z_in_ohm, decibels(abs(reflection) ** 2), power_w)

    def lone_power_w(self, wave: ReaderWave) -> Reals:
        """Into the chip of a tag that is alone and turned to the wave as well as it can be."""
        k = self.frequency_hz * WAVENUMBER_PER_HZ
        share = math.sqrt(0.5) if wave.polarization == "circular" else 1
        volts = share * wave.field_v_m * _effective_length_m(self.dipole, k, np.zeros(()))
        return self._power_w(volts, self_impedance(self.dipole, self.frequency_hz))

    def _power_w(self, open_volts: Reals | Complexes, z_in_ohm: Complexes | complex) -> Reals:
        return np.asarray(
            abs(open_volts / (z_in_ohm + self.chip_ohm)) ** 2 * self.chip_ohm.real / 2
        )


def _effective_length_m(dipole: Dipole, k: float, cos: Reals) -> Reals:
    """For a wave at this cosine to the axis; written with sinc so that end-on is not 0/0."""
    phase = k * dipole.length_m / 2
    taper = np.sinc(phase * (1 + cos) / (2 * np.pi)) * np.sinc(phase * (1 - cos) / (2 * np.pi))
    return np.asarray(phase**2 / (k * math.sin(phase)) * taper)
