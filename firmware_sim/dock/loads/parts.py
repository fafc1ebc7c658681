"""The pieces from which loads are built, and how strongly each kind echoes at 4 GHz.

A strength is a scattering length: the root of a radar cross-section. Each piece has two. The
copolar one is what a single antenna would see, and the crossed one what the door's pair sees.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from dsp.arrays import Complexes, Reals
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.dock.propagation import MIDBAND_WAVELENGTH_M

# Of a long upright member only one Fresnel zone echoes: the one level with the antennas, 1 m away.
_ZONE_M = math.sqrt(MIDBAND_WAVELENGTH_M * 1.0 / 2)
# Edges and wires echo only the field along them, so a pair that leans 45 degrees sees half.
EDGE_M = _ZONE_M / math.sqrt(math.pi) / 2
_WIRE_RADIUS_M = 0.002
_WIRE_LOG = math.log(MIDBAND_WAVELENGTH_M / (1.78 * math.pi * _WIRE_RADIUS_M))
WIRE_M = _ZONE_M * math.sqrt(math.pi / (math.pi**2 / 4 + _WIRE_LOG**2)) / 2
_SMOOTH_CROSSED = 0.1  # smooth, round things keep the polarisation nearly whole


@dataclass(frozen=True)
class Surface:
    """Something broad and upright, which mirrors the antennas and hides what is behind it."""

    from_m: float
    to_m: float
    depth_m: float
    reflection: float  # against metal
    opacity: float  # the share of an echo from behind that it takes away


@dataclass(frozen=True, eq=False)
class Parts:
    """x is ahead of the middle of the load, y behind its tags, and z above the antennas."""

    places_m: Reals = field(default_factory=lambda: np.zeros((0, 3)))
    crossed_m: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    copolar_m: Complexes = field(default_factory=lambda: np.zeros(0, complex))
    surfaces: tuple[Surface, ...] = ()

    def __add__(self, other: "Parts") -> "Parts":
        return Parts(
            np.r_[self.places_m, other.places_m],
            np.r_[self.crossed_m, other.crossed_m],
            np.r_[self.copolar_m, other.copolar_m],
            self.surfaces + other.surfaces,
        )

    def scaled(self, factor: Reals | float) -> "Parts":
        return replace(self, crossed_m=factor * self.crossed_m, copolar_m=factor * self.copolar_m)

    def headed(self, sign: int, skew_rad: float) -> "Parts":
        """In the door's own axes, for a load that goes this way."""
        places_m = self.places_m * [sign, 1, 1]
        places_m[:, 1] += skew_rad * places_m[:, 0]
        ends_m = [sorted([sign * surface.from_m, sign * surface.to_m]) for surface in self.surfaces]
        surfaces = (
            replace(surface, from_m=from_m, to_m=to_m)
            for surface, (from_m, to_m) in zip(self.surfaces, ends_m, strict=True)
        )
        return replace(self, places_m=places_m, surfaces=tuple(surfaces))


def surface(from_m: float, to_m: float, depth_m: float, reflection: float, opacity: float) -> Parts:
    return Parts(surfaces=(Surface(from_m, to_m, depth_m, reflection, opacity),))


def edges(x_m: ArrayLike, y_m: ArrayLike, length_m: float = EDGE_M) -> Parts:
    """Upright edges or wires. They echo in step, so a row of them has a grating's lobes."""
    return _uprights(x_m, y_m, length_m, length_m)


def corners(x_m: ArrayLike, y_m: ArrayLike, side_m: float) -> Parts:
    """Upright inside corners, which turn a leaning wave right into the other antenna.

    A dihedral's 8 pi (side x height / wavelength)^2 holds at its best aspect; half is typical.
    """
    best_m = math.sqrt(8 * math.pi) * side_m * _ZONE_M / MIDBAND_WAVELENGTH_M
    return _uprights(x_m, y_m, best_m / 2, _SMOOTH_CROSSED * best_m / 2)


def cylinders(x_m: ArrayLike, y_m: ArrayLike, radius_m: float, reflection: float = 1.0) -> Parts:
    """Upright, with a cross-section of 2 pi radius x height^2 / wavelength."""
    length_m = -reflection * _ZONE_M * math.sqrt(2 * math.pi * radius_m / MIDBAND_WAVELENGTH_M)
    return _uprights(x_m, y_m, _SMOOTH_CROSSED * length_m, length_m)


def jumble(
    rng: np.random.Generator,
    count: int,
    from_m: tuple[float, float, float],
    to_m: tuple[float, float, float],
    radius_m: float,
    reflection: float = 1.0,
) -> Parts:
    """Irregular things at random in a box. Each echoes as a ball would, and a third is crossed."""
    length_m = reflection * math.sqrt(math.pi) * radius_m
    places_m = rng.uniform(from_m, to_m, (count, 3))
    return Parts(
        places_m, complex_noise(rng, length_m / 3, count), complex_noise(rng, length_m, count)
    )


def _uprights(x_m: ArrayLike, y_m: ArrayLike, crossed_m: float, copolar_m: float) -> Parts:
    places_m = np.column_stack(np.broadcast_arrays(np.atleast_1d(x_m), y_m, 0.0))
    count = len(places_m)
    return Parts(places_m, np.full(count, crossed_m, complex), np.full(count, copolar_m, complex))
