"""`echodock synth`"""

from pathlib import Path
from typing import Any

import click

from drivers.files.captures import write_capture
from dsp.family import FAMILIES, Family
from edge.cli.finite_range import FiniteRange
from edge.cli.lazy_group import LazyGroup
from edge.cli.options import (
    FILE,
    json_option,
    per_family,
    seed_option,
    settings_options,
    take_settings,
)
from edge.cli.output import report
from firmware_sim.stock import STOCKS, make_stock


@click.command("synth")
@click.argument("tag_id", metavar="ID", type=int)
@click.option("-o", "--output", type=FILE, required=True, help="The capture file to write.")
@click.option("--snr-db", type=FiniteRange(-100, 300), help="Default: a good instrument's.")
@seed_option
@json_option
def _synthesise(
    family: Family[Any],
    tag_id: int,
    output: Path,
    snr_db: float | None,
    seed: int | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Write a simulated capture of a tag.

    It has manufacturing errors and noise.
    """
    geometry = family.geometry(tag_id)  # refuses an ID that is not issued
    stock = make_stock(family, seed)
    snr_db = stock.usual_snr_db if snr_db is None else snr_db
    options = take_settings(stock.synth_settings_type, arguments)
    write_capture(output, stock.synthesise_tag(tag_id, snr_db, options))
    fields = {"file": str(output), "id": str(tag_id), "snr_db": snr_db, **geometry}
    report(as_json, fields, f"{output}: {family.name} tag {tag_id} at {snr_db:g} dB")


def _build(family: str) -> click.Command:
    built = per_family(_synthesise).get_command(click.Context(_synthesise), family)
    assert built
    built.params += settings_options(STOCKS[family].synth_settings_type)
    return built


command = LazyGroup(
    "synth", names=FAMILIES, build=_build, help=_synthesise.help, subcommand_metavar="FAMILY"
)
