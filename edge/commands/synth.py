"""`echodock synth`"""

from pathlib import Path
from typing import Any

import click

from drivers.files.captures import write_capture
from dsp.family import Family
from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, json_option, per_family, seed_option
from edge.cli.output import report
from firmware_sim.stock import make_stock


@per_family
@click.command("synth")
@click.argument("tag_id", metavar="ID", type=int)
@click.option("-o", "--output", type=FILE, required=True, help="The capture file to write.")
@click.option("--snr-db", type=FiniteRange(-100, 300), help="Default: a good instrument's.")
@seed_option
@json_option
def command(
    family: Family[Any],
    tag_id: int,
    output: Path,
    snr_db: float | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Write a simulated capture of a tag.

    It has manufacturing errors and noise.
    """
    geometry = family.geometry(tag_id)  # refuses an ID that is not issued
    stock = make_stock(family, seed)
    snr_db = stock.usual_snr_db if snr_db is None else snr_db
    write_capture(output, stock.synthesise(stock.tag(tag_id), snr_db))
    fields = {"file": str(output), "id": str(tag_id), "snr_db": snr_db, **geometry}
    report(as_json, fields, f"{output}: {family.name} tag {tag_id} at {snr_db:g} dB")
