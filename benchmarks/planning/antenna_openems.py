"""Fed patches in openEMS (FDTD), as references for `echodock antenna patch`.

    /usr/bin/python3 benchmarks/planning/antenna_openems.py > tests/dsp/antenna/openems_patches.csv

It needs Debian's python3-openems, and nothing of echodock. Metal is perfect, and the board and the
ground run into the absorbing boundary. Each patch takes a few minutes on one core.
"""

import os
import tempfile
from typing import Any, NamedTuple

import numpy as np

EDGE_CELL_MM, COARSEST_MM, MARGIN_MM = 0.3, 3.0, 45.0
EPS_0 = 8.854e-12
POST_IN_DIAMETERS = 1 / 1.18  # the side of a square post that acts as a round one


class Patch(NamedTuple):
    length_mm: float
    width_mm: float
    eps_r: float
    tan_d: float
    height_mm: float
    feed: str  # "probe" or "edge"
    offset_mm: float  # from the middle
    feed_width_mm: float  # the probe's diameter, or the microstrip's width
    middle_hz: float


PATCHES = [
    Patch(29, 38, 4.4, 0.02, 1.6, "probe", 7, 1.27, 2.36e9),
    Patch(29, 38, 4.4, 0.02, 1.6, "edge", 14.5, 3.0, 2.36e9),
]


def metal_edges(half_mm: float) -> list[float]:
    """A third of a cell inside the metal and two thirds outside, as its singular field needs."""
    lines = [half_mm - EDGE_CELL_MM / 3, half_mm + 2 * EDGE_CELL_MM / 3]
    return [*lines, *(-line for line in lines)]


def build(patch: Patch, solver: Any, scene: Any) -> Any:
    """Draws the patch, and gives its port."""
    x_mm, y_mm, z_mm = patch.length_mm / 2, patch.width_mm / 2, patch.height_mm
    far = [x_mm + MARGIN_MM, y_mm + MARGIN_MM, z_mm + MARGIN_MM]
    lines = {
        "x": [-far[0], *metal_edges(x_mm), far[0]],
        "y": [-far[1], *metal_edges(y_mm), far[1]],
        "z": [*np.linspace(0, z_mm, 7), far[2]],
    }
    half_mm = patch.feed_width_mm / 2
    if patch.feed == "probe":
        half_mm *= POST_IN_DIAMETERS
        lines["x"] += list(patch.offset_mm + np.array([-half_mm, 0, half_mm]))
        lines["y"] += [-half_mm, 0, half_mm]
    else:
        lines["y"] += [0, *metal_edges(half_mm)]
    grid = scene.GetGrid()
    grid.SetDeltaUnit(1e-3)
    for axis, fixed in lines.items():
        grid.AddLine(axis, fixed)
    grid.SmoothMeshLines("all", COARSEST_MM, 1.4)
    conductivity = 2 * np.pi * patch.middle_hz * EPS_0 * patch.eps_r * patch.tan_d
    board = scene.AddMaterial("board", epsilon=patch.eps_r, kappa=conductivity)
    board.AddBox([-far[0], -far[1], 0], [far[0], far[1], z_mm])
    metal = scene.AddMetal("metal")
    metal.AddBox([-x_mm, -y_mm, z_mm], [x_mm, y_mm, z_mm], priority=10)
    if patch.feed == "edge":
        start, stop = [-far[0], -half_mm, z_mm], [-x_mm, half_mm, 0]
        shifts = {"FeedShift": 26, "MeasPlaneShift": MARGIN_MM - 9}
        return solver.AddMSLPort(1, metal, start, stop, "x", "z", excite=-1, priority=10, **shifts)
    near, beyond, foot_mm = patch.offset_mm - half_mm, patch.offset_mm + half_mm, z_mm / 6
    metal.AddBox([near, -half_mm, foot_mm], [beyond, half_mm, z_mm], priority=10)
    return solver.AddLumpedPort(1, 50, [near, -half_mm, 0], [beyond, half_mm, foot_mm], "z", 1)


def impedances_ohm(patch: Patch, frequency_hz: Any) -> Any:
    from CSXCAD import ContinuousStructure  # type: ignore[import-not-found]
    from openEMS import openEMS  # type: ignore[import-not-found]

    solver, scene = openEMS(NrTS=40_000, EndCriteria=1e-5), ContinuousStructure()
    solver.SetCSX(scene)
    solver.SetGaussExcite(patch.middle_hz, 0.6 * patch.middle_hz)
    solver.SetBoundaryCond([*["PML_8"] * 4, "PEC", "PML_8"])
    port = build(patch, solver, scene)
    with tempfile.TemporaryDirectory() as folder:
        solver.Run(folder, numThreads=1)
        os.chdir("/")
        port.ReadUIData(folder, frequency_hz)
    impedance_ohm = port.uf_tot / port.if_tot
    if patch.feed == "probe":
        return impedance_ohm
    # Along the microstrip, from where it is measured to the patch's edge.
    tangent = 1j * np.tan(port.beta * (MARGIN_MM - port.measplane_shift) / 1e3)
    line_ohm = port.Z_ref
    return line_ohm * (impedance_ohm - line_ohm * tangent) / (line_ohm - impedance_ohm * tangent)


def main() -> None:
    vars(np).update(int=int, float=float, complex=complex)  # openEMS 0.0.35 still uses these
    table = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # the solver talks on standard output
    print(*Patch._fields[:-1], "peak_hz,peak_re_ohm,peak_im_ohm,bandwidth_hz", sep=",", file=table)
    for patch in PATCHES:
        frequency_hz = patch.middle_hz * np.linspace(0.85, 1.15, 601)
        z_ohm = impedances_ohm(patch, frequency_hz)
        peak = z_ohm.real.argmax()
        band_hz = np.ptp(frequency_hz[z_ohm.real >= z_ohm.real[peak] / 2])
        found = frequency_hz[peak], z_ohm.real[peak], z_ohm.imag[peak], band_hz
        print(*patch[:-1], *(f"{value:.5g}" for value in found), sep=",", file=table)


if __name__ == "__main__":
    main()
