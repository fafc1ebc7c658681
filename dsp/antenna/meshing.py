"""How finely to cut a shape when nobody says: as many times along x and along y, for `Analysis`."""

import math

from dsp.antenna.shape import Shape
from dsp.antenna.stack import Stack
from dsp.free_space import LIGHT_M_S

_CELLS = 160  # on the coarse mesh; about a second for a resonance
_MAX_CELLS_TO_WIDEN = 90  # drawn cells that are still quick to solve when each is cut in four
_CELLS_A_WAVELENGTH = 10


def patch_cuts(shape: Shape) -> tuple[int, int]:
    length_m, width_m = shape.size_m
    return 12, max(12, math.ceil(4 * width_m / length_m))


def dipole_cuts(shape: Shape) -> tuple[int, int]:
    length_m, width_m = shape.size_m
    across = 2 * min(max(round(8 * width_m / length_m), 2), 6)
    return 2 * round(_CELLS / across / 2), across


def drawn_cuts(shape: Shape) -> tuple[int, int]:
    cells = int(shape.metal.sum())
    # Two cells across a trace give the same answer as one, which would hide the error at its edges.
    least = 2 if shape.has_narrow_trace and cells <= _MAX_CELLS_TO_WIDEN else 1
    cuts = max(least, round(math.sqrt(_CELLS / cells)))
    return cuts, cuts


def resolving(cuts: tuple[int, int], shape: Shape, stack: Stack, top_hz: float) -> tuple[int, int]:
    """`cuts`, or more if the wavelength at `top_hz` needs it."""
    per_m = _CELLS_A_WAVELENGTH * top_hz * stack.index_at_metal / LIGHT_M_S
    along_x, along_y = (math.ceil(cell_m * per_m) for cell_m in shape.cell_m)
    return max(cuts[0], along_x), max(cuts[1], along_y)
