"""`echodock tag`"""

import itertools
import re
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from drivers.files.text import quoted
from dsp.errors import InputError
from dsp.family import Family
from dsp.layout import Layout
from dsp.line.board.coupon import coupon_layout
from dsp.verdict import Geometry
from edge.cli.options import (
    FILE,
    json_option,
    per_family,
    settings_options,
    take_settings,
)
from edge.cli.output import describe, report
from edge.fabrication.batch import MAX_TAGS, manifest_path, write_range
from edge.fabrication.drawing import Drawing
from edge.fabrication.limits import Limits
from edge.fabrication.making import coupon_line, drawing_of, require_zip, save_drawing, with_coupon
from edge.fabrication.panel import Panel, panels_of

_IDS = re.compile(r"([0-9]{1,40})(?:(?:-|\.\.)([0-9]{1,40}))?")


@per_family
@click.command("tag", params=settings_options(Limits))
@click.argument("ids", metavar="ID|FIRST-LAST")
@click.option(
    "-o",
    "--output",
    type=FILE,
    help="Write .svg (a drawing), .dxf, .gbr (copper and outline) or .zip (for a board house).",
)
@click.option("--panel", is_flag=True, help="Put a range of etched tags on panels, one .zip each.")
@click.option(
    "--coupon", is_flag=True, help="Add a test coupon to each .zip. Panels always have one."
)
@click.option("--force", is_flag=True, help="Let a range overwrite files.")
@json_option
def command(
    family: Family[Any],
    ids: str,
    output: Path | None,
    panel: bool,
    force: bool,
    as_json: bool,
    coupon: bool = False,
    **options: Any,
) -> None:
    """Give the geometry of IDs, and the files to make their tags."""
    limits = Limits.checked(take_settings(Limits, options))
    given = _IDS.fullmatch(ids.strip())
    if not given:
        raise InputError(f"{quoted(ids)} is not an ID such as 42, or a range such as 100-199")
    if panel and not (given[2] and output and output.suffix.lower() == ".zip"):
        raise InputError("--panel needs a range of IDs, and -o with a name that ends in .zip")
    if coupon:
        require_zip(output)
    test_board = coupon_layout(coupon_line(family)) if panel or coupon else None
    draw = partial(drawing_of, family, limits=limits)
    if given[2]:
        wanted = range(int(given[1]), int(given[2]) + 1)
        tags = [(draw(tag_id), geometry) for tag_id, geometry in _issued(family, wanted)]
        drawings = [drawing for drawing, _ in tags]
        panels = [with_coupon(drawing, test_board) for drawing in drawings] if test_board else []
        if panel:
            panels = panels_of(drawings, limits.max_board_mm, test_board)
        _make_range(tags, panels, wanted, output, force, as_json)
    else:
        drawings = [draw(int(given[1]))]
        _make_one(drawings[0], family.geometry(int(given[1])), test_board, output, as_json)
    # The longest board breaks every size limit that any of them breaks. Other warnings go by ID.
    longest = max(drawings, key=lambda drawing: drawing.layout.length_mm)
    own = (warning for drawing in drawings for warning in drawing.layout.warnings)
    for warning in dict.fromkeys([*longest.warnings, *own]):
        click.echo(f"warning: {warning}", err=True)


def _make_one(
    drawing: Drawing, geometry: Geometry, coupon: Layout | None, output: Path | None, as_json: bool
) -> None:
    files = save_drawing(drawing, output, coupon) if output else []
    sizes = replace(drawing, warnings=()).as_text()  # those go to standard error
    details = "\n".join(f"wrote {path}" for path in files) or sizes
    fields = _fields(drawing, geometry) | {"files": list(map(str, files))}
    report(as_json, fields, f"{drawing.title}\n{describe(geometry)}\n{details}")


def _make_range(
    tags: list[tuple[Drawing, Geometry]],
    panels: list[Panel],
    ids: range,
    output: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    paths: dict[int, list[Path]] = {}
    listing = None
    if output:
        listing = manifest_path(output, ids)
        paths = write_range(output, listing, tags, panels, force)
    for drawing, geometry in tags:
        files = list(map(str, paths.get(drawing.tag_id, [])))
        fields = {"files": files, "manifest": listing and str(listing)}
        text = f"wrote {', '.join(files)}" if files else f"{drawing.title}\n{describe(geometry)}"
        if panels:
            text = f"wrote {drawing.title} in {files[0]}"
        report(as_json, _fields(drawing, geometry) | fields, text)
    if listing and not as_json:
        click.echo(f"wrote {listing}, which lists {len(tags)} of {len(ids)} IDs")


def _issued(family: Family[Any], ids: range) -> list[tuple[int, Geometry]]:
    if not 0 < ids.stop - ids.start <= MAX_TAGS:
        raise InputError(f"a range runs upwards and holds at most {MAX_TAGS} IDs")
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
    layout = asdict(replace(drawing.layout, board=None))
    del layout["board"], layout["warnings"]  # shapes are for the files
    layout["backing"] = list(map(asdict, drawing.backing))
    warnings = list(drawing.warnings)
    return {"id": str(drawing.tag_id), **geometry, "layout": layout, "warnings": warnings}
