"""The dielectric layers round the metal, as a transmission line for each plane wave."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dsp.arrays import Complexes
from dsp.errors import InputError
from dsp.free_space import IMPEDANCE_OHM

MAX_LAYERS = 16


@dataclass(frozen=True)
class Layer:
    height_m: float
    eps_r: float
    tan_d: float = 0.0

    def __post_init__(self) -> None:
        if not 1e-6 <= self.height_m <= 10:
            raise InputError("a layer's height must be from 0.001 to 10000 mm")
        if not 1 <= self.eps_r <= 100:
            raise InputError("a layer's eps_r must be from 1 to 100")
        if not 0 <= self.tan_d <= 0.5:
            raise InputError("a layer's tan_d must be from 0 to 0.5")

    @property
    def permittivity(self) -> complex:
        return self.eps_r * complex(1, -self.tan_d)


@dataclass(frozen=True)
class Conductor:
    """What the metal and the ground are made of. The defaults are one-ounce copper."""

    conductivity_s_m: float = 5.8e7
    thickness_m: float = 35e-6

    def __post_init__(self) -> None:
        if not (self.conductivity_s_m >= 1e3 and self.thickness_m >= 1e-9):
            raise InputError("the metal must conduct 1000 S/m or more, and be 0.001 um or thicker")

    def surface_impedance_ohm(self, k0: complex) -> complex:
        """Of a sheet with current on one face: the skin effect's, or more if the sheet is thin."""
        skin_ohm = np.sqrt(1j * k0 * IMPEDANCE_OHM / self.conductivity_s_m)
        return complex(skin_ohm / np.tanh(skin_ohm * self.conductivity_s_m * self.thickness_m))


class SheetResponse(NamedTuple):
    """The stack's response to a sheet of current in the metal's plane. The first axis is TE, TM."""

    impedance_ohm: Complexes  # minus the tangential field there, over the current
    transfer: Complexes  # the field on top of the cover, over the field there


@dataclass(frozen=True)
class Stack:
    """A ground plane, the substrate, the metal, the cover, then air. Layers are listed upwards."""

    substrate: tuple[Layer, ...]
    cover: tuple[Layer, ...] = ()
    conductor: Conductor | None = None  # None is a perfect one

    def __post_init__(self) -> None:
        if not self.substrate or len(self.layers) > MAX_LAYERS:
            raise InputError(f"a board has a substrate, and at most {MAX_LAYERS} layers in all")

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self.substrate + self.cover

    @property
    def height_m(self) -> float:
        return sum(layer.height_m for layer in self.layers)

    @property
    def highest_index(self) -> float:
        """No surface wave is slower than light by more than this."""
        return math.sqrt(max(abs(layer.permittivity) for layer in self.layers))

    @property
    def index_at_metal(self) -> float:
        """Of the denser of the two layers that touch it."""
        return math.sqrt(max(layer.eps_r for layer in (self.substrate[-1], *self.cover[:1])))

    def lossless(self) -> "Stack":
        substrate, cover = (
            tuple(replace(layer, tan_d=0.0) for layer in side)
            for side in (self.substrate, self.cover)
        )
        return Stack(substrate, cover)

    def surface_impedance_ohm(self, k0: complex) -> complex:
        return self.conductor.surface_impedance_ohm(k0) if self.conductor else 0j

    def response(self, k0: complex, transverse: Complexes) -> SheetResponse:
        """`transverse` is the wavenumber along the board over `k0`, which may be complex.

        In the transverse equivalent network, the current drives two lines in parallel: one down
        to the ground, which ends it in its surface impedance, and one up into air.
        """
        squared = transverse**2
        first, *others = self.substrate
        admittance, decay = _line(first.permittivity, squared)
        ground = admittance * self.surface_impedance_ohm(k0) / IMPEDANCE_OHM
        tanh = np.tanh(decay * k0 * first.height_m)
        below, _ = _through(others, admittance * (1 + ground * tanh) / (ground + tanh), k0, squared)
        above, transfer = _through(reversed(self.cover), _line(1, squared)[0], k0, squared)
        return SheetResponse(IMPEDANCE_OHM / (below + above), transfer)

    def probe_response(self, k0: complex, wavenumber: Complexes) -> Complexes:
        """To an even vertical current through a substrate of one layer, with three rows.

        With u the decay along z, its voltage is the divergence of the tangential field at its foot
        less that at its top, over u². So it acts as two opposed sheets of current there. The rows
        are their strength as seen from above, in m²; the kernel between the probe and a charge on
        the metal; and the probe's own kernel, which adds its inductance jωμh / u².
        """
        [layer], transverse = self.substrate, wavenumber / k0
        (_, admittance), decay = _line(layer.permittivity, transverse**2)
        u_squared, depth = (decay * k0) ** 2, decay * k0 * layer.height_m
        sign = np.where(depth.real < 0, -1, 1)
        tanh, fading = np.tanh(depth), np.exp(-sign * depth)
        ground_ohm = self.surface_impedance_ohm(k0)
        ground = admittance * ground_ohm / IMPEDANCE_OHM
        at_foot = fading * (1 + sign * tanh) * ground / (ground + tanh)  # over the field at the top
        top_ohm = self.response(k0, transverse).impedance_ohm[1]
        foot_ohm = ground_ohm * tanh / (ground + tanh)  # with the top shorted
        strength = (1 - at_foot) / u_squared
        sheets_ohm = (top_ohm * (1 - at_foot) ** 2 + foot_ohm) * wavenumber**2 / u_squared
        inductive_ohm = 1j * k0 * IMPEDANCE_OHM * layer.height_m
        return np.stack([strength, top_ohm * strength, (inductive_ohm + sheets_ohm) / u_squared])


def _line(permittivity: complex, squared: Complexes) -> tuple[Complexes, Complexes]:
    """A medium's TE and TM admittances over that of free space, and its decay along z over k0."""
    decay = np.sqrt(squared - permittivity + 0j)
    return np.stack([-1j * decay, 1j * permittivity / decay]), decay


def _through(
    layers: Iterable[Layer], load: Complexes, k0: complex, squared: Complexes
) -> tuple[Complexes, Complexes]:
    """Carry an admittance through layers; also give the voltage at it over that at the near end."""
    transfer = np.ones_like(load)
    for layer in layers:
        own, decay = _line(layer.permittivity, squared)
        depth = decay * k0 * layer.height_m
        depth, own = np.where(depth.real < 0, -depth, depth), np.where(depth.real < 0, -own, own)
        tanh, fading = np.tanh(depth), np.exp(-depth)
        transfer = transfer * fading * (1 + tanh) * own / (own + load * tanh)
        load = own * (load + own * tanh) / (own + load * tanh)
    return load, transfer
