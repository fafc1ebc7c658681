"""Passages under every fault that we can make: is anything lost or wrong?

The broker restarts or refuses, the webhook fails, the daemon gets kill -9, and the instrument is
replugged or sends damaged bytes. With --eyes the door has two photo-eyes, which fail too.
"""

import json
import random
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import closing
from itertools import pairwise
from pathlib import Path
from typing import Any, TextIO

import click

from benchmarks.rig.door import SimulatedDoor
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import GuardedMosquitto
from benchmarks.rig.waiting import wait_for
from benchmarks.rig.web_receiver import Answer, WebReceiver
from edge.cli.output import progress
from edge.status_socket import socket_status

_BLOWS = ("broker", "kill", "replug", "garble", "lost-bytes", "garble", "refuse", "webhook")
_EYE_BLOWS = ("dead-eye", "stuck-eye")
_REFUSED_TOPICS = ("events/#", "events/no_read", "epcis", "status")
_WEBHOOK_FAULTS: list[Answer] = [401, 429, 500, lambda _: 0]  # the last hangs up
_OUTAGE_PASSAGES = 8
_EYES = {"outer_pin": 17, "inner_pin": 27}
_BEAM = {"mode": "beam", **_EYES, "blocked_level": "high", "debounce_s": 0, "linger_s": 0.05}
_EPCIS = {"enabled": True, "read_point": "urn:x:door-7", "item_uri": "urn:x:{id}"}


class _Chaos:
    def __init__(
        self, door: SimulatedDoor, broker: GuardedMosquitto, receiver: WebReceiver, seed: int
    ) -> None:
        self._door, self._broker, self._receiver = door, broker, receiver
        self._rng = random.Random(seed)
        self._cures: dict[str, tuple[int, Callable[[], object]]] = {}  # by part: when, and how
        self._failed_eyes: dict[int, bool] = {}  # by pin: whether it seems blocked

    def strike(self, blow: str, number: int) -> None:
        door, ends = self._door, number + _OUTAGE_PASSAGES
        if blow == "broker":
            self._broker.stop()
            self._cures[blow] = ends, self._broker.start
        elif blow == "refuse":
            self._broker.deny(f"echodock/door-7/{self._rng.choice(_REFUSED_TOPICS)}")
            self._cures[blow] = ends, self._broker.deny
        elif blow == "webhook":
            self._receiver.usual_answer = self._rng.choice(_WEBHOOK_FAULTS)
            self._cures[blow] = ends, lambda: setattr(self._receiver, "usual_answer", 204)
        elif blow in _EYE_BLOWS:
            self._failed_eyes = {self._rng.choice([*_EYES.values()]): blow == "stuck-eye"}
            self._cures["eye"] = ends, self._failed_eyes.clear
        elif blow == "kill":
            door.kill()
            door.start()
        elif blow == "replug":
            door.simulator.plug()
        else:
            door.faults.arm(blow)

    def cure(self, number: float) -> None:
        for part, (ends, cure) in list(self._cures.items()):
            if ends <= number:
                del self._cures[part]
                cure()

    def block(self, *pins: int) -> None:
        for pin in _EYES.values():
            self._door.pins.drive(pin, self._failed_eyes.get(pin, pin in pins))

    def await_captures(self, more: int) -> None:
        """Of the scene as it is now, whichever run of the daemon takes them."""

        def captures() -> int | None:
            time.sleep(0.02)
            status = socket_status(self._door.state_dir)
            return status["counts"]["captures"] + 1 if status else None

        wanted = wait_for(captures, "the daemon", 120) + more
        wait_for(lambda: (captures() or 0) >= wanted, "captures", 120)


def _pass_eyes(chaos: _Chaos, direction: str, strike: Callable[[], None]) -> None:
    """The tag has been read before the blow falls, so it must arrive whatever happens."""
    first, second = list(_EYES.values())[:: 1 if direction == "in" else -1]
    chaos.block(first)
    time.sleep(0.03)
    chaos.block(first, second)
    chaos.await_captures(7)  # more than can be queued, so the last are of this tag
    strike()
    chaos.block(second)
    time.sleep(0.03)
    chaos.block()
    time.sleep(0.1)


def run_chaos(
    folder: Path, passages: int, blows_each: int, seed: int, eyes: bool = False
) -> dict[str, Any]:
    rng = random.Random(seed)
    directions = {
        tag_id: rng.choice(["in", "out"]) for tag_id in rng.sample(range(2**20), passages)
    }
    blows = list(_BLOWS + _EYE_BLOWS if eyes else _BLOWS) * blows_each
    schedule = dict(zip(rng.sample(range(1, passages), len(blows)), blows, strict=True))
    with (
        GuardedMosquitto(folder) as broker,
        WebReceiver() as receiver,
        closing(Listener(broker.port, ("site", ""))) as listener,
        SimulatedDoor(
            folder / "door",
            broker.port,
            seed=seed,
            trigger=_BEAM if eyes else {},
            mqtt={"username": "door"},
            webhook={"url": receiver.url},
            epcis=_EPCIS,
        ) as door,
    ):
        chaos = _Chaos(door, broker, receiver, seed)
        chaos.block()
        door.start()
        with door.log_path.open() as log:
            for number, tag_id in enumerate(progress(directions, "passages")):

                def strike(number: int = number) -> None:
                    if blow := schedule.get(number):
                        time.sleep(rng.uniform(0, 0.08))  # anywhere from mid-sweep to mid-publish
                        chaos.strike(blow, number)

                door.scene.place_tag(tag_id)
                if eyes:
                    _pass_eyes(chaos, directions[tag_id], strike)
                else:
                    strike()
                    _await_record(log, tag_id)
                chaos.cure(number)
        chaos.cure(float("inf"))
        door.scene.place_prop("empty")
        _await_delivery(door, listener)
    return {
        "passages": passages,
        **Counter(blows),
        **_tally(directions, listener.events),
        "webhook_tally": _tally(directions, receiver.events),
        "epcis_lost": len(_reads(listener.events) - _epcis_reads(listener)),
    }


def _await_record(log: TextIO, tag_id: int) -> None:
    """The daemon logs a read once it is on disk, with or without a broker."""
    wait_for(lambda: f"read {tag_id}\n" in log.read(), f"tag {tag_id} to be read", 120)


def _await_delivery(door: SimulatedDoor, listener: Listener) -> None:
    """After a restart, which also brings out any read that awaits its direction."""
    wait_for(lambda: socket_status(door.state_dir), "the daemon", 120)
    door.stop()
    door.start()

    def is_drained() -> bool:
        time.sleep(0.1)
        status = socket_status(door.state_dir)
        backlogs = status.get("backlog"), status.get("webhook_backlog")
        return status.get("broker") == "ok" and backlogs == (0, 0)

    wait_for(is_drained, "the backlogs to drain", 300)
    listener.client.publish("end", "{}", qos=1)
    wait_for(lambda: listener.payloads("end"), "the subscriber to catch up")


def _reads(events: list[dict[str, Any]]) -> set[str]:
    return {f"urn:uuid:{event['event_id']}" for event in events if event["type"] == "read"}


def _epcis_reads(listener: Listener) -> set[str]:
    return {event["eventID"] for event in listener.payloads("/epcis")}


def _tally(directions: dict[int, str], events: list[dict[str, Any]]) -> dict[str, int]:
    versions = defaultdict(set)
    for event in events:
        versions[event["seq"]].add(json.dumps(event))
    arrived = {
        int(each) for event in events for each in [event["id"], *event.get("ids", [])] if each
    }
    directed = {(int(e["id"]), e["direction"]) for e in events if e["id"] and e["direction"]}
    return {
        "events": len(versions),
        "resends": len(events) - len(versions),
        "lost": len(directions.keys() - arrived),
        "wrong_ids": len(arrived - directions.keys()),
        "with_direction": len(directed),
        "wrong_directions": len(directed - directions.items()),
        "seq_gaps": max(versions) - len(versions),
        "out_of_order": sum(later < seq for seq, later in pairwise(versions)),
        "changed_resends": sum(len(texts) > 1 for texts in versions.values()),
    }


@click.command(help=__doc__)
@click.option("--passages", default=10_000)
@click.option("--blows-each", default=40, help="How often each kind of fault strikes.")
@click.option("--seed", default=1)
@click.option("--eyes", is_flag=True, help="Beam mode, with eyes that die or stick.")
def main(passages: int, blows_each: int, seed: int, eyes: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        click.echo(json.dumps(run_chaos(Path(folder), passages, blows_each, seed, eyes)))


if __name__ == "__main__":
    main()
