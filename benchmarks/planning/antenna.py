"""Time and check the antenna solver: python -m benchmarks.planning.antenna"""

import time

import numpy as np

from benchmarks.planning.crowding_nec import SEGMENTS, feed_amps
from dsp.antenna.analysis import Analysis
from dsp.antenna.meshing import dipole_cuts
from dsp.antenna.shape import rectangle
from dsp.antenna.stack import Layer, Stack
from dsp.crowding.geometry import Dipole, DipoleLayout
from edge.cli.output import progress

# Length, width and height in m, and a frequency in Hz.
AIR_DIPOLES = [(0.3, 0.002, 0.1, 500e6), (0.16, 0.001, 0.015, 950e6), (0.06, 0.001, 0.04, 2e9)]


def patch_row(cells: int) -> str:
    start_s = time.process_time()
    board = Stack((Layer(1.6e-3, 4.4, 0.02),))
    patch = rectangle(0.029, 0.038, 0.0029)
    found = Analysis(patch, board, (cells, cells), np.array([1.0, 0.0])).resonance
    assert found is not None
    return (
        f"{cells:5d} {found.frequency_hz / 1e6:9.1f} {found.mesh_error_hz / 1e6:11.1f}"
        f" {time.process_time() - start_s:6.2f}"
    )


def dipole_row(length_m: float, width_m: float, height_m: float, frequency_hz: float) -> str:
    """A strip acts as a wire of half its width in diameter."""
    wire = DipoleLayout.placed(np.zeros(1), np.zeros(1), np.zeros(1), height_m)
    cards = ["GN 1", "EK", f"EX 0 1 {SEGMENTS // 2 + 1} 0 1 0", "XQ"]
    nec_ohm = 1 / feed_amps(wire, Dipole(length_m, width_m / 2), frequency_hz, cards).item()
    start_s = time.process_time()
    strip = rectangle(length_m, width_m, width_m / 2)
    point = Analysis(strip, Stack((Layer(height_m, 1),)), dipole_cuts(strip)).at(frequency_hz)
    return (
        f"{length_m * 1e3:3g} x {width_m * 1e3:g} mm at {height_m * 1e3:3g} mm,"
        f" {frequency_hz / 1e6:4g} MHz: {point.z_in_ohm:.1f}"
        f" (mesh error {point.mesh_error_ohm:.1f}), nec2c {nec_ohm:.1f} ohm;"
        f" {time.process_time() - start_s:.1f} s"
    )


def main() -> None:
    print("A patch of 29 x 38 mm on FR-4\ncells       MHz  mesh error  CPU s")
    print(*(patch_row(cells) for cells in progress((6, 12, 16), "meshes")), sep="\n")
    print("Dipoles in air over ground, with the resonance search")
    print(*(dipole_row(*case) for case in progress(AIR_DIPOLES, "dipoles")), sep="\n")


if __name__ == "__main__":
    main()
