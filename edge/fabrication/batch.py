"""The files of a range of tags, and the manifest that lists them."""

import csv
import io
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from dsp.errors import InputError
from dsp.verdict import Geometry
from edge.cli.output import describe, progress
from edge.fabrication.drawing import Drawing, mm
from edge.fabrication.formats import board_house_zip, writers_for
from edge.fabrication.panel import Panel

MAX_TAGS = 1000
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


def save(files: Mapping[Path, bytes]) -> None:
    for path, contents in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)


def write_range(
    path: Path,
    listing: Path,
    tags: Sequence[tuple[Drawing, Geometry]],
    panels: Sequence[Panel],
    force: bool,
) -> dict[int, list[Path]]:
    """The panels, or if there are none each tag's own files. Gives the files of each ID."""
    writers_for(path)  # refuses an unknown suffix under the name that was typed
    makers: dict[Path, Callable[[], bytes]] = {}
    paths: dict[int, list[Path]] = {}
    for panel in panels:
        file = path.with_stem(f"{path.stem}-{panel.ids}")
        makers[file] = partial(board_house_zip, panel)
        paths |= {drawing.tag_id: [file] for drawing in panel.tags}
    for drawing, _ in () if panels else tags:
        writers = writers_for(numbered_path(path, drawing.tag_id), drawing.is_wound)
        makers |= {file: partial(writer, drawing) for file, writer in writers.items()}
        paths[drawing.tag_id] = list(writers)
    if not force:
        require_new([*makers, listing])
    for file in progress(list(makers), "files"):
        save({file: makers[file]()})
    # Last, so that it lists only what is there.
    save({listing: manifest(path, tags, {tag_id: files[0] for tag_id, files in paths.items()})})
    return paths


def manifest(
    path: Path, tags: Sequence[tuple[Drawing, Geometry]], files: Mapping[int, Path] | None = None
) -> bytes:
    """No cell is a formula, and none but `id` and the sizes can be taken for a number or a date.

    A spreadsheet shows a long ID as 2.81E+14 and saves it so; `name` keeps every digit.
    `files` gives each ID's file; without it, that is `path` with the ID added.
    """
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(_HEADINGS)
    for drawing, geometry in tags:
        file = (files[drawing.tag_id] if files else numbered_path(path, drawing.tag_id)).name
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
