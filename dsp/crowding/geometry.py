"""Where equal straight dipoles lie, and how near they come to each other."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.errors import InputError

MAX_DIPOLES = 2000


@dataclass(frozen=True)
class Dipole:
    length_m: float = 0.17
    diameter_m: float = 0.3e-6

    def __post_init__(self) -> None:
        if not 1e-4 <= self.length_m <= 100:
            raise InputError("a dipole's length must be from 0.0001 to 100 m")
        if not 1e-8 <= self.diameter_m / self.length_m <= 0.02:
            raise InputError("a dipole's diameter must be from 1e-8 to 0.02 of its length")


class DipoleLayout(NamedTuple):
    centres_m: Reals  # (..., dipoles, 3)
    axes: Reals  # unit vectors, the same shape

    @classmethod
    def placed(
        cls, x_m: Reals, y_m: Reals, angle: Reals, z_m: Reals | float = 0, tilt: Reals | float = 0
    ) -> Self:
        """`angle` turns from x towards y, and `tilt` from there up towards z; both in radians."""
        axes = np.cos(angle) * np.cos(tilt), np.sin(angle) * np.cos(tilt), np.sin(tilt)
        return cls(*(np.stack(np.broadcast_arrays(*v), axis=-1) for v in ((x_m, y_m, z_m), axes)))

    @property
    def size(self) -> int:
        return int(self.centres_m.shape[-2])


class Pairs(NamedTuple):
    """A second dipole as a first one sees it, in half lengths.

    The point s along the second is `height + cos * s` along the first one's axis. It is
    `sqrt(miss² + (side + sin * s)²)` from that axis.
    """

    height: Reals
    side: Reals
    miss_squared: Reals
    cos: Reals
    sin: Reals

    @classmethod
    def of(cls, offsets: Reals, first_axes: Reals, second_axes: Reals) -> Self:
        """`offsets` lead from the first centres to the second."""
        height, cos = np.vecdot(offsets, first_axes), np.vecdot(first_axes, second_axes)
        # Gram-Schmidt: what is left of the offset and of the second axis across the first axis.
        radial = offsets - height[..., None] * first_axes
        radial_axis = second_axes - cos[..., None] * first_axes
        sin = np.sqrt(np.vecdot(radial_axis, radial_axis))
        radial_axis /= np.where(sin, sin, 1)[..., None]
        side = np.vecdot(radial, radial_axis)
        radial -= side[..., None] * radial_axis
        return cls(height, side, np.vecdot(radial, radial), cos, sin)

    def take(self, chosen: Integers | slice) -> Self:
        return type(self)(*(values[chosen] for values in self))

    def distance(self, along: Reals) -> Reals:
        """From points on the second dipole to the first. Axes that `along` adds come first."""
        beyond = np.maximum(abs(self.height + self.cos * along) - 1, 0)
        squared: Reals = self.miss_squared + (self.side + self.sin * along) ** 2 + beyond**2
        return np.sqrt(squared)

    def facing(self, height: Reals) -> Reals:
        """The point of the second dipole that is nearest to a point on the first one's axis."""
        return _on_dipole((height - self.height) * self.cos - self.side * self.sin)

    def nearest(self) -> Reals:
        """The point of the second dipole that is nearest to the first."""
        crossing = _on_dipole(-self.side / np.maximum(self.sin, 1e-12))
        return self.facing(_on_dipole(self.height + self.cos * crossing))

    def clearance(self) -> Reals:
        return self.distance(self.nearest())


@lru_cache(maxsize=4)
def pair_indices(count: int) -> tuple[Integers, Integers]:
    first, second = np.triu_indices(count, 1)
    return first, second


def pairs_of(layout: DipoleLayout, dipole: Dipole) -> Pairs:
    """Each pair once, flattened layout by layout in the order of `pair_indices`."""
    if not 1 <= layout.size <= MAX_DIPOLES:
        raise InputError(f"a layout holds 1 to {MAX_DIPOLES} dipoles, not {layout.size}")
    first, second = pair_indices(layout.size)
    centres, axes = layout.centres_m * (2 / dipole.length_m), layout.axes
    offsets = centres.take(second, axis=-2) - centres.take(first, axis=-2)
    vectors = offsets, axes.take(first, axis=-2), axes.take(second, axis=-2)
    return Pairs.of(*(vector.reshape(-1, 3) for vector in vectors))


def _on_dipole(along: Reals) -> Reals:
    return np.minimum(np.maximum(along, -1), 1)
