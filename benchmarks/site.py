"""Many simulated doors on one mosquitto: does every read arrive, and is every door discovered?"""

import json
import tempfile
import time
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import click

from benchmarks.rig.door import SimulatedDoor
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from benchmarks.rig.waiting import wait_for
from edge.cli.output import progress
from edge.discovery.finder import find_readers

_EYE = 17
# A tag that comes while the last passage lingers belongs to that passage and to its own.
_BETWEEN_PALLETS_S = 3
_PATIENCE_S = 600


def run_site(folder: Path, door_count: int, rounds: int) -> dict[str, int]:
    """In each round a pallet passes every door at once."""
    with ExitStack() as parts:
        broker = parts.enter_context(Mosquitto(folder))
        listener = parts.enter_context(closing(Listener(broker.port)))
        doors = {}
        for number in progress(range(door_count), "starting"):
            name = f"site-door-{number}"
            doors[name] = door = SimulatedDoor(
                folder / name,
                broker.port,
                firmware={"hurry": False},
                seed=number,
                reader={"name": name},
                trigger={"mode": "beam", "outer_pin": _EYE},
                discovery={"enabled": True},
            )
            parts.enter_context(door).start()
            wait_for(partial(listener.payloads, f"/{name}/status"), name, _PATIENCE_S)

        passed: set[tuple[str, int]] = set()

        def arrived() -> set[tuple[str, int]]:
            return {(event["reader"], int(event["id"])) for event in listener.events}

        for _ in progress(range(rounds), "rounds"):
            for name, door in doors.items():
                tag_id = door.family.random_id(door.scene.stock.rng)
                door.scene.place_tag(tag_id)
                door.pins.drive(_EYE, False)
                passed.add((name, tag_id))
            wait_for(lambda: passed <= arrived(), "every door's read", _PATIENCE_S)
            for door in doors.values():
                door.pins.drive(_EYE, True)
            time.sleep(_BETWEEN_PALLETS_S)
        found = {reader["name"] for reader in find_readers(["127.0.0.1"], 5)}
        return {
            "doors": door_count,
            "discovered": len(found & set(doors)),
            "tags_passed": len(passed),
            "events": len(listener.events),
            "wrong_ids": len(arrived() - passed),
        }


@click.command(help=__doc__)
@click.option("--doors", default=50)
@click.option("--rounds", default=20)
def main(doors: int, rounds: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        click.echo(json.dumps(run_site(Path(folder), doors, rounds)))


if __name__ == "__main__":
    main()
