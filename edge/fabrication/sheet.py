"""A sheet of SVG, with the marks of a technical drawing. Sizes are in mm on the paper."""

import itertools
import math
from collections.abc import Sequence
from xml.etree import ElementTree

from edge.fabrication.drawing import Point, mm

LEFT = 24.0  # the tag's first edge
_LETTER = 3.0
LETTER_WIDTH = 0.6 * _LETTER  # generous for any sans-serif face
LINE = 4.4
_LEADER = 8.0
_PAINTS = {
    "laminate": "#f1ecd9",
    "copper": "#c8772e",
    "pad": "#c8772e",
    "ground": "#e6d3ae",
    "foam": "#eef6fb",
    "part": "#202020",
    "hole": "#ffffff",
    "metal": "#dfe3e8",
    "cut": "#3c4654",
    "arrow": "#000000",
}


class Sheet:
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
        if paint == "copper" and len(points) == 4:  # or smoothing shows a gap between sections
            edge["shape-rendering"] = "crispEdges"
        style = {"class": paint, "fill": _PAINTS[paint], **edge}
        ElementTree.SubElement(self._root, "polygon", style, points=_listed(points))

    def line(self, *points: Point) -> None:
        style = {"fill": "none", "stroke": "black", "stroke-width": "0.13"}
        ElementTree.SubElement(self._root, "polyline", style, points=_listed(points))

    def dot(self, centre: Point, diameter: float, paint: str) -> None:
        x, y = map(mm, centre)
        style = {"class": paint, "fill": _PAINTS[paint]}
        ElementTree.SubElement(self._root, "circle", style, cx=x, cy=y, r=mm(diameter / 2))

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


def room_for(labels: Sequence[tuple[float, str]]) -> float:
    return _LEADER + LETTER_WIDTH * max((len(words) for _, words in labels), default=0)


def _spread(places: Sequence[float]) -> list[float]:
    """Rising places, moved apart just enough for a label to stand at each."""
    # With each label's room taken out, the places need only be made to rise again.
    tight = [place - index * LINE for index, place in enumerate(places)]
    pushed_right = itertools.accumulate(tight, max)
    pushed_left = reversed(list(itertools.accumulate(reversed(tight), min)))
    return [
        max((right + left) / 2, LEFT) + index * LINE
        for index, (right, left) in enumerate(zip(pushed_right, pushed_left, strict=True))
    ]


def _point(place: complex) -> Point:
    return place.real, place.imag


def _listed(points: Sequence[Point]) -> str:
    return " ".join(f"{mm(x)},{mm(y)}" for x, y in points)
