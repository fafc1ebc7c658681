"""Several tags on one board, scored to snap apart, between two rails for the assembler."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from dsp.errors import InputError
from dsp.pcb.board import Artwork, Polygon
from edge.fabrication.drawing import Drawing, by, mm

FIDUCIAL_MM = 1.0
_RAIL_MM, _FIDUCIAL_INSET_MM = 8.0, 5.0  # a conveyor covers the outer 4 mm
_MAX_HEIGHT_MM = 420.0  # laminate comes in sheets of 610 x 457 mm, whose rim is lost


@dataclass(frozen=True)
class Panel:
    """Tags run from the lower left, row by row. Each has a cell as large as the largest."""

    tags: Sequence[Drawing]
    columns: int

    @property
    def ids(self) -> str:
        return f"{self.tags[0].tag_id}-{self.tags[-1].tag_id}"

    @property
    def title(self) -> str:
        return f"{self.tags[0].family} tags {self.ids}"

    @property
    def size(self) -> complex:
        return complex(self.columns * self._cell.real, self._rows * self._cell.imag + 2 * _RAIL_MM)

    @cached_property
    def artwork(self) -> Artwork:
        whole = Artwork()
        for place, tag in enumerate(self.tags):
            row, column = divmod(place, self.columns)
            corner = complex(column * self._cell.real, _RAIL_MM + row * self._cell.imag)
            own = tag.artwork
            parts = (replace(part, reference=f"{part.reference}_{place + 1}") for part in own.parts)
            whole += replace(own, parts=tuple(parts)).moved(corner)
        return whole

    @property
    def scores(self) -> list[Polygon]:
        """Each runs from edge to edge, as a scoring saw must."""
        across = (1j * (_RAIL_MM + row * self._cell.imag) for row in range(self._rows + 1))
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
        return [
            f"Panel: {size} mm, {first.layout.material}; etched.",
            f"Its {len(self.tags)} boards all differ: do not step and repeat one of them.",
            "Rout the outline. V-score both faces along the lines of the .gm1 layer.",
            "Parts are numbered by board, from the lower left: R1_2 is R1 of the second.",
            *first.making_notes,
            f"Made by: echodock tag {first.family} {self.ids} --panel {first.options}".rstrip(),
        ]

    @cached_property
    def _cell(self) -> complex:
        return _cell_of(self.tags)

    @property
    def _rows(self) -> int:
        return math.ceil(len(self.tags) / self.columns)


def panels_of(tags: Sequence[Drawing], max_board_mm: float) -> list[Panel]:
    """As few as hold them all."""
    cell, max_height_mm = _cell_of(tags), min(max_board_mm, _MAX_HEIGHT_MM)
    columns, rows = int(max_board_mm // cell.real), int((max_height_mm - 2 * _RAIL_MM) // cell.imag)
    if any(corner.real == 0 for shape in tags[0].artwork.strip for corner in shape):
        columns = min(columns, 1)  # a connector needs a routed edge
    if columns < 1 or rows < 1:
        raise InputError(
            f"a board of {by(cell.real, cell.imag)} mm does not fit a panel of "
            f"{mm(max_board_mm)} x {mm(max_height_mm)} mm with its rails: see --max-board-mm"
        )
    groups = (tags[first : first + rows * columns] for first in range(0, len(tags), rows * columns))
    return [
        Panel(group, math.ceil(len(group) / math.ceil(len(group) / columns))) for group in groups
    ]


def _cell_of(tags: Sequence[Drawing]) -> complex:
    return complex(max(tag.size.real for tag in tags), max(tag.size.imag for tag in tags))
