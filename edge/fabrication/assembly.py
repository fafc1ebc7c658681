"""What an assembler needs: the parts, where they go, and the notes. Headings are the usual ones."""

import csv
import io
from collections.abc import Iterable

from edge.fabrication.drawing import Drawing, mm
from edge.fabrication.panel import Panel


def parts_list(drawing: Drawing | Panel) -> bytes:
    references: dict[tuple[str, ...], list[str]] = {}
    for part in drawing.artwork.parts:
        kind = (part.value, part.package, part.maker, part.maker_number)
        references.setdefault(kind, []).append(part.reference)
    return _csv(
        ("Designator", "Quantity", "Comment", "Footprint", "Manufacturer", "MPN"),
        ((",".join(names), len(names), *kind) for kind, names in references.items()),
    )


def placement(drawing: Drawing | Panel) -> bytes:
    """From the origin of the Gerber layers."""
    return _csv(
        ("Designator", "Mid X", "Mid Y", "Layer", "Rotation"),
        (
            (
                one.reference,
                f"{mm(one.centre.real)}mm",
                f"{mm(one.centre.imag)}mm",
                "Top",
                one.rotation_deg,
            )
            for one in drawing.artwork.parts
        ),
    )


def backing_list(drawing: Drawing) -> bytes:
    """The pieces behind one tag. An assembler would reject them in the parts list."""
    sizes = ("height_mm", "thickness_mm", "bottom_mm", "behind_mm")
    return _csv(
        ("piece", "material", "length_mm", *sizes),
        (
            (
                one.name,
                one.material,
                mm(drawing.size.real),
                *(mm(getattr(one, size)) for size in sizes),
            )
            for one in drawing.backing
        ),
    )


def fabrication_notes(drawing: Drawing | Panel) -> bytes:
    notes = (f"{number}. {note}" for number, note in enumerate(drawing.notes, 1))
    return "".join(f"{line}\r\n" for line in [drawing.title, "", *notes]).encode()


def _csv(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([headings, *rows])
    return text.getvalue().encode()
