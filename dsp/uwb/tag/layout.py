"""A uwb tag on one board: the antenna above, and below it the delay line and the sections."""

from collections.abc import Sequence

from dsp.errors import InputError
from dsp.layout import Feature, Layout
from dsp.line.board.microstrip import (
    board_house_notes,
    laminate,
    laminate_warnings,
    mask_over,
    strip_sizes,
)
from dsp.line.code import LEVELS_OHM, PORT_OHM
from dsp.line.settings import LineSettings
from dsp.pcb.board import Artwork, Board, Label, rectangle
from dsp.pcb.footprints import load
from dsp.uwb.settings import UwbSettings
from dsp.uwb.tag.layout_antenna import antenna, backing
from dsp.uwb.tag.layout_meander import meander

_TRIM_OHM = LEVELS_OHM[-1]
_TAIL_MM = 2.5  # of 50 ohm strip between the last section and the load
_LOST_IN_BENDS = 3.5  # in thicknesses of the laminate: see Route.advance
_MAX_HEIGHT_MM = 1.6
_VACUUM_OHM, _LIGHT_MM_S = 376.73, 299.792e9
# Laminates near enough to the one on which antenna and meander were solved.
_PROVEN_EPS_R, _PROVEN_HEIGHT_MM = (3.3, 3.8), (0.7, 0.85)
_MAX_TAN_D = 0.008

# The legend stands in the two corners beside the antenna, where there is no copper.
_CORNER_WIDTH_MM, _CORNER_HEIGHT_MM = 50.0, 40.0
_ARROW = (12j, -7 + 2j, -2.5 + 2j, -2.5 - 6j, 2.5 - 6j, 2.5 + 2j, 7 + 2j)

_Piece = tuple[float, float, float]  # start and stop along the route, and width


def uwb_layout(impedances_ohm: Sequence[int], settings: UwbSettings | None = None) -> Layout:
    settings = settings or UwbSettings()
    line, tag_format = settings.line, settings.tag_format
    if line.height_mm > _MAX_HEIGHT_MM:
        raise InputError(
            f"height_mm: a uwb tag needs a laminate of {_MAX_HEIGHT_MM} mm at most, "
            "and one near 0.8 mm is best"
        )
    sizes = strip_sizes(line)
    feed_mm, half_wave_mm = sizes[PORT_OHM]
    # A wave goes there and back along a half wave of strip in one period.
    straight_delay_mm = tag_format.delay_s * line.design_hz * half_wave_mm
    longest_mm = straight_delay_mm + tag_format.sections * sizes[LEVELS_OHM[-1]][1] + _TAIL_MM
    longest_mm += _LOST_IN_BENDS * line.height_mm
    rows = meander(tag_format.number, straight_delay_mm, longest_mm, line.height_mm)
    route, size = rows.route, rows.size
    pieces = [(0.0, route.advance(0, straight_delay_mm, field_width_mm(line, PORT_OHM)), feed_mm)]
    for ohm in impedances_ohm:
        start_mm, (width_mm, length_mm) = pieces[-1][1], sizes[ohm]
        stop_mm = route.advance(start_mm, length_mm, field_width_mm(line, ohm))
        pieces.append((start_mm, stop_mm, width_mm))
    end_mm = pieces[-1][1] + _TAIL_MM
    pieces.append((pieces[-1][1], end_mm, feed_mm))

    delay_line = _trimmed(pieces[0], rows.trims_mm, sizes[_TRIM_OHM][0])
    strip = route.outline([*delay_line, *pieces[1:]])
    if pieces[-1][0] < route.bends_mm[-1][1]:
        raise InputError("on this laminate the strip ends before its last row: use a thinner one")
    termination = load(feed_mm, line.height_mm).moved(route.at(end_mm)[0])
    mask = mask_over(line, rectangle(0, 0, size.real, size.imag))
    board = Board(
        antenna(feed_mm, size) + Artwork(strip=(strip,)) + termination + _legend(size) + mask,
        narrowest_strip_mm=sizes[LEVELS_OHM[-1]][0],
        feature_centres=tuple(route.at((start + stop) / 2)[0] for start, stop, _ in pieces),
        backing=backing(size),
    )
    names = ["delay", *[""] * len(impedances_ohm), "load"]
    features = tuple(
        Feature(round(start, 3), round(stop - start, 3), width, label=f"{ohm} ohm", name=name)
        for (start, stop, width), ohm, name in zip(
            pieces, [PORT_OHM, *impedances_ohm, PORT_OHM], names, strict=True
        )
    )
    notes = (
        *board_house_notes(line),
        "The narrow pieces in the first four turns, and the neck in the ground, are meant.",
        "Stick the bar to the bare band of ground, and to the plate, with conductive tape.",
        "Mount the tag with its arrow up and its strip towards the reader.",
    )
    blank_mm = (size.real, size.imag, line.height_mm)
    return Layout("etched", laminate(line), *blank_mm, features, notes, board, _warnings(line))


def _trimmed(
    delay_line: _Piece, trims_mm: Sequence[tuple[float, float]], trim_width_mm: float
) -> list[_Piece]:
    start_mm, stop_mm, width_mm = delay_line
    pieces = []
    for trim_start_mm, trim_stop_mm in trims_mm:
        pieces += [
            (start_mm, trim_start_mm, width_mm),
            (trim_start_mm, trim_stop_mm, trim_width_mm),
        ]
        start_mm = trim_stop_mm
    return [*pieces, (start_mm, stop_mm, width_mm)]


def field_width_mm(line: LineSettings, ohm: int) -> float:
    """Of the parallel plates that have this strip's impedance and speed."""
    speed_share = 2 * strip_sizes(line)[ohm][1] * line.design_hz / _LIGHT_MM_S
    return _VACUUM_OHM * speed_share * line.height_mm / ohm


def _warnings(line: LineSettings) -> tuple[str, ...]:
    warnings = laminate_warnings(line)
    limits = ((line.eps_r, _PROVEN_EPS_R), (line.height_mm, _PROVEN_HEIGHT_MM))
    if not all(low <= figure <= high for figure, (low, high) in limits):
        warnings += (
            "the antenna and the meander were solved on 0.813 mm RO4003C, which this laminate is "
            "unlike: read a few tags before ordering a batch",
        )
    if line.tan_d > _MAX_TAN_D:
        warnings += (
            "this laminate loses too much of the code: on FR-4, of tan d 0.02, simulated tags "
            "hardly read even at 0.5 m",
        )
    return warnings


def _legend(size: complex) -> Artwork:
    half = complex(_CORNER_WIDTH_MM, _CORNER_HEIGHT_MM) / 2
    left = complex(half.real, size.imag - half.imag)
    right = complex(size.real - half.real, left.imag)
    corner = rectangle(-half.real, -half.imag, half.real, half.imag)
    return Artwork(
        top_masked=tuple(tuple(centre + point for point in corner) for centre in (left, right)),
        top_marks=(tuple(right + 2j + point for point in _ARROW),),
        labels=(
            Label("uwb tag", left + 7j, 3.5, "top"),
            Label("{id}", left - 3j, 5, "top"),
            Label("UP", right - 10j, 5, "top"),
        ),
    )
