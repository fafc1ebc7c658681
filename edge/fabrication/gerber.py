"""Gerber X2 layers of an etched tag, each seen from above."""

import re

from dsp.errors import InputError
from edge.fabrication.drawing import Drawing, Point

_LONGEST_MM = 9999  # four digits before the point
_UNITS_PER_MM = 10**6
_OUTLINE_PEN_MM = 0.05


def top_copper(drawing: Drawing) -> bytes:
    sections = [drawing.corners(section) for section in drawing.layout.features]
    return _layer(drawing, "Copper,L1,Top", _regions(sections))


def ground_plane(drawing: Drawing) -> bytes:
    return _layer(drawing, "Copper,L2,Bot", _regions([drawing.blank_corners()]))


def board_outline(drawing: Drawing) -> bytes:
    pen = ["%TA.AperFunction,Profile*%", f"%ADD10C,{_OUTLINE_PEN_MM}*%", "%TD*%", "D10*"]
    return _layer(drawing, "Profile,NP", [*pen, *_closed_path(drawing.blank_corners())])


def _layer(drawing: Drawing, function: str, commands: list[str]) -> bytes:
    if drawing.is_machined:
        raise InputError(f"{drawing.family} tags are machined, not etched: save as .dxf or .svg")
    if drawing.layout.length_mm > _LONGEST_MM:
        raise InputError(f"the tag is longer than the {_LONGEST_MM} mm that this Gerber can hold")
    # "*" and "%" would end a comment.
    comments = (re.sub(r"[^ -~]|[*%]", " ", text) for text in [drawing.title, *drawing.notes])
    lines = [
        *(f"G04 {comment}*" for comment in comments),
        f"%TF.FileFunction,{function}*%",
        *(["%TF.FilePolarity,Positive*%"] if function.startswith("Copper") else []),
        "%TF.SameCoordinates*%",
        "%FSLAX46Y46*%",
        "%MOMM*%",
        "%LPD*%",
        "G01*",
        *commands,
        "M02*",
    ]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _regions(shapes: list[list[Point]]) -> list[str]:
    regions = [line for corners in shapes for line in ["G36*", *_closed_path(corners), "G37*"]]
    return ["%TA.AperFunction,Conductor*%", *regions, "%TD*%"]


def _closed_path(corners: list[Point]) -> list[str]:
    return [
        f"X{round(x * _UNITS_PER_MM)}Y{round(y * _UNITS_PER_MM)}{'D01' if index else 'D02'}*"
        for index, (x, y) in enumerate([*corners, corners[0]])
    ]
