"""`echodock tag`"""

import itertools
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from drivers.files.text import quoted
from dsp.errors import InputError
from dsp.family import Family
from dsp.verdict import Geometry
from edge.cli.options import FILE, as_options, json_option, per_family
from edge.cli.output import describe, progress, report
from edge.fabrication.batch import MOST_TAGS, manifest, manifest_path, numbered_path, require_new
from edge.fabrication.drawing import Drawing
from edge.fabrication.formats import writers_for

_IDS = re.compile(r"([0-9]{1,40})(?:(?:-|\.\.)([0-9]{1,40}))?")


@per_family
@click.command("tag")
@click.argument("ids", metavar="ID|FIRST-LAST")
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="Write .svg (a drawing), .dxf, .gbr (three Gerber layers) or .zip (for a board house).",
)
@click.option("--force", is_flag=True, help="Let a range overwrite files.")
@json_option
def command(family: Family[Any], ids: str, output: Path | None, force: bool, as_json: bool) -> None:
    """Give the geometry of IDs, and the files to make their tags."""
    given = _IDS.fullmatch(ids.strip())
    if not given:
        raise InputError(f"{quoted(ids)} is not an ID such as 42, or a range such as 100-199")
    options, warnings = " ".join(as_options(family.settings)), tuple(family.warnings())

    def draw(tag_id: int) -> Drawing:
        return Drawing(family.name, tag_id, options, family.layout(tag_id), warnings)

    if given[2]:
        wanted = range(int(given[1]), int(given[2]) + 1)
        tags = [(draw(tag_id), geometry) for tag_id, geometry in _issued(family, wanted)]
        _make_range(tags, wanted, output, force, as_json)
    else:
        _make_one(draw(int(given[1])), family.geometry(int(given[1])), output, as_json)
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)


def _make_one(drawing: Drawing, geometry: Geometry, output: Path | None, as_json: bool) -> None:
    files = _files(drawing, output) if output else {}
    _save(files)
    sizes = replace(drawing, warnings=()).as_text()  # those go to standard error
    details = "\n".join(f"wrote {path}" for path in files) or sizes
    fields = _fields(drawing, geometry) | {"files": list(map(str, files))}
    report(as_json, fields, f"{drawing.title}\n{describe(geometry)}\n{details}")


def _make_range(
    tags: list[tuple[Drawing, Geometry]],
    ids: range,
    output: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    paths: dict[int, list[Path]] = {drawing.tag_id: [] for drawing, _ in tags}
    listing = None
    if output:
        writers_for(output)  # refuses an unknown suffix under the name that was typed
        listing = manifest_path(output, ids)
        paths = {tag_id: list(writers_for(numbered_path(output, tag_id))) for tag_id in paths}
        if not force:
            require_new([*itertools.chain(*paths.values()), listing])
        for drawing, _ in progress(tags, "tags"):
            _save(_files(drawing, numbered_path(output, drawing.tag_id)))
        _save({listing: manifest(output, tags)})  # last, so that it lists only what is there
    for drawing, geometry in tags:
        files = list(map(str, paths[drawing.tag_id]))
        fields = {"files": files, "manifest": listing and str(listing)}
        text = f"wrote {', '.join(files)}" if files else f"{drawing.title}\n{describe(geometry)}"
        report(as_json, _fields(drawing, geometry) | fields, text)
    if listing and not as_json:
        click.echo(f"wrote {listing}, which lists {len(tags)} of {len(ids)} IDs")


def _issued(family: Family[Any], ids: range) -> list[tuple[int, Geometry]]:
    if not 0 < ids.stop - ids.start <= MOST_TAGS:
        raise InputError(f"a range runs upwards and holds at most {MOST_TAGS} IDs")
    issued, causes = [], {}
    for tag_id in ids:
        try:
            issued.append((tag_id, family.geometry(tag_id)))
        except InputError as error:
            causes[tag_id] = str(error)
    if not issued:
        raise InputError(f"no ID in this range is issued: {causes[ids[0]]}")
    for skipped, run in itertools.groupby(ids, causes.__contains__):
        first, *rest = run
        if skipped:
            which = f"{first}-{rest[-1]}" if rest else first
            click.echo(f"skipped {which}, not issued: {causes[first]}", err=True)
    return issued


def _fields(drawing: Drawing, geometry: Geometry) -> dict[str, object]:
    layout, warnings = asdict(drawing.layout), list(drawing.warnings)
    return {"id": str(drawing.tag_id), **geometry, "layout": layout, "warnings": warnings}


def _files(drawing: Drawing, output: Path) -> dict[Path, bytes]:
    return {path: writer(drawing) for path, writer in writers_for(output).items()}


def _save(files: dict[Path, bytes]) -> None:
    for path, contents in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents)
