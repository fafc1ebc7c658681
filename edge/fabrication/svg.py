"""A dimensioned drawing, to a stated scale when printed at full size."""

import itertools
import math
import textwrap
from collections.abc import Sequence
from xml.etree import ElementTree

from edge.fabrication.drawing import Drawing, Point, mm

# Sizes on the sheet, in mm.
_MARGIN = 12.0
_LEFT = 24.0  # the tag's first edge
_LEAST_WIDTH = 190.0
_VIEW_LENGTH, _VIEW_HEIGHT = 340.0, 200.0
_LETTER = 3.0
_LETTER_WIDTH = 0.6 * _LETTER  # generous for any sans-serif face
_LINE = 4.4
_LEADER = 8.0
_CELL = 16.0
_SCALES = (50, 20, 10, 5, 4, 2, 1, 1 / 2, 1 / 5, 1 / 10, 1 / 20, 1 / 50, 1 / 100)
_PAINTS = {
    "laminate": "#f1ecd9",
    "copper": "#c8772e",
    "metal": "#dfe3e8",
    "cut": "#3c4654",
    "arrow": "#000000",
}


class _Sheet:
    """Coordinates run right and down, as SVG's do."""

    def __init__(self, title: str) -> None:
        self._root = ElementTree.Element(
            "svg",
            {"font-family": "Helvetica, Arial, sans-serif", "font-size": mm(_LETTER)},
            xmlns="http://www.w3.org/2000/svg",
        )
        ElementTree.SubElement(self._root, "title").text = title
        ElementTree.SubElement(self._root, "rect", width="100%", height="100%", fill="white")

    def shape(self, points: Sequence[Point], paint: str, edged: bool = False) -> None:
        edge = {"stroke": "black", "stroke-width": "0.25"} if edged else {}
        if paint == "copper":  # or smoothing shows a gap between sections
            edge["shape-rendering"] = "crispEdges"
        style = {"class": paint, "fill": _PAINTS[paint], **edge}
        ElementTree.SubElement(self._root, "polygon", style, points=_listed(points))

    def line(self, *points: Point) -> None:
        style = {"fill": "none", "stroke": "black", "stroke-width": "0.13"}
        ElementTree.SubElement(self._root, "polyline", style, points=_listed(points))

    def text(self, at: Point, words: str, anchor: str = "start", upright: bool = False) -> None:
        self._styled(at, words, {"text-anchor": anchor}, upright)

    def heading(self, at: Point, words: str) -> None:
        self._styled(at, words, {"font-size": mm(2 * _LETTER), "font-weight": "bold"}, False)

    def _styled(self, at: Point, words: str, style: dict[str, str], upright: bool) -> None:
        x, y = map(mm, at)
        turn = {"transform": f"rotate(-90 {x} {y})"} if upright else {}
        ElementTree.SubElement(self._root, "text", style | turn, x=x, y=y).text = words

    def dimension(self, first: Point, last: Point, offset: Point, size_mm: float) -> None:
        """Between two corners, in a row or a column, moved clear of them by `offset`."""
        ends = [complex(*corner) + complex(*offset) for corner in (first, last)]
        away = complex(*offset) / math.hypot(*offset)
        span = ends[1] - ends[0]
        inward = span / abs(span) * (1 if abs(span) > 6 else -1)  # else the arrows stand outside
        self.line(*map(_point, ends))
        for corner, end, way in zip((first, last), ends, (inward, -inward), strict=True):
            self.line(_point(complex(*corner) + away), _point(end + away))
            self.shape([_point(end + way * tip) for tip in (0, 2.4 + 0.5j, 2.4 - 0.5j)], "arrow")
        upright = bool(offset[0])
        self.text(_point(sum(ends) / 2 - (1.4 if upright else 1j)), mm(size_mm), "middle", upright)

    def callouts(self, labels: Sequence[tuple[float, str]], y: float, way: int) -> None:
        """Upright labels on leaders, above (`way` -1) or below (1) the height `y`."""
        for (x, words), clear_x in zip(labels, _spread([x for x, _ in labels]), strict=True):
            bends = [(x, 1), (x, 3), (clear_x, _LEADER - 1.5), (clear_x, _LEADER - 0.5)]
            self.line(*((across, y + way * out) for across, out in bends))
            at = (clear_x + _LETTER / 3, y + way * _LEADER)
            self.text(at, words, "start" if way < 0 else "end", upright=True)

    def finished(self, width: float, height: float) -> bytes:
        wide, high = math.ceil(width), math.ceil(height)
        self._root.attrib |= {"width": f"{wide}mm", "height": f"{high}mm"}
        self._root.set("viewBox", f"0 0 {wide} {high}")
        ElementTree.indent(self._root)
        return bytes(ElementTree.tostring(self._root, "utf-8", xml_declaration=True)) + b"\n"


def svg_file(drawing: Drawing) -> bytes:
    layout = drawing.layout
    largest = min(
        _VIEW_LENGTH / layout.length_mm, _VIEW_HEIGHT / (layout.width_mm + layout.thickness_mm)
    )
    scale = next((scale for scale in _SCALES if scale <= largest), _SCALES[-1])
    labels_width = (len(layout.features) + 2) * _LINE
    width = _LEFT + max(layout.length_mm * scale, labels_width, _LEAST_WIDTH) + _MARGIN

    sheet = _Sheet(drawing.title)
    sheet.heading((_MARGIN, _MARGIN + 2), drawing.title)
    ratio = f"{scale:g}:1" if scale >= 1 else f"1:{1 / scale:g}"
    sheet.text((_MARGIN, _MARGIN + 8), f"Scale {ratio}. Sizes in mm, from the first edge.")
    y = _draw_plan(sheet, drawing, scale, _MARGIN + 12)
    y = _draw_section(sheet, drawing, scale, y)
    y = _draw_table(sheet, drawing.table, y, width)
    for note in drawing.notes:
        for line in textwrap.wrap(note, int((width - 2 * _MARGIN) / _LETTER_WIDTH)):
            y += _LINE
            sheet.text((_MARGIN, y), line)
    return sheet.finished(width, y + _MARGIN)


def _draw_plan(sheet: _Sheet, drawing: Drawing, scale: float, y: float) -> float:
    """Each drawing function gives the height at which the next may begin."""
    layout = drawing.layout
    sizes = [
        (
            _LEFT + scale * (part.start_mm + part.length_mm / 2),
            f"{number}:  {mm(part.length_mm)} x {mm(part.depth_mm)} deep"
            if drawing.is_machined
            else f"{number}:  {mm(part.length_mm)} x {mm(part.width_mm)}",
        )
        for number, part in enumerate(layout.features, 1)
    ]
    top = y + _room_for(sizes)
    bottom = top + scale * layout.width_mm

    def placed(points: list[Point]) -> list[Point]:
        return [(_LEFT + scale * x, bottom - scale * across) for x, across in points]

    blank, part_paint = ("metal", "cut") if drawing.is_machined else ("laminate", "copper")
    sheet.shape(placed(drawing.blank_corners()), blank, edged=True)
    for part in layout.features:
        sheet.shape(placed(drawing.corners(part)), part_paint)
    sheet.callouts(sizes, top, -1)
    starts_mm = sorted({0.0, *(part.start_mm for part in layout.features), layout.length_mm})
    starts = [(_LEFT + scale * start_mm, mm(start_mm)) for start_mm in starts_mm]
    sheet.callouts(starts, bottom, 1)
    sheet.dimension((_LEFT, top), (_LEFT, bottom), (-8, 0), layout.width_mm)
    return bottom + _room_for(starts)


def _draw_section(sheet: _Sheet, drawing: Drawing, scale: float, y: float) -> float:
    layout = drawing.layout
    top, right = y + 2 * _LINE, _LEFT + scale * layout.length_mm
    bottom = top + scale * layout.thickness_mm
    sheet.text((_LEFT, top - _LINE / 2), "Section along the axis")
    profile = [(_LEFT + scale * x, top - scale * z) for x, z in drawing.profile()]
    sheet.shape(profile, "metal" if drawing.is_machined else "laminate", edged=True)
    sheet.dimension((_LEFT, top), (_LEFT, bottom), (-8, 0), layout.thickness_mm)
    sheet.dimension((_LEFT, bottom), (right, bottom), (0, 8), layout.length_mm)
    return bottom + 8 + 2 * _LINE


def _draw_table(sheet: _Sheet, table: list[list[str]], y: float, width: float) -> float:
    """In as many blocks side by side as the sheet has room for."""
    headings, *rows = table
    label_width = _LETTER_WIDTH * max(len(row[-1]) for row in table) + _LINE
    block_width = _CELL * (len(headings) - 1) + label_width + _LINE
    per_block = max(8, math.ceil(len(rows) / max(1, (width - 2 * _MARGIN) // block_width)))
    for block, first in enumerate(range(0, len(rows), per_block)):
        left = _MARGIN + block * block_width
        sheet.line((left, y + 1.2), (left + block_width - _LINE, y + 1.2))
        for down, (*sizes, label) in enumerate([headings, *rows[first : first + per_block]]):
            for across, cell in enumerate(sizes, 1):
                sheet.text((left + across * _CELL - _LINE, y + down * _LINE), cell, "end")
            if label:
                sheet.text((left + len(sizes) * _CELL, y + down * _LINE), label)
    return y + (min(per_block, len(rows)) + 1) * _LINE


def _room_for(labels: Sequence[tuple[float, str]]) -> float:
    return _LEADER + _LETTER_WIDTH * max((len(words) for _, words in labels), default=0)


def _spread(places: Sequence[float]) -> list[float]:
    """Rising places, moved apart just enough for a label to stand at each."""
    # With each label's room taken out, the places need only be made to rise again.
    tight = [place - index * _LINE for index, place in enumerate(places)]
    pushed_right = itertools.accumulate(tight, max)
    pushed_left = reversed(list(itertools.accumulate(reversed(tight), min)))
    return [
        max((right + left) / 2, _LEFT) + index * _LINE
        for index, (right, left) in enumerate(zip(pushed_right, pushed_left, strict=True))
    ]


def _point(place: complex) -> Point:
    return place.real, place.imag


def _listed(points: Sequence[Point]) -> str:
    return " ".join(f"{mm(x)},{mm(y)}" for x, y in points)
