"""`echodock demo`"""

import itertools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

import click

from drivers.files.captures import write_capture
from dsp.errors import EchodockError, InputError
from dsp.family import FAMILIES, make_family
from dsp.uwb.family import UwbFamily
from edge.calibration.stored import needs_calibration
from edge.cli.event_lines import event_line
from edge.cli.finite_range import FiniteRange
from edge.cli.options import json_option
from edge.cli.output import report
from edge.config.loading import load_config
from edge.config.writing import as_toml
from edge.demo.daemon import ECHODOCK, running_daemon, while_starting
from edge.demo.shipment import DemoShipment
from edge.demo.tally import DemoTally
from edge.demo.traffic import LOADING, TRAFFIC, DemoTrip
from edge.mqtt.subscriber import Subscriber
from firmware_sim.simulator import Simulator
from firmware_sim.stock import RADAR, Stock, stock_type

_MAX_DWELL_S = 15.0
_DWELL_S, _EMPTY_S = 1.0, 0.7
_EYES = {"outer_pin": 17, "inner_pin": 27, "blocked_level": "high"}


@click.command("demo")
@click.option("--family", type=click.Choice(list(FAMILIES)), default="uwb", help="The tags.")
@click.option(
    "--instrument",
    type=click.Choice(list(TRAFFIC)),
    help="What reads uwb tags: the pulse radar or the analyser.  [default: pulson]",
)
@click.option("--seconds", type=FiniteRange(0), default=20.0, help="How long tags keep coming.")
@click.option(
    "--shipment", is_flag=True, help="Check a shipment, with one wrong and one missing load."
)
@click.option("--stay", is_flag=True, help="Keep the status page up afterwards, until Enter.")
@click.option("--seed", type=click.IntRange(min=0), default=1, help="Picks the tags and loads.")
@json_option
def command(
    family: str,
    seconds: float,
    seed: int | None,
    as_json: bool,
    shipment: bool = False,
    instrument: str | None = None,
    stay: bool = False,
) -> int:
    """Show forklifts passing a simulated radar, and their tags' IDs reaching a subscriber.

    The simulator, an embedded broker and the real daemon run on loopback, with no hardware.
    The status is 1 if a read was wrong, or if a tag gave neither a read nor a no-read.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if family == UwbFamily.name:
        instrument = instrument or RADAR
    driver = stock_type(family, instrument).demo_door.driver
    if instrument not in (None, driver):
        raise InputError(f"{family} tags are shown with the {driver}, not the {instrument}")
    status = 0
    with ExitStack() as parts, suppress(KeyboardInterrupt):
        own: dict[str, dict[str, Any]] = {"reader": {"name": "demo-door"}}
        if shipment:
            own["web"] = {"token_file": "token", "allow_changes": True}
        simulator, config_path = simulated_door(parts, family, instrument, seed, own)
        config, stock = load_config(config_path), simulator.scene.stock
        page, shown = config.web.listen, None
        if shipment:
            shown = DemoShipment(page, _different_ids(stock, DemoShipment.TAGS))
            config_path.with_name("token").write_text(shown.token)

        subscriber = parts.enter_context(closing(Subscriber(config.mqtt)))
        log_path = config_path.with_name("daemon.log")
        log = parts.enter_context(log_path.open("w"))
        daemon = parts.enter_context(running_daemon(config_path, log))
        _await_instrument(subscriber, daemon, log_path)
        address = f"http://{page}/" + (f"#token={shown.token}" if shown else "")
        _say(f"A simulated {driver} reads {family} tags. Broker: 127.0.0.1:{config.mqtt.port}")
        _say(f"Status page: {address}")
        if shown:
            loading = LOADING[driver] if config.trigger.eyes else ()
            status = _check_shipment(shown, simulator, subscriber, seconds, as_json, loading)
        else:
            traffic = TRAFFIC[driver] if config.trigger.eyes else ()
            tally = _pass_tags(simulator, subscriber, _ids_for(seconds, stock), as_json, traffic)
            status = int(bool(tally.faults))
        if stay:
            _say(f"The page stays up at {address} until you press Enter.")
            sys.stdin.readline()
    return status


def simulated_door(
    parts: ExitStack,
    family: str,
    instrument: str | None,
    seed: int | None,
    own: Mapping[str, Mapping[str, Any]],
) -> tuple[Simulator, Path]:
    """A calibrated door and its configuration file, which last as long as `parts`.

    The `own` sections are laid over the usual ones. With no [mqtt] among them, a broker is run.
    """
    from edge.mqtt.embedded_broker import embedded_broker, free_port  # needs the 'demo' extra

    door = stock_type(family, instrument).demo_door
    folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="echodock-")))
    tags = make_family(family, door.tag)
    eyes = _EYES if tags.calibrated_by_passages else None
    simulator = Simulator(door.driver, tags, folder / "port", door.firmware, seed, door=eyes)
    parts.enter_context(simulator)
    sections: dict[str, dict[str, Any]] = {
        "reader": {"state_dir": "state"},
        "instrument": {"driver": door.driver, "port": str(simulator.link), **door.instrument},
        "tag": {"family": family, **door.tag},
        "discovery": {"interfaces": ["127.0.0.1"]},
    }
    if eyes:
        sections["trigger"] = {"mode": "beam", **eyes}
    if "mqtt" not in own:
        sections["mqtt"] = {"port": free_port(), "protocol": "3.1.1"}
        parts.enter_context(embedded_broker(sections["mqtt"]["port"]))
    sections["web"] = {"listen": f"127.0.0.1:{free_port()}"}
    for name, values in own.items():
        sections.setdefault(name, {}).update(values)
    config_path = folder / "door.toml"
    config_path.write_text(as_toml(sections), encoding="utf-8")
    os.environ.update(simulator.pins.environment())
    (_calibrate_from_passages if eyes else _calibrate)(simulator, config_path)
    return simulator, config_path


def _say(text: str) -> None:
    click.echo(text, err=True)


def _calibrate(simulator: Simulator, config_path: Path) -> None:
    """Runs the real `calibrate`, with the simulator playing the person at the door."""
    config = load_config(config_path)
    if not needs_calibration(config):
        return
    steps = config.tag.calibration_steps(config.tag.plan(config.instrument.reach))
    _say(f"Calibrating: {', '.join(steps)}")
    arguments = [*ECHODOCK, "calibrate", "--config", str(config_path), "--average", "2"]
    pipe = subprocess.PIPE
    with subprocess.Popen(arguments, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as process:
        assert process.stdin and process.stderr  # noqa: PT018
        for step in steps:
            if "press Enter" not in (prompt := process.stderr.readline()):
                raise EchodockError(f"the demo could not calibrate: {prompt}")
            simulator.scene.place_prop(step)
            print(file=process.stdin, flush=True)
        complaint = process.communicate()[1]
    if process.returncode:
        raise EchodockError(f"the demo could not calibrate: {complaint}")
    simulator.scene.place_prop("empty")


def _calibrate_from_passages(simulator: Simulator, config_path: Path) -> None:
    """Runs the real `calibrate` on recordings, since three live passages would take a minute."""
    passages = simulator.dock.stock.standards().values()
    _say(f"Calibrating from recordings of tags {', '.join(str(one.tag_id) for one in passages)}")
    arguments = [*ECHODOCK, "calibrate", "--config", str(config_path)]
    for number, passage in enumerate(passages):
        write_capture(path := config_path.with_name(f"passage-{number}.csv"), passage)
        arguments += ["--from", f"{passage.tag_id}={path}", "--range-m", str(passage.range_m)]
    done = subprocess.run(arguments, capture_output=True, text=True)
    if done.returncode:
        raise EchodockError(f"the demo could not calibrate: {done.stderr}")


def _await_instrument(subscriber: Subscriber, daemon: subprocess.Popen[bytes], log: Path) -> None:
    for _ in while_starting(daemon):
        messages = subscriber.messages(time.monotonic() + 0.2)
        if any(message.get("instrument") == "ok" for message in messages):
            return
    raise EchodockError(f"the demo's daemon did not start: {log.read_text()[-300:]}")


def _different_ids(stock: Stock[Any], count: int) -> list[int]:
    ids: dict[int, None] = {}
    while len(ids) < count:
        ids[stock.family.random_id(stock.rng)] = None
    return list(ids)


def _ids_for(seconds: float, stock: Stock[Any]) -> Iterator[int]:
    until_s, last_id = time.monotonic() + seconds, None
    while last_id is None or time.monotonic() < until_s:
        # The same tag so soon again would be the same passage.
        if (tag_id := stock.family.random_id(stock.rng)) != last_id:
            yield (last_id := tag_id)


def _check_shipment(
    shipment: DemoShipment,
    simulator: Simulator,
    subscriber: Subscriber,
    seconds: float,
    as_json: bool,
    loading: Sequence[DemoTrip],
) -> int:
    until_s = time.monotonic() + seconds
    _say(shipment.open())
    tally = _pass_tags(simulator, subscriber, shipment.passing, as_json, loading)
    time.sleep(max(until_s - time.monotonic(), 0))  # for a look at the page
    summary, is_right = shipment.close(tally.unread)
    lists = (f"{key} {', '.join(summary[key])}" for key in ("seen", "missing", "unexpected"))
    report(as_json, summary, f"Shipment closed: {'; '.join(lists)}")
    return 0 if is_right and not tally.faults else 1


def _pass_tags(
    simulator: Simulator,
    subscriber: Subscriber,
    tag_ids: Iterable[int],
    as_json: bool,
    traffic: Sequence[DemoTrip],
) -> DemoTally:
    """With no traffic, each tag is held before the instrument."""
    tally = DemoTally()

    def listen(for_s: float, until_reported: bool = False) -> None:
        for message in subscriber.messages(time.monotonic() + for_s):
            if "type" in message:
                report(as_json, message, f"    received: {event_line(message)}")
                tally.receive(message)
                if until_reported and tally.last_load_is_reported:
                    return

    if traffic:
        waiting = iter(tag_ids)
        for trip in itertools.cycle(traffic):
            if not (aboard := list(itertools.islice(waiting, trip.tags))):
                break
            for tag_id in aboard:
                _say(f"Tag {tag_id} passes {trip}")
            tally.send(aboard, trip.direction)
            load = simulator.dock.send_load(aboard, wait_turn=True, **trip.run)
            listen(load.end_s - time.monotonic() + _MAX_DWELL_S, until_reported=True)
            listen(max(load.end_s - time.monotonic(), 0) + _EMPTY_S)
    else:
        for tag_id in tag_ids:
            _say(f"Tag {tag_id} passes")
            tally.send([tag_id])
            simulator.scene.place_tag(tag_id)
            listen(_MAX_DWELL_S, until_reported=True)
            listen(_DWELL_S)
            simulator.scene.place_prop("empty")
            listen(_EMPTY_S)
    _say(str(tally))
    return tally
