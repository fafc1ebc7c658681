"""`echodock tag`"""

from dataclasses import asdict
from typing import Any

import click

from dsp.family import Family
from edge.cli.options import json_option, per_family
from edge.cli.output import describe, report


@per_family
@click.command("tag")
@click.argument("tag_id", metavar="ID", type=int)
@json_option
def command(family: Family[Any], tag_id: int, as_json: bool) -> None:
    """Give the geometry of an ID."""
    geometry, layout = family.geometry(tag_id), family.layout(tag_id)
    warnings = family.warnings()
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
    fields = {"id": str(tag_id), **geometry, "layout": asdict(layout), "warnings": warnings}
    report(as_json, fields, f"{family.name} tag {tag_id}\n{describe(geometry)}")
