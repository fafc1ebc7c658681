"""A mesh turns a curved strip into a staircase, which is slower. This undoes that.

The error falls only in proportion to the cell, so no mesh that can be afforded is rid of it:
benchmarks.full_wave.bends measures it. Under each bend the laminate's permeability and
permittivity are changed, to give the strip back its inductance and capacitance.
"""

import itertools
from typing import Any

import numpy as np
import shapely

_BESIDE_MM = 2.2  # of the laminate that is changed, from each edge of the strip
# The changes are for each mm of cell. That of the permeability goes by the strip's width.
_WIDTHS_MM = (0.912, 1.775, 3.049)
_MU_CHANGES = (-0.58, -0.35, -0.32)
_EPS_CHANGE = -0.135


def bend_corrections(strip: Any, cell_mm: float) -> list[tuple[list[Any], float, float]]:
    """For each bend: its outline, the share of its permittivity to keep, and its permeability."""
    chords = [
        shapely.LineString([start, stop])
        for polygon in shapely.get_parts(strip)
        for start, stop in itertools.pairwise(np.array(polygon.exterior.coords))
        if np.abs(stop - start).min() > 1e-5
    ]
    if not chords:
        return []
    curves = shapely.line_merge(shapely.union_all(chords))
    corrections = []
    for bend in shapely.get_parts(curves.buffer(_BESIDE_MM, cap_style="flat")):
        width_mm = 2 * (strip & bend).area / (curves & bend.buffer(0.01)).length
        eps_share = 1 + cell_mm * _EPS_CHANGE
        mu_r = 1 + cell_mm * float(np.interp(width_mm, _WIDTHS_MM, _MU_CHANGES))
        corrections.append((list(bend.simplify(0.03).exterior.coords)[:-1], eps_share, mu_r))
    return corrections
