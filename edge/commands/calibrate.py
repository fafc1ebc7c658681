"""`echodock calibrate`"""

import sys
from pathlib import Path

import click

from dsp.errors import InputError
from edge.calibrating import calibrate
from edge.calibration import calibration_path
from edge.cli.options import config_option, json_option
from edge.cli.output import report
from edge.config.loading import load_config


@click.command("calibrate")
@config_option
@click.option("--average", type=click.IntRange(1, 256), default=4, help="Captures a standard.")
@json_option
def command(config_path: Path, average: int, as_json: bool) -> None:
    """Calibrate a door, step by step.

    Stop its daemon first. The old calibration stays until the new one is whole and sound.
    """
    config = load_config(config_path)
    calibration = calibrate(config, _ask, average)
    path = calibration_path(config)
    fields = {"file": str(path), **calibration.instrument, "steps": list(calibration.standards)}
    report(as_json, fields, f"calibration stored in {path}")


def _ask(step: str, instruction: str) -> None:
    click.echo(f"{instruction}, then press Enter.", err=True)
    if not sys.stdin.readline():
        raise InputError(f"input ended before the step '{step}': nothing was stored")
