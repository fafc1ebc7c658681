"""Metal drawn on a grid of equal cells, and its feed."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.errors import InputError

Cells = NDArray[np.bool_]


class Gap(NamedTuple):
    """One volt spread evenly over a rectangle. Its spans are in m from the grid's corner."""

    axis: int  # of the field: 0 for x, 1 for y
    spans_m: tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Shape:
    metal: Cells  # (cells along x, cells along y)
    cell_m: tuple[float, float]
    gap: Gap | None = None

    def __post_init__(self) -> None:
        if not all(1e-6 <= side_m <= 100 for side_m in self.size_m):
            raise InputError("the metal must be from 0.001 mm to 100 m long and wide")

    @property
    def size_m(self) -> tuple[float, float]:
        return self.metal.shape[0] * self.cell_m[0], self.metal.shape[1] * self.cell_m[1]

    @property
    def joints(self) -> tuple[Cells, Cells]:
        """Where a cell and the next along x, or along y, are both metal: one rooftop each."""
        return self.metal[:-1] & self.metal[1:], self.metal[:, :-1] & self.metal[:, 1:]

    @property
    def has_narrow_trace(self) -> bool:
        """Is some of the metal a single cell wide?"""
        padded = np.pad(self.metal, 1)
        left, right = padded[:-2, 1:-1], padded[2:, 1:-1]
        below, above = padded[1:-1, :-2], padded[1:-1, 2:]
        return bool((self.metal & ~((left | right) & (below | above))).any())

    def split(self, times: tuple[int, int]) -> "Shape":
        """The same metal, with each cell cut so many times along x and along y."""
        metal = self.metal.repeat(times[0], axis=0).repeat(times[1], axis=1)
        cell_m = self.cell_m[0] / times[0], self.cell_m[1] / times[1]
        return replace(self, metal=metal, cell_m=cell_m)

    def unknowns(self, times: tuple[int, int] = (1, 1)) -> int:
        """The rooftops that `split(times)` would have, without building it."""
        along_x, along_y = times
        inside = (along_x - 1) * along_y + along_x * (along_y - 1)
        joints_x, joints_y = (int(joint.sum()) for joint in self.joints)
        return int(self.metal.sum()) * inside + joints_x * along_y + joints_y * along_x


def rectangle(length_m: float, width_m: float, gap_m: float, feed_offset_m: float = 0.0) -> Shape:
    """One cell, with a gap right across at `feed_offset_m` from the middle."""
    start_m = length_m / 2 + feed_offset_m - gap_m / 2
    gap = Gap(0, ((start_m, start_m + gap_m), (0.0, width_m)))
    shape = Shape(np.ones((1, 1), dtype=bool), (length_m, width_m), gap)
    if not (gap_m >= 1e-7 and 0 < start_m < length_m - gap_m):
        raise InputError("the feed gap must be 0.0001 mm or longer, and lie within the length")
    return shape
