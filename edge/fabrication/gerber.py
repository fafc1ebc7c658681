"""Gerber X2 layers of an etched tag, each seen from above."""

import re

from dsp.errors import InputError
from dsp.layout import Feature
from edge.fabrication.drawing import Drawing, Point

_LONGEST_MM = 9999  # four digits before the point
_UNITS_PER_MM = 10**6
_OUTLINE_PEN_MM, _LEGEND_PEN_MM = 0.05, 0.25
_BARE_END_MM = 5.0
_STROKE_MM = 1.5
# Seven-segment digits, as paths through corners numbered in reading order: 0 1 / 2 3 / 4 5.
_DIGIT_PATHS = (
    "01540",
    "15",
    "013245",
    "0132354",
    "02315",
    "102354",
    "104532",
    "015",
    "2015423",
    "451023",
)


def top_copper(drawing: Drawing) -> bytes:
    sections = [drawing.corners(section) for section in drawing.layout.features]
    return _layer(drawing, "Copper,L1,Top", _regions(sections))


def ground_plane(drawing: Drawing) -> bytes:
    return _layer(drawing, "Copper,L2,Bot", _regions([drawing.blank_corners()]))


def top_mask(drawing: Drawing) -> bytes:
    """A mask layer draws its openings. This one is all opening: lacquer would detune the strip."""
    board = _regions([drawing.blank_corners()], "Material")
    return _layer(drawing, "Soldermask,Top", board, "Negative")


def bottom_mask(drawing: Drawing) -> bytes:
    """Open at both ends, where the connector and the load are soldered to ground."""
    starts_mm = (0, drawing.layout.length_mm - _BARE_END_MM)
    ends = [drawing.corners(Feature(x, _BARE_END_MM, drawing.layout.width_mm)) for x in starts_mm]
    return _layer(drawing, "Soldermask,Bot", _regions(ends, "Material"), "Negative")


def bottom_legend(drawing: Drawing) -> bytes:
    """The ID, on the back where ink detunes nothing, and so mirrored. Boards look all alike."""
    digits, layout = str(drawing.tag_id), drawing.layout
    stroke_mm = min(_STROKE_MM, layout.width_mm / 3)
    commands = [f"%ADD10C,{_LEGEND_PEN_MM}*%", "D10*"]
    for place, digit in enumerate(digits):
        left_mm = layout.length_mm / 2 + 1.6 * stroke_mm * (len(digits) / 2 - place)
        corners = (divmod(int(corner), 2) for corner in _DIGIT_PATHS[int(digit)])
        commands += _path(
            [
                (left_mm - stroke_mm * x, layout.width_mm / 2 + stroke_mm * (1 - y))
                for y, x in corners
            ]
        )
    return _layer(drawing, "Legend,Bot", commands)


def board_outline(drawing: Drawing) -> bytes:
    pen = ["%TA.AperFunction,Profile*%", f"%ADD10C,{_OUTLINE_PEN_MM}*%", "%TD*%", "D10*"]
    return _layer(drawing, "Profile,NP", [*pen, *_closed_path(drawing.blank_corners())])


def _layer(
    drawing: Drawing, function: str, commands: list[str], polarity: str = "Positive"
) -> bytes:
    if drawing.is_machined:
        raise InputError(f"{drawing.family} tags are machined, not etched: save as .dxf or .svg")
    if drawing.layout.length_mm > _LONGEST_MM:
        raise InputError(f"the tag is longer than the {_LONGEST_MM} mm that this Gerber can hold")
    # "*" and "%" would end a comment.
    comments = (re.sub(r"[^ -~]|[*%]", " ", text) for text in [drawing.title, *drawing.notes])
    lines = [
        *(f"G04 {comment}*" for comment in comments),
        f"%TF.FileFunction,{function}*%",
        f"%TF.FilePolarity,{polarity}*%",
        "%FSLAX46Y46*%",
        "%MOMM*%",
        "%LPD*%",
        "G01*",
        *commands,
        "M02*",
    ]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _regions(shapes: list[list[Point]], function: str = "Conductor") -> list[str]:
    regions = [line for corners in shapes for line in ["G36*", *_closed_path(corners), "G37*"]]
    return [f"%TA.AperFunction,{function}*%", *regions, "%TD*%"]


def _closed_path(corners: list[Point]) -> list[str]:
    return _path([*corners, corners[0]])


def _path(points: list[Point]) -> list[str]:
    return [
        f"X{round(x * _UNITS_PER_MM)}Y{round(y * _UNITS_PER_MM)}{'D01' if index else 'D02'}*"
        for index, (x, y) in enumerate(points)
    ]
