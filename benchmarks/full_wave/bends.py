"""A mesh turns a bend into a staircase. How far does that slow the strip, and move its impedance?

python -m benchmarks.full_wave.bends [--uncorrected] CELL_MM...

A shorted strip that is all bends is solved beside a straight one. The errors are against the
bends' design, which a finer and finer mesh must come to.
"""

import argparse
import json
import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.optimize import least_squares

from benchmarks.full_wave.line import FREQUENCY_HZ, line_model
from benchmarks.full_wave.mesh import nearest
from benchmarks.full_wave.model import solve
from benchmarks.full_wave.written_board import WrittenBoard
from dsp.arrays import Reals
from dsp.line.board.microstrip import strip_sizes, strip_waves
from dsp.line.code import PORT_OHM
from dsp.pcb.route import Route
from dsp.uwb.settings import UwbSettings
from dsp.uwb.tag.layout import field_width_mm

_SETTINGS = UwbSettings(format=2)
_RADIUS_MM, _BENDS, _LEAD_MM, _MARGIN_MM = 4.5, 6, 3.0, 5.0
_ARCS_MM = _BENDS * _RADIUS_MM * math.pi / 2


@dataclass(frozen=True)
class _TestPiece(WrittenBoard):
    start: complex

    @property
    def feed(self) -> complex:
        return self.start


def _stairs() -> Route:
    """Down, right, down and so on."""
    end_mm, middle_mm = _LEAD_MM + _RADIUS_MM, 2 * _RADIUS_MM
    runs_mm = [end_mm, *(_BENDS - 1) * [middle_mm], end_mm]
    corners = np.cumsum([0, *(run_mm * (1 if k % 2 else -1j) for k, run_mm in enumerate(runs_mm))])
    return Route(corners.tolist(), _BENDS * [_RADIUS_MM])


def _fitted(route: Route, ohm: int, cell_mm: float, corrected: bool) -> tuple[float, float]:
    """The length in mm and the impedance in ohm of the straight strip that reflects alike."""
    width_mm, height_mm = strip_sizes(_SETTINGS.line)[ohm][0], _SETTINGS.height_mm
    end = route.at(route.length_mm)[0]
    start = complex(_MARGIN_MM, _MARGIN_MM - end.imag)
    end += start
    corners = start + np.array(route.outline([(0, route.length_mm, width_mm)]))
    outline = shapely.box(0, 0, end.real + _MARGIN_MM, start.imag + _MARGIN_MM)
    strip = shapely.Polygon(np.c_[corners.real, corners.imag])
    ground = outline.buffer(-0.5, join_style="mitre")
    model = line_model(
        _TestPiece(outline, strip, ground, [], [], [], _SETTINGS, start), cell_mm, corrected
    )
    short_y = nearest(model["mesh"][1], end.imag + cell_mm / 3)
    short = [[end.real - width_mm / 2, short_y, 0], [end.real + width_mm / 2, short_y, height_mm]]
    model |= {"load_blocks": [short], "duration_s": 2.4e-9, "fade_s": 0.2e-9}
    s11 = solve(model)["s11"]
    gamma = strip_waves(_SETTINGS.line, np.array([width_mm]), FREQUENCY_HZ)[1][0]

    def phase_error(unknowns: Reals) -> Reals:
        length_mm, line_ohm, port_nh = unknowns
        seen = line_ohm * np.tanh(gamma * length_mm) + 2j * np.pi * FREQUENCY_HZ * port_nh * 1e-9
        return np.asarray(np.angle(s11 * (seen + PORT_OHM) / (seen - PORT_OHM)))

    length_mm, line_ohm, _ = least_squares(phase_error, [route.length_mm + 1, ohm, 0]).x
    return length_mm + short_y - end.imag, line_ohm


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells_mm", type=float, nargs="+")
    parser.add_argument("--ohm", type=int, nargs="+", default=[72, 50, 35])
    parser.add_argument("--uncorrected", action="store_true", help="see `staircase`")
    given = parser.parse_args()
    stairs = _stairs()
    routes = (stairs, Route([0, -1j * stairs.length_mm], []))
    for cell_mm in given.cells_mm:
        for ohm in given.ohm:
            (bent_mm, bent_ohm), (straight_mm, straight_ohm) = (
                _fitted(route, ohm, cell_mm, not given.uncorrected) for route in routes
            )
            # A true bend's impedance falls by the same share as its delay.
            design = -((field_width_mm(_SETTINGS.line, ohm) / _RADIUS_MM) ** 2) / 24
            errors = {
                "delay_error": (bent_mm - straight_mm) / _ARCS_MM - design,
                "impedance_error": bent_ohm / straight_ohm - 1 - design,
                "straight_ohm": straight_ohm,
            }
            rounded = {name: round(error, 3) for name, error in errors.items()}
            print(json.dumps({"cell_mm": cell_mm, "ohm": ohm, **rounded}), flush=True)


if __name__ == "__main__":
    main()
