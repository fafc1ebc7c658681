"""`echodock coupon`"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from drivers.files.captures import read_capture
from dsp.capture import Sweep, require_kind
from dsp.family import Family
from dsp.line.board.coupon import judge_coupon
from edge.cli.options import FILE, json_option, per_family
from edge.cli.output import describe, report
from edge.fabrication.making import coupon_line


@per_family
@click.command("coupon")
@click.argument("file", type=FILE)
@json_option
def command(family: Family[Any], file: Path, as_json: bool) -> int:
    """Judge a test coupon's sweep. Give the options that its board was made with."""
    line = coupon_line(family)
    found = judge_coupon(require_kind(read_capture(file), Sweep), line)
    status = "faulty" if found.faults else "good"
    lines = [f"{file}: {status}", *(f"{one.cause}: {one.detail}" for one in found.faults)]
    fields = {"file": str(file), "status": status, "faults": list(map(asdict, found.faults))}
    report(as_json, fields | found.figures, "\n".join([*lines, describe(found.figures)]).rstrip())
    return int(bool(found.faults))
