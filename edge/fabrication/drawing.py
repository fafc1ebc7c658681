"""What every file says about a tag. The origin is the blank's lower corner at its first edge."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, replace

from dsp.errors import InputError
from dsp.layout import Feature, Layout
from dsp.pcb.board import Artwork, Block, rectangle

Point = tuple[float, float]

_BARE_STRIP_NOTES = (
    "Solid ground plane on the back. No solder mask over the strip.",
    "The connector goes on the first edge (x = 0), a 50 ohm load on the other.",
    "Copper runs to both ends: do not pull it back. Hold strip widths to 25 um.",
)


@dataclass(frozen=True)
class Drawing:
    family: str
    tag_id: int
    options: str  # as given on the command line: the same ID is another shape under others
    layout: Layout
    warnings: tuple[str, ...] = ()

    @property
    def title(self) -> str:
        return f"{self.family} tag {self.tag_id}"

    @property
    def is_machined(self) -> bool:
        return self.layout.process == "machined"

    @property
    def is_wound(self) -> bool:
        """Whether the strip meanders. A feature's start is then a length along the strip."""
        return bool(self.layout.board and self.layout.board.feature_centres)

    @property
    def size(self) -> complex:
        return complex(self.layout.length_mm, self.layout.width_mm)

    @property
    def artwork(self) -> Artwork:
        if self.is_machined:
            raise InputError(f"{self.family} tags are machined, not etched: save as .dxf or .svg")
        if self.layout.board is None:
            strip = Artwork(strip=tuple(part.outline for part in self.layout.features))
            ground = Artwork(ground_plane=(rectangle(0, 0, self.size.real, self.size.imag),))
            return strip.moved(0.5j * self.layout.width_mm) + ground
        artwork = self.layout.board.artwork
        labels = (replace(one, text=one.text.format(id=self.tag_id)) for one in artwork.labels)
        return replace(artwork, labels=tuple(labels))

    @property
    def backing(self) -> tuple[Block, ...]:
        return self.layout.board.backing if self.layout.board else ()

    def bare_strip(self) -> "Drawing":
        """A straight tag with no holes or parts, to etch by hand. Other tags stay as they are."""
        if self.is_wound or self.layout.board is None:
            return self
        last = self.layout.features[-1]
        end_mm = round(last.start_mm + last.length_mm, 3)
        bare = replace(self.layout, length_mm=end_mm, board=None, notes=_BARE_STRIP_NOTES)
        return replace(self, layout=bare)

    @property
    def notes(self) -> list[str]:
        blank = self.layout
        return [
            f"Blank: {by(blank.length_mm, blank.width_mm, blank.thickness_mm)} mm, "
            f"{blank.material}; {blank.process}.",
            *self.making_notes,
            f"Made by: echodock tag {self.family} {self.tag_id} {self.options}".rstrip(),
        ]

    @property
    def making_notes(self) -> list[str]:
        """The notes that hold for every ID."""
        parts = self.layout.board.artwork.parts if self.layout.board else ()
        return [
            *self.layout.notes,
            *(f"{part.reference}: {part.value}, {part.package}." for part in parts),
            *(
                f"Backing, {block.name}: {block.material}, "
                f"{by(self.layout.length_mm, block.height_mm, block.thickness_mm)} mm, "
                f"{mm(block.bottom_mm)} mm up from the lower edge."
                for block in self.backing
            ),
            *(f"Warning: {warning}." for warning in self.warnings),
        ]

    @property
    def feature_names(self) -> list[str]:
        """As in the decoders' messages, a start mark is section 1."""
        numbers = itertools.count(1)
        return [part.name or str(next(numbers)) for part in self.layout.features]

    @property
    def table(self) -> list[list[str]]:
        """Headings, then a row for each section or cut. A cut's width lies along the tag."""
        rows = [["section", "start", "length", "width", ""]]
        if self.is_machined:
            rows = [["cut", "start", "width", "length", "depth", ""]]
        for name, part in zip(self.feature_names, self.layout.features, strict=True):
            sizes_mm = [part.start_mm, part.length_mm, part.width_mm]
            sizes_mm += [part.depth_mm] if self.is_machined else []
            rows.append([name, *(f"{size_mm:.3f}" for size_mm in sizes_mm), part.label])
        return rows

    def as_text(self) -> str:
        rows = (
            f"{''.join(f'{cell:>9}' for cell in row[:-1])}  {row[-1]}".rstrip()
            for row in self.table
        )
        how = "a cut's width is along the tag" if self.is_machined else "length is along the strip"
        return "\n".join([f"Sizes in mm; {how}.", *rows, *self.notes])

    def blank_corners(self) -> list[Point]:
        return self.corners(Feature(0, self.layout.length_mm, self.layout.width_mm))

    def corners(self, part: Feature) -> list[Point]:
        """Seen from above, anticlockwise."""
        return points(corner + 0.5j * self.layout.width_mm for corner in part.outline)

    def profile(self) -> list[Point]:
        """The section along the tag's axis, with the top face at height zero."""
        top: list[Point] = [(0, 0)]
        for cut in self.layout.features if self.is_machined else ():
            left, right = cut.start_mm, cut.start_mm + cut.length_mm
            top += [(left, 0), (left, -cut.depth_mm), (right, -cut.depth_mm), (right, 0)]
        length, bottom = self.layout.length_mm, -self.layout.thickness_mm
        return [*top, (length, 0), (length, bottom), (0, bottom)]


def mm(size_mm: float) -> str:
    """To a micrometre, without trailing zeros."""
    return f"{size_mm:.3f}".rstrip("0").rstrip(".")


def by(*sizes_mm: float) -> str:
    return " x ".join(map(mm, sizes_mm))


def points(polygon: Iterable[complex]) -> list[Point]:
    return [(corner.real, corner.imag) for corner in polygon]
