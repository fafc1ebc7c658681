"""Gerber X2 layers of an etched tag or of a panel, each seen from above."""

import re
from collections.abc import Iterable
from typing import Any

from dsp.errors import InputError
from dsp.pcb.board import Polygon, Side, rectangle
from edge.fabrication.drawing import Drawing, points
from edge.fabrication.lettering import PEN_PER_HEIGHT, strokes
from edge.fabrication.panel import FIDUCIAL_MM, Panel

_MAX_LENGTH_MM = 9999  # four digits before the point
_OUTLINE_PEN_MM = 0.05


def top_copper(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Copper,L1,Top")
    layer.fill([*drawing.artwork.strip, *drawing.artwork.ground_pads], "Conductor")
    for centre in drawing.fiducials if isinstance(drawing, Panel) else ():
        layer.dot(centre, FIDUCIAL_MM, "FiducialPad,Panel")
    return layer.finished()


def ground_plane(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Copper,L2,Bot")
    layer.fill(drawing.artwork.ground_plane, "Conductor")
    return layer.finished()


def top_mask(drawing: Drawing | Panel) -> bytes:
    """A mask layer draws its openings. This one is nearly all opening."""
    layer = _Layer(drawing, "Soldermask,Top", negative=True)
    layer.fill([_edge(drawing)])
    layer.fill(drawing.artwork.top_masked, erase=True)
    layer.fill(drawing.artwork.lands)
    return layer.finished()


def bottom_mask(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Soldermask,Bot", negative=True)
    layer.fill(drawing.artwork.bottom_bare)
    return layer.finished()


def top_paste(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Paste,Top")
    layer.fill(drawing.artwork.lands)
    return layer.finished()


def top_legend(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Legend,Top")
    layer.fill(drawing.artwork.top_marks)
    layer.letter("top")
    return layer.finished()


def bottom_legend(drawing: Drawing | Panel) -> bytes:
    layer = _Layer(drawing, "Legend,Bot")
    layer.letter("bottom")
    return layer.finished()


def board_outline(drawing: Drawing | Panel) -> bytes:
    layer, edge = _Layer(drawing, "Profile,NP"), _edge(drawing)
    layer.draw([(*edge, edge[0])], _OUTLINE_PEN_MM, "Profile")
    return layer.finished()


def score_lines(panel: Panel) -> bytes:
    layer = _Layer(panel, "Vcut")
    layer.draw(panel.scores, _OUTLINE_PEN_MM, "Other,Vcut")
    return layer.finished()


def _edge(drawing: Drawing | Panel) -> Polygon:
    return rectangle(0, 0, drawing.size.real, drawing.size.imag)


class _Layer:
    def __init__(self, drawing: Drawing | Panel, function: str, negative: bool = False) -> None:
        import gerber_writer

        if drawing.size.real > _MAX_LENGTH_MM:
            raise InputError(
                f"the tag is longer than the {_MAX_LENGTH_MM} mm that this Gerber can hold"
            )
        self._drawing, self._library = drawing, gerber_writer
        self._layer = gerber_writer.DataLayer(function, negative)

    def fill(
        self, shapes: Iterable[Polygon], function: str = "Material", erase: bool = False
    ) -> None:
        for shape in shapes:
            self._layer.add_region(self._path((*shape, shape[0])), function, erase)

    def draw(self, paths: Iterable[Polygon], pen_mm: float, function: str) -> None:
        for path in paths:
            self._layer.add_traces_path(self._path(path), pen_mm, function)

    def dot(self, centre: complex, diameter_mm: float, function: str) -> None:
        self._layer.add_pad(self._library.Circle(diameter_mm, function), points([centre])[0])

    def letter(self, side: Side) -> None:
        for label in self._drawing.artwork.labels:
            if label.side == side:
                self.draw(strokes(label), label.height_mm * PEN_PER_HEIGHT, "Material")

    def finished(self) -> bytes:
        # "*" and "%" would end a comment.
        texts = [self._drawing.title, *self._drawing.notes]
        comments = [f"G04 {re.sub(r'[^ -~]|[*%]', ' ', text)}*" for text in texts]
        # Without its date, the same tag gives the same file.
        lines = self._layer.dumps_gerber().splitlines()
        commands = [line for line in lines if "TF.CreationDate" not in line]
        if not any(line.startswith("%ADD") for line in commands):
            # gerbv takes a file that defines no aperture for the obsolete RS-274D.
            commands.insert(commands.index("G75*") + 1, f"%ADD10C,{_OUTLINE_PEN_MM}*%")
        return "".join(f"{line}\n" for line in [*comments, *commands]).encode("ascii")

    def _path(self, corners: Polygon) -> Any:
        # The library cuts coordinates off at a nanometre; rounding first keeps shared edges shared.
        first, *others = ((round(x, 6) + 1e-9, round(y, 6) + 1e-9) for x, y in points(corners))
        path = self._library.Path()
        path.moveto(first)
        for corner in others:
            path.lineto(corner)
        return path
