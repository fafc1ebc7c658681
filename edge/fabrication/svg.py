"""A dimensioned drawing, to a stated scale when printed at full size."""

import math
import textwrap

from edge.fabrication.drawing import Drawing, Point, by, mm
from edge.fabrication.sheet import LEFT, LETTER_WIDTH, LINE, Sheet, room_for
from edge.fabrication.svg_board import draw_board, draw_wound_tag

# Sizes on the sheet, in mm.
_MARGIN = 12.0
_MIN_WIDTH = 190.0
_VIEW_LENGTH, _VIEW_HEIGHT = 340.0, 200.0
_CELL = 16.0
_SCALES = (50, 20, 10, 5, 4, 2, 1, 1 / 2, 1 / 5, 1 / 10, 1 / 20, 1 / 50, 1 / 100)


def svg_file(drawing: Drawing) -> bytes:
    sheet = Sheet(drawing.title)
    sheet.heading((_MARGIN, _MARGIN + 2), drawing.title)
    if drawing.is_wound:
        sheet.text((_MARGIN, _MARGIN + 8), "Scale 1:1. Sizes in mm, along the strip from the feed.")
        right, y = draw_wound_tag(sheet, drawing, _MARGIN + 16)
    else:
        right, y = _draw_straight_tag(sheet, drawing)
    width = right + _MARGIN
    y = _draw_table(sheet, drawing.table, y, width)
    for note in drawing.notes:
        for line in textwrap.wrap(note, int((width - 2 * _MARGIN) / LETTER_WIDTH)):
            y += LINE
            sheet.text((_MARGIN, y), line)
    return sheet.finished(width, y + _MARGIN)


def _draw_straight_tag(sheet: Sheet, drawing: Drawing) -> Point:
    """Gives the lower right corner of what it drew."""
    layout = drawing.layout
    largest = min(
        _VIEW_LENGTH / layout.length_mm, _VIEW_HEIGHT / (layout.width_mm + layout.thickness_mm)
    )
    scale = next((scale for scale in _SCALES if scale <= largest), _SCALES[-1])
    ratio = f"{scale:g}:1" if scale >= 1 else f"1:{1 / scale:g}"
    sheet.text((_MARGIN, _MARGIN + 8), f"Scale {ratio}. Sizes in mm, from the first edge.")
    y = _draw_section(sheet, drawing, scale, _draw_plan(sheet, drawing, scale, _MARGIN + 12))
    labels_width = (len(layout.features) + 2) * LINE
    return LEFT + max(layout.length_mm * scale, labels_width, _MIN_WIDTH), y


def _draw_plan(sheet: Sheet, drawing: Drawing, scale: float, y: float) -> float:
    """Each drawing function gives the height at which the next may begin."""
    layout = drawing.layout
    sizes = [
        (
            LEFT + scale * (part.start_mm + part.length_mm / 2),
            f"{name}:  {by(part.length_mm, part.depth_mm)} deep"
            if drawing.is_machined
            else f"{name}:  {by(part.length_mm, part.width_mm)}",
        )
        for name, part in zip(drawing.feature_names, layout.features, strict=True)
    ]
    top = y + room_for(sizes)
    bottom = top + scale * layout.width_mm

    def placed(points: list[Point]) -> list[Point]:
        return [(LEFT + scale * x, bottom - scale * across) for x, across in points]

    if drawing.is_machined:
        sheet.shape(placed(drawing.blank_corners()), "metal", edged=True)
        for part in layout.features:
            sheet.shape(placed(drawing.corners(part)), "cut")
    else:
        draw_board(sheet, drawing, (LEFT, bottom), scale)
    sheet.callouts(sizes, top, -1)
    starts_mm = sorted({0.0, *(part.start_mm for part in layout.features), layout.length_mm})
    starts = [(LEFT + scale * start_mm, mm(start_mm)) for start_mm in starts_mm]
    sheet.callouts(starts, bottom, 1)
    sheet.dimension((LEFT, top), (LEFT, bottom), (-8, 0), layout.width_mm)
    return bottom + room_for(starts)


def _draw_section(sheet: Sheet, drawing: Drawing, scale: float, y: float) -> float:
    layout = drawing.layout
    top, right = y + 2 * LINE, LEFT + scale * layout.length_mm
    bottom = top + scale * layout.thickness_mm
    sheet.text((LEFT, top - LINE / 2), "Section along the axis")
    profile = [(LEFT + scale * x, top - scale * z) for x, z in drawing.profile()]
    sheet.shape(profile, "metal" if drawing.is_machined else "laminate", edged=True)
    sheet.dimension((LEFT, top), (LEFT, bottom), (-8, 0), layout.thickness_mm)
    sheet.dimension((LEFT, bottom), (right, bottom), (0, 8), layout.length_mm)
    return bottom + 8 + 2 * LINE


def _draw_table(sheet: Sheet, table: list[list[str]], y: float, width: float) -> float:
    """In as many blocks side by side as the sheet has room for."""
    headings, *rows = table
    label_width = LETTER_WIDTH * max(len(row[-1]) for row in table) + LINE
    block_width = _CELL * (len(headings) - 1) + label_width + LINE
    per_block = max(8, math.ceil(len(rows) / max(1, (width - 2 * _MARGIN) // block_width)))
    for block, first in enumerate(range(0, len(rows), per_block)):
        left = _MARGIN + block * block_width
        sheet.line((left, y + 1.2), (left + block_width - LINE, y + 1.2))
        for down, (*sizes, label) in enumerate([headings, *rows[first : first + per_block]]):
            for across, cell in enumerate(sizes, 1):
                sheet.text((left + across * _CELL - LINE, y + down * LINE), cell, "end")
            if label:
                sheet.text((left + len(sizes) * _CELL, y + down * LINE), label)
    return y + (min(per_block, len(rows)) + 1) * LINE
