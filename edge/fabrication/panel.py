"""Several tags on one board, scored to snap apart, between two rails for the assembler."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dsp.errors import InputError
from dsp.layout import Layout
from dsp.line.board.microstrip import CONNECTOR_NOTES
from dsp.pcb.board import Artwork, Polygon
from edge.fabrication.drawing import Drawing, by, mm

FIDUCIAL_MM = 1.0
_RAIL_MM, _FIDUCIAL_INSET_MM = 8.0, 5.0  # a conveyor covers the outer 4 mm
_MAX_HEIGHT_MM = 420.0  # laminate comes in sheets of 610 x 457 mm, whose rim is lost


@dataclass(frozen=True)
class Panel:
    """Tags run from the lower left, row by row. Each has a cell as large as the largest.

    The test coupon has a row of its own above them, with its jack on the left edge.
    """

    tags: Sequence[Drawing]
    columns: int
    coupon: Layout | None = None
    is_single: bool = False  # asked for as one board with a coupon, and not as a panel

    @property
    def ids(self) -> str:
        first, last = self.tags[0].tag_id, self.tags[-1].tag_id
        return str(first) if self.is_single else f"{first}-{last}"

    @property
    def title(self) -> str:
        return self.tags[0].title if self.is_single else f"{self.tags[0].family} tags {self.ids}"

    @property
    def size(self) -> complex:
        return complex(self.columns * self._cell.real, self._row_edges_mm[-1] + _RAIL_MM)

    @cached_property
    def artwork(self) -> Artwork:
        whole = Artwork()
        for place, tag in enumerate(self.tags):
            row, column = divmod(place, self.columns)
            corner = complex(column * self._cell.real, _RAIL_MM + row * self._cell.imag)
            whole += _numbered(tag.artwork, place + 1).moved(corner)
        if self.coupon and self.coupon.board:
            own = _numbered(self.coupon.board.artwork, len(self.tags) + 1)
            whole += own.moved(1j * self._row_edges_mm[-2])
        return whole

    @property
    def scores(self) -> list[Polygon]:
        """Each runs from edge to edge, as a scoring saw must."""
        across = (1j * edge_mm for edge_mm in self._row_edges_mm)
        upright = (complex(column * self._cell.real) for column in range(1, self.columns))
        return [
            *((start, start + self.size.real) for start in across),
            *((start, start + 1j * self.size.imag) for start in upright),
        ]

    @property
    def fiducials(self) -> list[complex]:
        """Three, so that a panel cannot be taken the wrong way round."""
        low = complex(_RAIL_MM, _FIDUCIAL_INSET_MM)
        high = self.size - low
        return [low, complex(high.real, low.imag), complex(low.real, high.imag)]

    @property
    def notes(self) -> list[str]:
        first = self.tags[0]
        size = by(self.size.real, self.size.imag, first.layout.thickness_mm)
        how = "--coupon" if self.is_single else "--panel"
        differing = f"Its {len(self.tags)} boards all differ: do not step and repeat one of them."
        return [
            f"Panel: {size} mm, {first.layout.material}; etched.",
            *([differing] if len(self.tags) > 1 else []),
            "Rout the outline. V-score both faces along the lines of the .gm1 layer.",
            "Parts are numbered by board, from the lower left: R1_2 is R1 of the second.",
            *first.making_notes,
            *(self._coupon_notes if self.coupon else ()),
            f"Made by: echodock tag {first.family} {self.ids} {how} {first.options}".rstrip(),
        ]

    @property
    def _coupon_notes(self) -> list[str]:
        first = self.tags[0]
        return [
            "The narrow board at the top is a test coupon. It takes an SMA jack and two resistors.",
            *(note for note in CONNECTOR_NOTES if note not in first.making_notes),
            "Sweep the coupon's S11, and judge it with: "
            f"echodock coupon {first.family} FILE {first.options}".rstrip(),
        ]

    @cached_property
    def _cell(self) -> complex:
        return _cell_of(self.tags)

    @property
    def _row_edges_mm(self) -> list[float]:
        rows = math.ceil(len(self.tags) / self.columns)
        edges_mm = [_RAIL_MM + row * self._cell.imag for row in range(rows + 1)]
        return [*edges_mm, edges_mm[-1] + self.coupon.width_mm] if self.coupon else edges_mm


def panels_of(
    tags: Sequence[Drawing], max_board_mm: float, coupon: Layout | None = None
) -> list[Panel]:
    """As few as hold them all."""
    cell, max_height_mm = _cell_of(tags), min(max_board_mm, _MAX_HEIGHT_MM)
    room_mm = max_height_mm - 2 * _RAIL_MM - (coupon.width_mm if coupon else 0)
    columns, rows = int(max_board_mm // cell.real), int(room_mm // cell.imag)
    if any(corner.real == 0 for shape in tags[0].artwork.strip for corner in shape):
        columns = min(columns, 1)  # a connector needs a routed edge
    if columns < 1 or rows < 1:
        raise InputError(
            f"a board of {by(cell.real, cell.imag)} mm does not fit a panel of "
            f"{mm(max_board_mm)} x {mm(max_height_mm)} mm with its rails and coupon: "
            "see --max-board-mm"
        )
    groups = (tags[first : first + rows * columns] for first in range(0, len(tags), rows * columns))
    return [
        Panel(group, math.ceil(len(group) / math.ceil(len(group) / columns)), coupon)
        for group in groups
    ]


def _numbered(artwork: Artwork, number: int) -> Artwork:
    parts = (replace(part, reference=f"{part.reference}_{number}") for part in artwork.parts)
    return replace(artwork, parts=tuple(parts))


def _cell_of(tags: Sequence[Drawing]) -> complex:
    return complex(max(tag.size.real for tag in tags), max(tag.size.imag for tag in tags))
