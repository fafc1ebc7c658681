"""Views of an etched tag, for its drawing."""

from collections.abc import Iterable

from dsp.pcb.board import rectangle
from edge.fabrication.drawing import Drawing, Point, points
from edge.fabrication.lettering import strokes
from edge.fabrication.sheet import LEFT, LINE, Sheet

# Sizes on the sheet, in mm.
_SIDE_VIEW_APART, _NAMES_WIDTH = 22.0, 28.0
_NAME_ABOVE_STRIP, _TURN_WIDTH = 3.4, 7.0
_CHIP = rectangle(-0.5, -0.25, 0.5, 0.25)


def draw_board(sheet: Sheet, drawing: Drawing, origin: Point, scale: float) -> None:
    """From the strip's side, with the ground plane showing through."""

    def placed(corners: Iterable[complex]) -> list[Point]:
        return points(complex(*origin) + scale * corner.conjugate() for corner in corners)

    artwork = drawing.artwork
    sheet.shape(
        placed(rectangle(0, 0, drawing.size.real, drawing.size.imag)), "laminate", edged=True
    )
    layers = {
        "ground": artwork.ground_plane,
        "copper": artwork.strip,
        "pad": artwork.ground_pads,
        "arrow": artwork.top_marks,
    }
    for paint, shapes in layers.items():
        for shape in shapes:
            sheet.shape(placed(shape), paint)
    for via in artwork.vias:
        sheet.dot(placed([via.centre])[0], scale * via.drill_mm, "hole")
    for part in artwork.parts:
        if part.package == "0402":
            turn = 1j ** (part.rotation_deg // 90)
            sheet.shape(placed(part.centre + turn * corner for corner in _CHIP), "part")
    for label in artwork.labels:
        for stroke in strokes(label) if label.side == "top" else ():
            sheet.line(*placed(stroke))


def draw_wound_tag(sheet: Sheet, drawing: Drawing, top: float) -> Point:
    """At full size, from the front and from the side. Gives the lower right corner of both."""
    layout = drawing.layout
    assert layout.board is not None
    height_mm = max([layout.width_mm, *(one.bottom_mm + one.height_mm for one in drawing.backing)])
    right, bottom = LEFT + layout.length_mm, top + height_mm
    sheet.shape(points(rectangle(LEFT, top, right, bottom)), "metal", edged=True)
    draw_board(sheet, drawing, (LEFT, bottom), 1)
    for name, centre in zip(drawing.feature_names, layout.board.feature_centres, strict=True):
        x, y = LEFT + centre.real, bottom - centre.imag
        if min(x - LEFT, right - x) > _TURN_WIDTH:
            sheet.text((x, y - _NAME_ABOVE_STRIP), name, "middle")
        else:  # in a turn, so beside the board
            sheet.text((LEFT - 3 if x - LEFT < right - x else right + 3, y + 1), name, "middle")
    sheet.dimension((LEFT, bottom - layout.width_mm), (LEFT, bottom), (-8, 0), layout.width_mm)
    sheet.dimension((LEFT, top), (LEFT, bottom), (-14, 0), height_mm)
    sheet.dimension((LEFT, bottom), (right, bottom), (0, 8), layout.length_mm)
    return _draw_side(sheet, drawing, right + _SIDE_VIEW_APART, bottom), bottom + 8 + 2 * LINE


def _draw_side(sheet: Sheet, drawing: Drawing, back: float, bottom: float) -> float:
    """`back` is the board's back on the sheet. Gives the view's right edge."""
    layout = drawing.layout
    board = rectangle(back - layout.thickness_mm, bottom - layout.width_mm, back, bottom)
    sheet.shape(points(board), "laminate", edged=True)
    plate = max(drawing.backing, key=lambda block: block.behind_mm)
    names = back + plate.behind_mm + plate.thickness_mm + 2
    for block in drawing.backing:
        left, low = back + block.behind_mm, bottom - block.bottom_mm
        high = low - block.height_mm
        face = rectangle(left, high, left + block.thickness_mm, low)
        sheet.shape(points(face), "metal" if block.is_metal else "foam", edged=True)
        sheet.text((names, high + LINE if block is plate else (low + high) / 2), block.name)
        if block.is_metal and block.bottom_mm:
            sheet.dimension((back, low), (back, bottom), (-8, 0), block.bottom_mm)
    sheet.dimension((back, bottom), (back + plate.behind_mm, bottom), (0, 8), plate.behind_mm)
    return names + _NAMES_WIDTH
