"""The files of a range of tags, and the manifest that lists them."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from dsp.errors import InputError
from dsp.verdict import Geometry
from edge.cli.output import describe
from edge.fabrication.drawing import Drawing, mm

MOST_TAGS = 1000
MANIFEST_VERSION = 1
_HEADINGS = ("id", "name", "file", "length_mm", "width_mm", "geometry", "options", "version")


def numbered_path(path: Path, tag_id: int) -> Path:
    return path.with_stem(f"{path.stem}-{tag_id}")


def manifest_path(path: Path, ids: range) -> Path:
    """Another range or another format in the same folder gets a manifest of its own."""
    return path.with_name(f"{path.stem}-{ids[0]}-{ids[-1]}-{path.suffix[1:]}-manifest.csv")


def require_new(paths: Iterable[Path]) -> None:
    taken = [path for path in paths if os.path.lexists(path)]
    if taken:
        more = f" (and {len(taken) - 1} more)" if len(taken) > 1 else ""
        raise InputError(f"{taken[0]} exists{more}; nothing was written. --force overwrites")


def manifest(path: Path, tags: Sequence[tuple[Drawing, Geometry]]) -> bytes:
    """No cell is a formula, and none but `id` and the sizes can be taken for a number or a date.

    A spreadsheet shows a long ID as 2.81E+14 and saves it so; `name` keeps every digit.
    """
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(_HEADINGS)
    for drawing, geometry in tags:
        file = numbered_path(path, drawing.tag_id).name
        rows.writerow(
            [
                drawing.tag_id,
                drawing.title,
                file if file[0].isalpha() else f"./{file}",
                mm(drawing.layout.length_mm),
                mm(drawing.layout.width_mm),
                " / ".join(map(str.strip, describe(geometry).splitlines())),
                f"{drawing.family} {drawing.options}".rstrip(),
                MANIFEST_VERSION,
            ]
        )
    # Excel needs the mark to take a file as UTF-8.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")
