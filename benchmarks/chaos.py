"""Passages under broker restarts, kill -9, replugs and damaged bytes: is anything lost or wrong?"""

import json
import random
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import closing
from pathlib import Path
from typing import Any, TextIO

import click

from benchmarks.rig.door import SimulatedDoor
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from benchmarks.rig.waiting import wait_for
from edge.cli.output import progress

_BLOWS = ("broker", "kill", "replug", "garble", "lost-bytes", "garble")
_OUTAGE_PASSAGES = 8


def _strike(blow: str, door: SimulatedDoor, broker: Mosquitto) -> None:
    if blow == "broker":
        broker.stop()
    elif blow == "kill":
        door.kill()
        door.start()
    elif blow == "replug":
        door.simulator.plug()
    else:
        door.faults.arm(blow)


def _await_record(log: TextIO, tag_id: int) -> None:
    """The daemon logs a read once it is on disk, with or without a broker."""
    wait_for(lambda: f"read {tag_id}\n" in log.read(), f"tag {tag_id} to be read", 120)


def run_chaos(folder: Path, passages: int, blows_each: int, seed: int) -> dict[str, Any]:
    rng = random.Random(seed)
    ids = rng.sample(range(2**20), passages)
    blows = list(_BLOWS) * blows_each
    schedule = dict(zip(rng.sample(range(1, passages), len(blows)), blows, strict=True))
    with (
        Mosquitto(folder) as broker,
        closing(Listener(broker.port)) as listener,
        SimulatedDoor(folder / "door", broker.port, seed=seed) as door,
    ):
        door.start()
        outage_ends = 0
        with door.log_path.open() as log:
            for number, tag_id in enumerate(progress(ids, "passages")):
                door.scene.place_tag(tag_id)
                if blow := schedule.get(number):
                    time.sleep(rng.uniform(0, 0.08))  # anywhere from mid-sweep to mid-publish
                    _strike(blow, door, broker)
                    outage_ends = number + _OUTAGE_PASSAGES if blow == "broker" else outage_ends
                _await_record(log, tag_id)
                if number == outage_ends > 0:
                    broker.start()
        if outage_ends >= passages:
            broker.start()
        wait_for(lambda: ids[-1] in listener.ids, "the backlog to drain", 300)
        door.stop()
    return {"passages": passages, **Counter(blows), **_tally(ids, listener.events)}


def _tally(ids: list[int], events: list[dict[str, Any]]) -> dict[str, int]:
    versions = defaultdict(set)
    for event in events:
        versions[event["seq"]].add(json.dumps(event))
    arrived = {int(event["id"]) for event in events}
    return {
        "events": len(versions),
        "resends": len(events) - len(versions),
        "lost": len(set(ids) - arrived),
        "wrong_ids": len(arrived - set(ids)),
        "seq_gaps": max(versions) - len(versions),
        "changed_resends": sum(len(texts) > 1 for texts in versions.values()),
    }


@click.command(help=__doc__)
@click.option("--passages", default=10_000)
@click.option("--blows-each", default=40, help="How often each kind of fault strikes.")
@click.option("--seed", default=1)
def main(passages: int, blows_each: int, seed: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        click.echo(json.dumps(run_chaos(Path(folder), passages, blows_each, seed)))


if __name__ == "__main__":
    main()
