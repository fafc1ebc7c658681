"""Plane waves in and out: excitation, far field, directivity and where the power goes."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from dsp.antenna.mesh import Mesh
from dsp.antenna.quadrature import graded_edges, panel_rule
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError
from dsp.free_space import IMPEDANCE_OHM, WAVENUMBER_PER_HZ

_GRAZING = math.pi / 2 - 1e-6  # at 90 degrees the admittance of air is infinite


@dataclass(frozen=True)
class Wave:
    """1 V/m arriving from θ off the normal and φ from x."""

    theta_deg: float = 0.0
    phi_deg: float = 0.0
    polarization: Literal["theta", "phi"] = "theta"

    def __post_init__(self) -> None:
        if not (0 <= self.theta_deg < 90 and abs(self.phi_deg) <= 360):
            raise InputError("a wave arrives from theta of 0 to under 90 and phi of -360 to 360")

    @property
    def along_board(self) -> Reals:
        """The direction of its electric field in the metal's plane."""
        angle = math.radians(self.phi_deg + (90 if self.polarization == "phi" else 0))
        return np.array([math.cos(angle), math.sin(angle)])

    def volts(self, mesh: Mesh, frequency_hz: float) -> Complexes:
        theta, phi = np.radians([[self.theta_deg], [self.phi_deg]])
        fields, wavenumbers = _arriving(mesh, frequency_hz, theta, phi)
        return mesh.wave_volts(fields[int(self.polarization == "phi"), :, 0], wavenumbers[:, 0])

    def echo_m2(self, mesh: Mesh, frequency_hz: float, amps: Complexes) -> float:
        """The radar cross-section of the currents that it drives, without the bare board's echo."""
        theta, phi = np.radians([[self.theta_deg], [self.phi_deg]])
        return float(4 * np.pi * (abs(far_field(mesh, frequency_hz, amps, theta, phi)) ** 2).sum())


class Radiation(NamedTuple):
    directivity: float
    peak_deg: tuple[float, float]  # θ, φ
    efficiency: float  # the share of the power taken that goes into space
    surface_wave_share: float
    theta_deg: Reals  # of the cuts; negative on the far side of the normal
    cuts: Reals  # directivity (φ of 0 and 90 degrees, θ and φ polarization, theta_deg)
    conductor_share: float = 0.0  # heats the metal and the ground


def far_field(
    mesh: Mesh, frequency_hz: float, amps: Complexes, theta: Reals, phi: Reals
) -> Complexes:
    """Distance times field in V, shape (θ and φ component, directions). Angles are in radians."""
    fields, wavenumbers = _arriving(mesh, frequency_hz, theta, phi)
    # By reciprocity, it is the reaction of the currents with a wave that arrives from there.
    k0 = frequency_hz * WAVENUMBER_PER_HZ
    reaction = (fields * mesh.spectrum(amps, wavenumbers, k0)).sum(axis=1)
    return np.asarray(-1j * k0 * IMPEDANCE_OHM / 4 / np.pi * reaction)


def radiated_w(mesh: Mesh, frequency_hz: float, amps: Complexes) -> float:
    """The intensity integrated over the upper half space."""
    size = frequency_hz * WAVENUMBER_PER_HZ * (mesh.diagonal_m + 2 * mesh.stack.height_m)
    panels, azimuths = 4 + math.ceil(size / 2), 16 + 2 * math.ceil(size)
    # On a thin board the field falls to zero within a fraction of a degree of the horizon.
    elevation, weights = panel_rule(graded_edges(np.pi / 2 / panels, panels, 1e-5), 6)
    phi = np.arange(azimuths) * 2 * np.pi / azimuths
    intensity = _intensity(mesh, frequency_hz, amps, np.pi / 2 - elevation, phi).sum(axis=0)
    return float(2 * np.pi * intensity.mean(axis=1) @ (weights * np.cos(elevation)))


def taken_w(mesh: Mesh, frequency_hz: float, amps: Complexes) -> float:
    """All the power that these currents give off."""
    return float(np.vdot(amps, mesh.matrix(frequency_hz) @ amps).real / 2)


def radiation(mesh: Mesh, frequency_hz: float, amps: Complexes) -> Radiation:
    into_space_w, all_w = radiated_w(mesh, frequency_hz, amps), taken_w(mesh, frequency_hz, amps)
    if not min(into_space_w, all_w) > 0:
        raise InputError("this excitation drives no current that radiates")
    # Loss turns a surface wave into heat on its way; what is launched shows on a lossless board.
    lossless = mesh.with_stack(mesh.stack.lossless())
    guided_w = taken_w(lossless, frequency_hz, amps) - radiated_w(lossless, frequency_hz, amps)
    efficiency = min(into_space_w / all_w, 1.0)
    conductor_share = 0.0
    if mesh.stack.conductor:
        perfect = mesh.with_stack(replace(mesh.stack, conductor=None))
        conductor_share = min(
            max(1 - taken_w(perfect, frequency_hz, amps) / all_w, 0), 1 - efficiency
        )
    theta_deg, phi_deg = np.arange(91.0), np.arange(0.0, 360, 3)
    pattern = _intensity(mesh, frequency_hz, amps, np.radians(theta_deg), np.radians(phi_deg))
    pattern = pattern * 4 * np.pi / into_space_w
    total = pattern.sum(axis=0)
    # Of peaks that are equal by symmetry, name the first.
    peak_theta, peak_phi = np.argwhere(total >= total.max() * (1 - 1e-9))[0]
    quarter = len(phi_deg) // 4
    cuts = [
        np.hstack([pattern[:, :0:-1, cut + 2 * quarter], pattern[:, :, cut]])
        for cut in (0, quarter)
    ]
    return Radiation(
        directivity=float(total.max()),
        peak_deg=(float(theta_deg[peak_theta]), float(phi_deg[peak_phi])),
        efficiency=efficiency,
        surface_wave_share=min(max(guided_w / all_w, 0.0), 1 - efficiency - conductor_share),
        theta_deg=np.arange(-90.0, 91),
        cuts=np.array(cuts),
        conductor_share=conductor_share,
    )


def _intensity(mesh: Mesh, frequency_hz: float, amps: Complexes, theta: Reals, phi: Reals) -> Reals:
    """In W/sr, shape (2, thetas, phis)."""
    rings = [far_field(mesh, frequency_hz, amps, np.full_like(phi, at), phi) for at in theta]
    return np.asarray(abs(np.stack(rings, axis=1)) ** 2 / (2 * IMPEDANCE_OHM))


def _arriving(mesh: Mesh, frequency_hz: float, theta: Reals, phi: Reals) -> tuple[Complexes, Reals]:
    """What waves of 1 V/m leave in the metal's plane of a bare board, and their wavenumbers there.

    Shapes: (θ and φ polarization, x and y, directions) and (x and y, directions).
    """
    k0 = frequency_hz * WAVENUMBER_PER_HZ
    theta = np.minimum(theta, _GRAZING)
    response = mesh.stack.response(k0, np.sin(theta) + 0j)
    te, tm = 2 * response.impedance_ohm * response.transfer / IMPEDANCE_OHM
    outward, sideways = np.array([np.cos(phi), np.sin(phi)]), np.array([-np.sin(phi), np.cos(phi)])
    return np.stack([tm * outward, te * np.cos(theta) * sideways]), k0 * np.sin(theta) * outward
