"""The dielectric layers round the metal, as a transmission line for each plane wave."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dsp.arrays import Complexes
from dsp.errors import InputError
from dsp.free_space import IMPEDANCE_OHM

MOST_LAYERS = 16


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


class Response(NamedTuple):
    """To a sheet of current in the metal's plane. The first axis is TE, TM."""

    impedance_ohm: Complexes  # minus the tangential field there, over the current
    transfer: Complexes  # the field on top of the cover, over the field there


@dataclass(frozen=True)
class Stack:
    """A ground plane, the substrate, the metal, the cover, then air. Layers are listed upwards."""

    substrate: tuple[Layer, ...]
    cover: tuple[Layer, ...] = ()

    def __post_init__(self) -> None:
        if not self.substrate or len(self.layers) > MOST_LAYERS:
            raise InputError(f"a board has a substrate, and at most {MOST_LAYERS} layers in all")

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

    def response(self, k0: complex, transverse: Complexes) -> Response:
        """`transverse` is the wavenumber along the board over `k0`, which may be complex."""
        squared = transverse**2
        first, *others = self.substrate
        admittance, decay = _line(first.permittivity, squared)
        shorted = admittance / np.tanh(decay * k0 * first.height_m)
        below, _ = _through(others, shorted, k0, squared)
        above, transfer = _through(reversed(self.cover), _line(1, squared)[0], k0, squared)
        return Response(IMPEDANCE_OHM / (below + above), transfer)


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
