"""`echodock inspect`"""

from pathlib import Path

import click

from drivers.files.captures import read_capture
from dsp.capture import axis_and_values
from edge.cli.options import FILE, json_option
from edge.cli.output import describe, report


@click.command("inspect")
@click.argument("file", type=FILE)
@json_option
def command(file: Path, as_json: bool) -> None:
    """Say what a capture file holds."""
    capture = read_capture(file)
    fields = {"holds": capture.described, "points": axis_and_values(capture)[0].size}
    report(as_json, {"file": str(file), **fields}, f"{file}\n{describe(fields)}")
