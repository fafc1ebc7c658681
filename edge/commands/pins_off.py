"""`echodock pins-off`"""

from pathlib import Path

import click

from edge.cli.options import config_option
from edge.config.loading import load_config
from edge.door.outputs import switch_off_outputs


@click.command("pins-off")
@config_option
def command(config_path: Path) -> None:
    """Switch off a door's pulser, lights and buzzer.

    A Pi can keep a pin high after its program has died, so systemd runs this after every stop.
    """
    switch_off_outputs(load_config(config_path))
