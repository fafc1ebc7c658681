"""What a board house can make, and which of its limits a board breaks."""

import numpy as np
from pydantic import Field

from dsp.errors import InputError
from dsp.layout import Layout
from dsp.pcb.board import Artwork, Polygon
from dsp.settings import Settings
from edge.fabrication.drawing import mm

_MIN_ETCHABLE_MM = 0.07  # etchant undercuts each side by about the copper's thickness


class Limits(Settings):
    max_board_mm: float = Field(570, gt=0, le=9999, description="The longest board or panel.")
    min_strip_mm: float = Field(0.15, gt=0, description="The narrowest strip to be etched.")
    min_gap_mm: float = Field(0.15, gt=0, description="The narrowest gap to be etched.")
    min_drill_mm: float = Field(0.3, gt=0, description="The smallest plated hole.")

    def broken_by(self, layout: Layout) -> list[str]:
        if layout.board is None:
            return []
        broken, artwork = [], layout.board.artwork
        if layout.length_mm > self.max_board_mm:
            broken.append(
                f"the board is too long: {layout.length_mm:.0f} mm, "
                f"where --max-board-mm is {mm(self.max_board_mm)}"
            )
        smallest = (
            ("strip", "narrow", layout.board.narrowest_strip_mm, self.min_strip_mm),
            ("gap", "narrow", _narrowest_gap_mm(artwork), self.min_gap_mm),
            ("drill", "small", min(via.drill_mm for via in artwork.vias), self.min_drill_mm),
        )
        return broken + [
            f"a {what} is too {how}: {mm(size_mm)} mm, where --min-{what}-mm is {mm(limit_mm)}"
            for what, how, size_mm, limit_mm in smallest
            if round(size_mm, 3) < limit_mm
        ]


def require_etchable(layout: Layout) -> None:
    if layout.board and layout.board.narrowest_strip_mm < _MIN_ETCHABLE_MM:
        raise InputError(
            f"a strip is too narrow to etch: {mm(layout.board.narrowest_strip_mm)} mm, where "
            f"{_MIN_ETCHABLE_MM} is the least; use a thicker laminate, or one of lower eps_r"
        )


def _narrowest_gap_mm(artwork: Artwork) -> float:
    """Between the strip and the ground pads. Polygons come nearest at a corner of one of them."""
    return min(
        _corners_to_edges_mm(artwork.strip, artwork.ground_pads),
        _corners_to_edges_mm(artwork.ground_pads, artwork.strip),
    )


def _corners_to_edges_mm(these: tuple[Polygon, ...], those: tuple[Polygon, ...]) -> float:
    starts = np.concatenate(those)
    edges = np.concatenate([(*shape[1:], shape[0]) for shape in those]) - starts
    offsets = np.concatenate(these)[:, None] - starts
    nearest = edges * np.clip((offsets / edges).real, 0, 1)
    return float(np.abs(offsets - nearest).min())
