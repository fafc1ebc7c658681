"""`echodock pins-off`"""

from pathlib import Path

import click

from drivers.gpio import OutputPin
from edge.cli.options import config_option
from edge.config.loading import load_config


@click.command("pins-off")
@config_option
def command(config_path: Path) -> None:
    """Switch off a door's pulser, lights and buzzer.

    A Pi can keep a pin high after its program has died, so systemd runs this after every stop.
    """
    config = load_config(config_path)
    for number in config.instrument.settings.pins.values():
        OutputPin(number)
    for number in config.lights.pins.values():
        OutputPin(number, active_high=config.lights.on_level == "high")
