"""`echodock discover`"""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any

import click

from edge.cli.finite_range import FiniteRange
from edge.cli.options import json_option
from edge.cli.output import harmless, report
from edge.discovery.finder import find_readers


@click.command("discover")
@click.option("--seconds", type=FiniteRange(0.1, 600), default=3.0, help="How long to listen.")
@click.option(
    "--interface", "interfaces", multiple=True, help="An interface's name or address. Default: all."
)
@json_option
def command(seconds: float, interfaces: tuple[str, ...], as_json: bool) -> None:
    """List the readers on the local network."""
    readers = sorted(find_readers(interfaces or None, seconds), key=_door_order)
    rows = [_cells(reader) for reader in readers]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for reader, row in zip(readers, rows, strict=True):
        report(as_json, reader, "  ".join(map(str.ljust, row, widths)).rstrip())
    click.echo(f"{len(readers)} found", err=True)
    for topic, count in Counter(reader["topic"] for reader in readers).items():
        if topic and count > 1:
            click.echo(f"{count} doors use {harmless(topic)}: give each its own name", err=True)


def _door_order(reader: Mapping[str, Any]) -> str:
    """door-2 comes before door-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(reader["name"]).casefold())


def _cells(reader: Mapping[str, Any]) -> list[str]:
    port = reader["port"]
    places = [
        f"http://{address}:{port}/" if port else f"{address} (no status page)"
        for address in reader["addresses"]
    ]
    cells = [
        *(reader[key] or "?" for key in ("name", "family", "version", "topic")),
        " ".join(places),
    ]
    return [harmless(cell) for cell in cells]
