"""`echodock sim`"""

import os
import shlex
import signal
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from dsp.errors import InputError
from dsp.family import FAMILIES, make_family
from edge.cli.lazy_group import LazyGroup
from edge.cli.options import FILE, json_option, seed_option, settings_options, take_settings
from edge.cli.output import report
from firmware_sim.cables.cable import CABLE_FAULTS
from firmware_sim.dock.faults import DOOR_FAULTS
from firmware_sim.firmware import FIRMWARES, DatagramFirmware
from firmware_sim.script import SCRIPT_HELP, key_values, obey
from firmware_sim.simulator import Simulator

control_option = click.option("--control", type=FILE, help="Make this named pipe, and obey it.")


def script_help(own_faults: Mapping[str, str] | None = None) -> str:
    faults = {**CABLE_FAULTS, **(own_faults or {}), **DOOR_FAULTS}
    fault_lines = "\n".join(f"{name:15} {effect}" for name, effect in faults.items())
    return (
        "It runs until stopped, and obeys lines on standard input or the control pipe:"
        f"\n\n\b\n{SCRIPT_HELP}\n\nFaults:\n\n\b\n{fault_lines}"
    )


def _build(instrument: str) -> click.Command:
    firmware = FIRMWARES[instrument]

    @click.command(instrument, help=f"{firmware.__doc__}\n\n{script_help(firmware.own_faults)}")
    @click.option("--link", type=FILE, required=True, help="Becomes a symlink to the port.")
    @click.option(
        "--tcp",
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help="Serve one client on 127.0.0.1 instead (0: any port). --link only places the pins.",
    )
    @click.option(
        "--family",
        type=click.Choice(list(FAMILIES)),
        default=firmware.usual_family,
        help="The tags.",
    )
    @click.option("--tag", type=int, metavar="ID", help="Start with this tag in place.")
    @click.option(
        "--tag-option", "tag_options", multiple=True, metavar="KEY=VALUE", help="A [tag] key."
    )
    @click.option(
        "--door-option",
        "door_options",
        multiple=True,
        metavar="KEY=VALUE",
        help="For uwb: the leak, the eyes' pins and more. See docs/developing/simulator.md.",
    )
    @control_option
    @seed_option
    @json_option
    def simulate(
        link: Path,
        tcp: int | None,
        family: str,
        tag: int | None,
        tag_options: tuple[str, ...],
        door_options: tuple[str, ...],
        control: Path | None,
        seed: int | None,
        as_json: bool,
        udp: int | None = None,
        **arguments: Any,
    ) -> None:
        settings = take_settings(firmware.settings_type, arguments)
        usual_tag = firmware.usual_tag if family == firmware.usual_family else {}
        tags = make_family(family, {**usual_tag, **key_values(tag_options)})
        door = key_values(door_options)
        simulator = Simulator(instrument, tags, link.absolute(), settings, seed, tcp, door, udp)
        if tag is not None:
            simulator.scene.place_tag(tag)
        make_control_pipe(control)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # run on in a shell's background
        with suppress(KeyboardInterrupt), simulator:
            _serve(simulator, control, as_json)

    if issubclass(firmware, DatagramFirmware):
        text = "Serve UDP on 127.0.0.1 instead (0: any port). --link only places the pins."
        port = click.IntRange(0, 65535)
        simulate.params.insert(1, click.Option(["--udp"], type=port, metavar="PORT", help=text))
    simulate.params += settings_options(firmware.settings_type)
    return simulate


def _serve(simulator: Simulator, control: Path | None, as_json: bool) -> None:
    variables = simulator.pins.environment()
    assignments = " ".join(f"{name}={shlex.quote(value)}" for name, value in variables.items())
    text = f"ready on {simulator.address}\nfor simulated pins, run the daemon with: {assignments}"
    report(as_json, {"link": simulator.address, "environment": variables}, text)
    obey_lines(simulator, control, as_json)
    while True:
        signal.pause()


def make_control_pipe(control: Path | None) -> None:
    if control and not control.is_fifo():
        os.mkfifo(control)


def obey_lines(simulator: Simulator, control: Path | None, as_json: bool) -> None:
    """Obeys each line of the control pipe, or else of standard input until that ends."""
    for line in _lines(control):
        try:
            obey(simulator, line)
            report(as_json, {"done": line.strip()}, f"done: {line.strip()}")
        except InputError as error:
            report(as_json, {"error": str(error)}, f"error: {error}")


def _lines(control: Path | None) -> Iterator[str]:
    # Opened for writing too, the pipe does not end when one writer closes it.
    source = os.open(control, os.O_RDWR) if control else 0
    with suppress(OSError), os.fdopen(source, encoding="utf-8-sig", errors="replace") as lines:
        yield from lines


command = LazyGroup(
    "sim",
    names=FIRMWARES,
    build=_build,
    help="Run a simulated instrument on a pseudo-terminal or a socket.",
    subcommand_metavar="INSTRUMENT",
)
