"""`echodock rehearse`"""

import signal
import subprocess
import threading
import time
import tomllib
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click

from drivers.files.text import read_text
from dsp.errors import EchodockError, InputError
from dsp.uwb.family import UwbFamily
from edge.cli.options import FILE, json_option, seed_option
from edge.cli.output import report
from edge.commands.demo import simulated_door
from edge.commands.sim import control_option, make_control_pipe, obey_lines, script_help
from edge.config.loading import load_config, parse_config
from edge.config.writing import as_toml
from edge.demo.daemon import running_daemon, while_starting
from edge.demo.traffic import TRAFFIC
from edge.status import OK
from edge.status_socket import socket_status

_NAME = "rehearsal"
_SIMULATED = ("instrument", "tag", "trigger", "lights")
_STAND_IN = as_toml(  # makes the user's sections a whole configuration, which can be checked
    {"instrument": {"driver": "pulson", "port": "simulated"}, "tag": {"family": UwbFamily.name}}
)
_HINT = """\
Type a line to send a load past. --help lists the others, and Ctrl-C ends.
  pass 42 in
  pass 7,8 out
  pass none in"""


@click.command(
    "rehearse",
    help="Run a simulated uwb door for your own broker, webhook and subscriber.\n\n"
    f"It is calibrated, and has photo-eyes and its status page. {script_help()}",
)
@click.option(
    "--config",
    "config_path",
    type=FILE,
    help="Sections of your own, such as [mqtt] and [webhook]. With no [mqtt], it runs a broker.",
)
@click.option(
    "--instrument", type=click.Choice(list(TRAFFIC)), default="pulson", help="What reads the tags."
)
@control_option
@seed_option
@json_option
def command(
    config_path: Path | None, instrument: str, control: Path | None, seed: int | None, as_json: bool
) -> None:
    own = _own_sections(config_path) if config_path else {}
    own["reader"] = {"name": _NAME, **own.get("reader", {})}
    make_control_pipe(control)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # run on in a shell's background
    with ExitStack() as parts, suppress(KeyboardInterrupt):
        simulator, door_path = simulated_door(parts, UwbFamily.name, instrument, seed, own)
        config = load_config(door_path)
        daemon = parts.enter_context(running_daemon(door_path))
        _await_instrument(daemon, config.reader.state_dir)
        host, port = config.mqtt.address
        places = {
            "page": f"http://{config.web.listen}/" if config.web.enabled else None,
            "broker": f"{host}:{port}" if config.mqtt.enabled else None,
            "topic": f"{config.topic}/#" if config.mqtt.enabled else None,
            "config": str(door_path),
        }
        lines = [f"  {name}: {place}" for name, place in places.items() if place]
        report(as_json, places, "\n".join(["The simulated door is reading.", *lines, _HINT]))
        threading.Thread(target=obey_lines, args=(simulator, control, as_json), daemon=True).start()
        if daemon.wait():
            raise EchodockError("the rehearsal's daemon has failed: see its log above")


def _own_sections(path: Path) -> dict[str, dict[str, Any]]:
    """Checked as a door's are, and with whole paths, since the daemon's file is elsewhere."""
    text = read_text(path)
    try:
        given = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    reader = given.get("reader")
    real = [f"[{name}]" for name in _SIMULATED if name in given]
    real += ["reader.state_dir"] if isinstance(reader, dict) and "state_dir" in reader else []
    if real:
        raise InputError(
            f"{path}: leave out {', '.join(real)}. A rehearsal brings its own, and takes no real "
            "door's file, so that its reads are not taken for that door's"
        )
    named = "" if "reader" in given else as_toml({"reader": {"name": _NAME}})
    config = parse_config(f"{text}\n{named}{_STAND_IN}", path)
    return {
        name: getattr(config, name).model_dump(mode="json", exclude_unset=True)
        for name in given
        if name != "version"
    }


def _await_instrument(daemon: subprocess.Popen[bytes], state_dir: Path) -> None:
    """Asks the door itself, since the user's broker may be what is at fault."""
    for _ in while_starting(daemon):
        if socket_status(state_dir).get("instrument") == OK:
            return
        time.sleep(0.2)
    raise EchodockError("the rehearsal's daemon did not start: see its log above")
