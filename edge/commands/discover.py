"""`echodock discover`"""

import click

from edge.cli.options import json_option
from edge.cli.output import harmless, report
from edge.discovery import find_readers


@click.command("discover")
@click.option("--seconds", type=click.FloatRange(0.1, 600), default=3.0, help="How long to listen.")
@click.option(
    "--interface", "interfaces", multiple=True, help="An interface's name or address. Default: all."
)
@json_option
def command(seconds: float, interfaces: tuple[str, ...], as_json: bool) -> None:
    """List the readers on the local network."""
    readers = find_readers(interfaces or None, seconds)
    for reader in readers:
        pages = " ".join(f"http://{address}:{reader['port']}/" for address in reader["addresses"])
        about = f"{reader['name']!s:16} {reader['family']!s:7} {reader['version']!s:8}"
        report(as_json, reader, harmless(f"{about} {reader['topic']!s:26} {pages}"))
    click.echo(f"{len(readers)} found", err=True)
