"""The `echodock` entry point: finds the command, and turns errors into one line and status 2."""

import logging
import os
import sys

import click

from dsp.errors import EchodockError
from dsp.registry import Registry
from edge.cli.lazy_group import LazyGroup
from edge.cli.menu import MENU, write_menu

COMMANDS: Registry[click.Command] = Registry(
    "command",
    {
        name: f"edge.commands.{name.replace('-', '_')}:command"
        for summaries in MENU.values()
        for name in summaries
    },
)
_EXTRA_OF_MODULE = {"amqtt": "demo", "ezdxf": "tools", "matplotlib": "tools"}


class _GroupWithMenu(LazyGroup):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_menu(formatter)


@click.group(
    cls=_GroupWithMenu,
    names=COMMANDS,
    build=COMMANDS.__getitem__,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="echodock")
@click.option("-v", "--verbose", is_flag=True, help="Log everything, each serial frame included.")
def echodock(verbose: bool) -> None:
    """Read ID tags that have no chip, and publish them over MQTT.

    Start with 'echodock demo'. Each command has a --help of its own.

    Exit status: 0 done, 1 some capture gave no read, 2 bad usage or a bad file.
    """
    logging.basicConfig(format="%(levelname)s: %(message)s")
    logging.getLogger("echodock").setLevel(logging.DEBUG if verbose else logging.INFO)


def main() -> None:
    # Must precede numpy's import. Our matrices are small: BLAS threads only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        sys.exit(echodock(prog_name="echodock", standalone_mode=False) or 0)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
    except click.Abort:
        sys.exit(130)
    except click.ClickException as error:
        _complain(error.format_message())
    except EchodockError as error:
        _complain(str(error))
    except OSError as error:
        _complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _complain("out of memory: use a smaller file or problem, or allow this command more")
    except ModuleNotFoundError as error:
        extra = _EXTRA_OF_MODULE.get(str(error.name).partition(".")[0])
        if extra is None:
            raise
        _complain(f"this needs the '{extra}' extra: in the source tree, pip install '.[{extra}]'")
    sys.exit(2)


def _complain(message: str) -> None:
    click.echo(f"echodock: {' '.join(message.split())}", err=True)
