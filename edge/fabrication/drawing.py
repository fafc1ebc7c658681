"""What every file says about a tag. The origin is the blank's lower corner at its first edge."""

from dataclasses import dataclass

from dsp.layout import Feature, Layout

Point = tuple[float, float]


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
    def notes(self) -> list[str]:
        blank = self.layout
        size = " x ".join(map(mm, (blank.length_mm, blank.width_mm, blank.thickness_mm)))
        return [
            f"Blank: {size} mm, {blank.material}; {blank.process}.",
            *blank.notes,
            *(f"Warning: {warning}." for warning in self.warnings),
            f"Made by: echodock tag {self.family} {self.tag_id} {self.options}".rstrip(),
        ]

    @property
    def table(self) -> list[list[str]]:
        """Headings, then a row for each section or cut."""
        names = ["start", "length", "width", *(["depth"] if self.is_machined else [])]
        rows = [["cut" if self.is_machined else "section", *names, ""]]
        for number, part in enumerate(self.layout.features, 1):
            sizes = (f"{getattr(part, f'{name}_mm'):.3f}" for name in names)
            rows.append([str(number), *sizes, part.label])
        return rows

    def as_text(self) -> str:
        rows = (
            f"{''.join(f'{cell:>9}' for cell in row[:-1])}  {row[-1]}".rstrip()
            for row in self.table
        )
        return "\n".join(
            ["Sizes in mm; length is along the tag, width across.", *rows, *self.notes]
        )

    def blank_corners(self) -> list[Point]:
        return self.corners(Feature(0, self.layout.length_mm, self.layout.width_mm))

    def corners(self, part: Feature) -> list[Point]:
        """Seen from above, anticlockwise."""
        left, right = part.start_mm, part.start_mm + part.length_mm
        low = (self.layout.width_mm - part.width_mm) / 2
        high = low + part.width_mm
        return [(left, low), (right, low), (right, high), (left, high)]

    def profile(self) -> list[Point]:
        """The section along the tag's axis, with the top face at height zero."""
        points: list[Point] = [(0, 0)]
        for cut in self.layout.features if self.is_machined else ():
            left, right = cut.start_mm, cut.start_mm + cut.length_mm
            points += [(left, 0), (left, -cut.depth_mm), (right, -cut.depth_mm), (right, 0)]
        length, bottom = self.layout.length_mm, -self.layout.thickness_mm
        return [*points, (length, 0), (length, bottom), (0, bottom)]


def mm(size_mm: float) -> str:
    """To a micrometre, without trailing zeros."""
    return f"{size_mm:.3f}".rstrip("0").rstrip(".")
