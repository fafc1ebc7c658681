"""A tag as a workshop needs it: rectangles in a row on a blank, and a board if it is etched."""

from dataclasses import dataclass
from typing import Literal

from dsp.pcb.board import Board, Polygon, rectangle


@dataclass(frozen=True)
class Feature:
    """A copper section or a cut, centred on the blank's long axis or on a winding strip."""

    start_mm: float  # from the blank's first edge, or from the feed of a winding strip
    length_mm: float  # along the tag
    width_mm: float  # across it
    depth_mm: float = 0.0  # cuts only
    label: str = ""
    name: str = ""  # of plain line before or after the sections, which decoders do not count

    @property
    def outline(self) -> Polygon:
        """On a straight tag whose axis is the x axis."""
        half_mm = self.width_mm / 2
        return rectangle(self.start_mm, -half_mm, self.start_mm + self.length_mm, half_mm)


@dataclass(frozen=True)
class Layout:
    process: Literal["etched", "machined"]
    material: str
    length_mm: float
    width_mm: float
    thickness_mm: float
    features: tuple[Feature, ...]
    notes: tuple[str, ...] = ()  # tolerances, orientation, parts to fit
    board: Board | None = None
    warnings: tuple[str, ...] = ()
