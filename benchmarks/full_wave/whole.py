"""A whole uwb tag on its backing, lit from straight ahead by a plane wave that leans 45 degrees.

python -m benchmarks.full_wave.whole ID OUT.csv [--sections 20] [--cell-mm 0.23] [--uncorrected]

The file holds the scattering length in metres, referred to the board's back, in the crossed
polarisation and in the wave's own. The radar cross-section is 4 pi times its square.
"""

from typing import Any

import numpy as np

from benchmarks.full_wave.line import FREQUENCY_HZ, laminate_lines, tag_arguments
from benchmarks.full_wave.mesh import beyond, board_lines, graded
from benchmarks.full_wave.model import (
    STRIP_SIEMENS_PER_M,
    board_model,
    lining,
    load_model,
    solve,
    solved_from,
    split_at_feed,
)
from benchmarks.full_wave.staircase import bend_corrections
from benchmarks.full_wave.written_board import WrittenBoard, written_board

_AIR_CELL_MM, _ACROSS_BACKING_MM, _AIR_AHEAD_MM = 5.0, 5.0, 8.0
# From the tag outwards: the face that brings the wave in, the face that gathers the echo, and air.
_LIT_LINE, _FAR_LINE = 1, 3
_AIR_MM = (3.0, 7.0, 12.0, 17.0, 22.0)
_LINING_NEPERS_PER_M, _LINING_CELL_MM = (25, 80, 190), 7.0
_AFTER_CODE_S = 2.5e-9  # for the pulse's length and flight, and for the code to ring down


def whole_model(board: WrittenBoard, cell_mm: float, corrected: bool) -> dict[str, Any]:
    height_mm, corners = board.settings.height_mm, np.array(board.metal_blocks).reshape(-1, 3)
    across, upwards = (board_lines(board, board.top, axis, cell_mm) for axis in (0, 1))
    above = [upwards[-1], corners[:, 1].max()]
    upwards += graded(above, [(upwards[-1], 2 * cell_mm)], cell_mm, _AIR_CELL_MM)[1:]
    laminate = laminate_lines(height_mm, cell_mm)
    behind = corners[:, 2][corners[:, 2] < 0]
    fine = [(0, 2 * cell_mm), (height_mm, cell_mm)]
    depths = graded([*laminate, *behind, _AIR_AHEAD_MM], fine, cell_mm, _ACROSS_BACKING_MM)

    lining_mm = _AIR_MM[-1] + _LINING_CELL_MM * np.arange(1, len(_LINING_NEPERS_PER_M) + 1)
    outside_mm = [*_AIR_MM, *lining_mm]
    mesh = [beyond(lines, outside_mm) for lines in (across, upwards, depths)]

    def box(outside: int) -> list[list[float]]:
        inset = len(outside_mm) - 1 - outside
        return [[lines[inset] for lines in mesh], [lines[-1 - inset] for lines in mesh]]

    tag_format = board.settings.tag_format
    return {
        **board_model(board, board.top, mesh),
        **load_model(board, mesh),
        "strip_siemens_per_m": STRIP_SIEMENS_PER_M,
        "bends": bend_corrections(split_at_feed(board)[1], cell_mm) if corrected else [],
        "blocks": board.metal_blocks,
        "lit_box": box(_LIT_LINE),
        "far_box": box(_FAR_LINE),
        "boundaries": ["PEC"] * 6,
        "lining": lining(mesh, _LINING_NEPERS_PER_M, behind=True),
        "duration_s": tag_format.delay_s + tag_format.code_s + _AFTER_CODE_S,
        "frequency_hz": FREQUENCY_HZ.tolist(),
    }


def main() -> None:
    given = tag_arguments(__doc__)
    board = written_board(given.id, given.sections)
    answer = solve(whole_model(board, given.cell_mm, not given.uncorrected))
    rows = [
        f"# openEMS: the whole of uwb tag {given.id}, {given.sections} sections, in a plane wave",
        f"# {solved_from(board, given.cell_mm)}",
        "# frequency_hz,crossed_re_m,crossed_im_m,parallel_re_m,parallel_im_m",
        *(
            f"{hz:.0f},{crossed.real:.6f},{crossed.imag:.6f},{own.real:.4f},{own.imag:.4f}"
            for hz, crossed, own in zip(
                FREQUENCY_HZ, answer["crossed"], answer["parallel"], strict=True
            )
        ),
    ]
    given.output.write_text("".join(f"{row}\n" for row in rows))


if __name__ == "__main__":
    main()
