"""The uwb tag's meander, from the feed to the load, with its bends, vias, resistors and loss.

python -m benchmarks.full_wave.line ID OUT.s1p [--sections 20] [--cell-mm 0.23] [--uncorrected]
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.full_wave.mesh import beyond, board_lines, graded
from benchmarks.full_wave.model import (
    CHIP_HEIGHT_MM,
    STRIP_SIEMENS_PER_M,
    board_model,
    feed_port,
    lining,
    load_model,
    solve,
    solved_from,
    split_at_feed,
)
from benchmarks.full_wave.staircase import bend_corrections
from benchmarks.full_wave.written_board import WrittenBoard, written_board
from dsp.uwb.tag.formats import FORMAT_2

FREQUENCY_HZ = np.linspace(2.4e9, 6.1e9, 371).round()
USUAL_CELL_MM = 0.32
_RINGING_S = 4e-9  # allowed after the load's echo
_AIR_BESIDE_MM, _AIR_ABOVE_MM, _AIR_BELOW_MM, _AIR_CELL_MM = (2, 6), 14.0, (2.0, 20.0), 6.0
# The walls are metal, and the one behind is the backing plate. The others are lined.
_LINING_NEPERS_PER_M, _LINING_CELL_MM = (20, 60, 140), 7.0
_LINING_MM = _LINING_CELL_MM * np.arange(1, len(_LINING_NEPERS_PER_M) + 1)


def line_model(board: WrittenBoard, cell_mm: float, corrected: bool) -> dict[str, Any]:
    _, top = split_at_feed(board)
    beside_mm = [*_AIR_BESIDE_MM, *(_AIR_BESIDE_MM[-1] + _LINING_MM)]
    mesh = [beyond(board_lines(board, top, axis, cell_mm), beside_mm) for axis in (0, 1)]
    mesh.append(_heights(board.settings.height_mm, cell_mm))
    tag_format = board.settings.tag_format
    return {
        **board_model(board, top, mesh),
        **load_model(board, mesh),
        "strip_siemens_per_m": STRIP_SIEMENS_PER_M,
        "bends": bend_corrections(top, cell_mm) if corrected else [],
        "port": feed_port(board, mesh),
        "boundaries": ["PEC"] * 6,
        "lining": lining(mesh, _LINING_NEPERS_PER_M, behind=False),
        "duration_s": tag_format.delay_s + tag_format.code_s + _RINGING_S,
        "fade_s": 0.7e-9,
        "frequency_hz": FREQUENCY_HZ.tolist(),
    }


def laminate_lines(height_mm: float, cell_mm: float) -> list[float]:
    """Through the laminate, and to the top of the resistors."""
    layers = round(height_mm / cell_mm + 0.2)
    return [*np.linspace(0, height_mm, layers + 1), height_mm + CHIP_HEIGHT_MM]


def _heights(height_mm: float, cell_mm: float) -> list[float]:
    wanted = [*laminate_lines(height_mm, cell_mm), _AIR_ABOVE_MM]
    lines = graded(wanted, [(height_mm, cell_mm)], cell_mm, _AIR_CELL_MM)
    return sorted([*lines, *(-np.array(_AIR_BELOW_MM)), *(_AIR_ABOVE_MM + _LINING_MM)])


def tag_arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("id", type=int)
    parser.add_argument("output", type=Path)
    parser.add_argument("--sections", type=int, default=FORMAT_2.sections)
    parser.add_argument("--cell-mm", type=float, default=USUAL_CELL_MM)
    parser.add_argument("--uncorrected", action="store_true", help="see `staircase`")
    return parser.parse_args()


def main() -> None:
    given = tag_arguments(__doc__)
    board = written_board(given.id, given.sections)
    s11 = solve(line_model(board, given.cell_mm, not given.uncorrected))["s11"]
    rows = [
        f"! openEMS: the meander of uwb tag {given.id}, {given.sections} sections, from its feed",
        f"! {solved_from(board, given.cell_mm)}",
        "# Hz S RI R 50",
        *(f"{hz:.0f} {s.real:.4f} {s.imag:.4f}" for hz, s in zip(FREQUENCY_HZ, s11, strict=True)),
    ]
    given.output.write_text("".join(f"{row}\n" for row in rows))


if __name__ == "__main__":
    main()
