"""`echodock run`"""

import signal
from pathlib import Path

import click

from edge.cli.options import config_option
from edge.config.loading import load_config
from edge.daemon import run_door
from edge.memory import keep_heap_small


@click.command("run")
@config_option
def command(config_path: Path) -> int:
    """Run a door: read tags and publish them.

    It goes on until SIGTERM or Ctrl-C, and waits for a missing instrument or broker.
    """
    keep_heap_small()
    received: list[int] = []  # not an Event, since a signal handler must take no lock
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda number, _: received.append(number))
    return 0 if run_door(load_config(config_path), lambda: bool(received)) else 1
