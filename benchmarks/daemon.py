"""What the daemon costs: start-up, idle CPU, latency, memory, and draining a backlog."""

import json
import os
import socket
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

import click
import numpy as np

from benchmarks.rig.door import ECHODOCK, SimulatedDoor
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from benchmarks.rig.waiting import wait_for
from benchmarks.rig.web_receiver import WebReceiver
from drivers.files.captures import write_capture
from dsp.family import make_family
from edge.cli.output import progress
from edge.clock import stamp_now
from edge.events import Envelope, Event
from edge.mqtt.embedded_broker import free_port
from edge.outbox.outbox import Outbox
from edge.status import Status
from firmware_sim.stock import STOCKS, DemoDoor
from firmware_sim.tags.uwb_radar import RadarStock

Figures = Iterator[dict[str, Any]]
_DOORS = [("uwb", RadarStock.demo_door), *((name, STOCKS[name].demo_door) for name in STOCKS)]
_BATCH = 2000
_BEAM = {"mode": "beam", "outer_pin": 17, "inner_pin": 27}


def _door(folder: Path, broker: Mosquitto, **sections: Any) -> SimulatedDoor:
    """With the status page and zeroconf on, as at a real door."""
    web = {"listen": f"127.0.0.1:{free_port()}"}
    door = SimulatedDoor(folder, broker.port, web=web, discovery={"enabled": True}, **sections)
    if door.family.name == "uwb":
        door.sections["trigger"]["blocked_level"] = "high"  # as the simulated dock has it
        _calibrate_from_passages(door)
    return door


def _calibrate_from_passages(door: SimulatedDoor) -> None:
    arguments = [*ECHODOCK, "calibrate", "--config", str(door.config_path)]
    for passage in door.simulator.dock.stock.standards().values():
        write_capture(path := door.config_path.with_name(f"{passage.tag_id}.csv"), passage)
        arguments += ["--from", f"{passage.tag_id}={path}", "--range-m", str(passage.range_m)]
    subprocess.run(arguments, check=True, capture_output=True)


def _show_tags(door: SimulatedDoor) -> None:
    """Returns once some have been decoded."""
    if door.family.name == "uwb":
        for ids in ([11], [12, 13], [14]):
            door.simulator.dock.send_load(ids, direction="in", load="metal", speed_m_s=1.0)
    else:
        door.pins.drive(17, False)
        door.scene.place_tag(door.family.random_id(door.scene.stock.rng))
    wait_for(lambda: _status(door)["counts"]["captures"] >= 3, "captures", 300)


def _start(door: SimulatedDoor) -> None:
    """On one core. Its threads are made later, and inherit that."""
    door.start()
    assert door.process
    os.sched_setaffinity(door.process.pid, {max(os.sched_getaffinity(0))})


def _fetch(door: SimulatedDoor, route: str) -> str:
    with urllib.request.urlopen(f"http://{door.sections['web']['listen']}/{route}") as reply:
        return str(reply.read().decode())


def _status(door: SimulatedDoor) -> dict[str, Any]:
    try:
        return dict(json.loads(_fetch(door, "status")))
    except OSError:
        return {}


def _megabytes(door: SimulatedDoor, field: str = "VmRSS") -> float:
    assert door.process
    text = Path(f"/proc/{door.process.pid}/status").read_text()
    return round(int(text.partition(f"{field}:")[2].split()[0]) * 1024 / 1e6, 1)


def _cpu_s(door: SimulatedDoor) -> float:
    assert door.process
    fields = Path(f"/proc/{door.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _start_timed(door: SimulatedDoor) -> float:
    """Seconds from starting the process to its READY=1."""
    path = door.config_path.with_name("notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(path))
        systemd.settimeout(60)
        door.environment["NOTIFY_SOCKET"] = str(path)
        started_s = time.monotonic()
        _start(door)
        systemd.recv(100)
        return round(time.monotonic() - started_s, 2)


def footprint(folder: Path, broker: Mosquitto) -> Figures:
    """For each family: time to ready, CPU while waiting on a beam, and peak memory after a read."""
    for name, usual in _DOORS:
        instrument = {"driver": usual.driver, **usual.instrument}
        tag = {"family": name, **usual.tag}
        with _door(
            folder / f"{name}-{usual.driver}",
            broker,
            firmware=usual.firmware,
            instrument=instrument,
            tag=tag,
            trigger=_BEAM,
        ) as door:
            ready_s = _start_timed(door)
            wait_for(lambda: _status(door).get("discovery") == "ok", "the door to settle")
            before_s = _cpu_s(door)
            time.sleep(15)
            idle_percent = round(100 * (_cpu_s(door) - before_s) / 15, 2)
            _show_tags(door)
            yield {
                "family": name,
                "driver": usual.driver,
                "ready_s": ready_s,
                "idle_cpu_percent": idle_percent,
                "captures": _status(door)["counts"]["captures"],
                "peak_mb": _megabytes(door, "VmHWM"),
            }


def latency(folder: Path, broker: Mosquitto, passages: int = 200) -> Figures:
    """From the driver having a sweep's last byte to a subscriber having the event."""
    decodes_ms = []
    with (
        closing(Listener(broker.port)) as listener,
        _door(folder, broker, firmware={"hurry": False}) as door,
    ):
        _start(door)
        for number in progress(range(passages), "latency"):
            door.scene.place_tag(number * 5003)
            while len(listener.events) <= number:
                time.sleep(0.05)
            # The next sweep is still under way, so this is the time of that very capture.
            metrics = _fetch(door, "metrics").partition("\nechodock_last_decode_seconds ")[2]
            decodes_ms.append(1e3 * float(metrics.split()[0]))
        reads = [heard for heard in listener.heard if heard.topic.endswith("/read")]
    totals_ms = np.array([1e3 * (heard.at_s - heard.payload["uptime_s"]) for heard in reads])
    spans = {"total": totals_ms, "decode": decodes_ms, "beyond_decode": totals_ms - decodes_ms}
    for name, spans_ms in spans.items():
        median_ms, p99_ms = np.percentile(np.asarray(spans_ms), [50, 99]).round(1).tolist()
        yield {"span": name, "median_ms": median_ms, "p99_ms": p99_ms}


def passing(folder: Path, broker: Mosquitto, loads: int = 24) -> Figures:
    """From a uwb tag leaving the view, 45 degrees off, to a subscriber having its ID."""
    spans = {"pulson": [(0.6, 1.2), (1.0, 3.0)], "litevna": [(0.3, 0.6), (0.4, 1.2)]}
    for _, usual in _DOORS[:2]:
        yield from _passing(folder / usual.driver, broker, loads, usual, spans[usual.driver])


def _passing(
    folder: Path, broker: Mosquitto, loads: int, usual: DemoDoor, spans: list[tuple[float, float]]
) -> Figures:
    """`spans` are those of the range and the speed."""
    rng, late_s = np.random.default_rng(1), []
    sections = {
        "firmware": {**usual.firmware, "hurry": False},
        "instrument": {"driver": usual.driver},
        "tag": {"family": "uwb", **usual.tag},
    }
    with (
        closing(Listener(broker.port)) as listener,
        _door(folder, broker, **sections, trigger={}) as door,
    ):
        _start(door)
        wait_for(lambda: _status(door).get("instrument") == "ok", "the empty door")
        started_s, before_s = time.monotonic(), _cpu_s(door)
        for tag_id in progress(range(loads), "passing"):
            range_m, speed_m_s = (rng.uniform(*span) for span in spans)
            load = ("metal", "cartons")[tag_id % 2]
            trip = door.simulator.dock.send_load(
                [tag_id], load=load, range_m=range_m, speed_m_s=speed_m_s
            )
            trip.wait()
            left_s = trip.passing_s[0] + range_m / speed_m_s
            heard = [one for one in listener.heard if one.topic.endswith("/read")]
            late_s += [one.at_s - left_s for one in heard if one.payload["id"] == str(tag_id)]
        median_s, most_s = np.quantile(late_s, [0.5, 1]).round(2).tolist()
        yield {
            "driver": usual.driver,
            "read": f"{len(late_s)}/{loads}",
            "late_s": {"median": median_s, "most": most_s},
            "lost_points": _status(door)["counts"]["lost_points"],
            "cpu_percent": round(100 * (_cpu_s(door) - before_s) / (time.monotonic() - started_s)),
            "peak_mb": _megabytes(door, "VmHWM"),
        }


def memory(folder: Path, broker: Mosquitto, passages: int = 100_000) -> Figures:
    """Two groove tags replayed in turn, the quickest way to so many passages."""
    with _door(folder, broker, tag={"family": "groove"}) as door:
        stock = door.scene.stock
        for number in range(2):
            tag = stock.tag(door.family.random_id(stock.rng))
            write_capture(folder / f"{number}.csv", stock.synthesise(tag, 40))
        replay = {"driver": "replay", "port": str(folder), "interval_s": 0, "loop": True}
        door.sections["instrument"] = replay
        _start(door)
        resident_mb = {}
        for wanted in progress(range(passages // 10, passages + 1, passages // 10), "memory"):
            while _status(door).get("counts", {}).get("reads", 0) < wanted:
                time.sleep(1)
            resident_mb[wanted] = _megabytes(door)
    yield {"resident_mb_by_passages": resident_mb}


def drain(folder: Path, broker: Mosquitto) -> Figures:
    """A backlog going to a broker with no subscriber. The larger one is a full outbox."""
    for events in (100_000, 1_000_000):
        with _door(folder / str(events), broker, trigger=_BEAM) as door:
            fill_outbox(door.state_dir, events)
            disk_mb = round(sum(file.stat().st_size for file in door.state_dir.iterdir()) / 1e6)
            ready_s = _start_timed(door)
            started_s, before_s = time.monotonic(), _cpu_s(door)
            while _status(door).get("backlog") != 0:
                time.sleep(0.25)
            yield {
                "events": events,
                "disk_mb": disk_mb,
                "ready_s": ready_s,
                "events_per_s": round(events / (time.monotonic() - started_s)),
                "events_per_cpu_s": round(events / (_cpu_s(door) - before_s)),
                "peak_mb": _megabytes(door, "VmHWM"),
            }


def everything(folder: Path, broker: Mosquitto) -> Figures:
    """Peak memory for each family with every part on, and each at its limit."""
    for name, usual in _DOORS:
        ids = list(map(str, range(make_family(name, usual.tag).id_count)[-25_000:]))
        rows = (f"{each},{'Roll cage ' * 5}{each},https://example.com/obj/{each}\n" for each in ids)
        (folder / "items.csv").write_text("id,name,uri\n" + "".join(islice(rows, 24_999)))
        with (
            WebReceiver() as receiver,
            closing(Listener(broker.port)) as listener,
            _door(
                folder / f"{name}-{usual.driver}",
                broker,
                firmware=usual.firmware,
                instrument={"driver": usual.driver, **usual.instrument},
                tag={"family": name, **usual.tag},
                trigger=_BEAM,
                items={"file": str(folder / "items.csv")},
                epcis={"enabled": True, "read_point": "urn:x:7", "item_uri": "urn:x:{id}"},
                webhook={"url": receiver.url, "batch_events": 1000},
                commands={"enabled": True},
                home_assistant={"enabled": True},
            ) as door,
        ):
            fill_outbox(door.state_dir, 20_000)
            _start(door)
            wait_for(lambda: _status(door).get("backlog") == 0, "the backlog", 600)
            _command(listener, "open_shipment", shipment="T-1", ids=ids[:10_000])
            _command(listener, "replay", after=0)
            _show_tags(door)
            for route in ["events?limit=1000", "events.csv?limit=1000", "shipment", "metrics"] * 5:
                _fetch(door, route)
            (folder / "items.csv").touch()  # read anew, beside the old list
            wait_for(lambda: _status(door)["counts"]["replayed"] >= 20_000, "the replay", 600)
            time.sleep(10)
            _command(listener, "close_shipment", shipment="T-1")
            captures = _status(door)["counts"]["captures"]
            peak_mb = _megabytes(door, "VmHWM")
            yield {"family": name, "driver": usual.driver, "captures": captures, "peak_mb": peak_mb}


def _command(listener: Listener, command: str, **fields: object) -> None:
    request = {"id": command, "expires": "2999-01-01T00:00:00Z", "command": command, **fields}
    listener.client.publish("echodock/door-7/commands", json.dumps(request), qos=1)
    [reply] = wait_for(
        lambda: [reply for reply in listener.payloads("/replies") if reply["id"] == command],
        command,
    )
    assert reply["ok"], reply


def fill_outbox(state_dir: Path, events: int) -> None:
    state_dir.mkdir(exist_ok=True)
    envelope = Envelope("door-7", "line")
    read = envelope.payload("read", stamp_now(), id="123456", quality=0.7)
    with closing(Outbox(state_dir, events, envelope, Status("door-7", "line"))) as outbox:
        for _ in progress(range(events // _BATCH), "filling"):
            outbox.record([Event(read)] * _BATCH)


_PARTS: dict[str, Callable[[Path, Mosquitto], Figures]] = {
    part.__name__: part for part in (footprint, latency, passing, memory, drain, everything)
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(_PARTS)))
def main(parts: tuple[str, ...]) -> None:
    for part in parts or _PARTS:
        with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
            for figures in _PARTS[part](Path(folder), broker):
                click.echo(json.dumps({"part": part, **figures}))


if __name__ == "__main__":
    main()
