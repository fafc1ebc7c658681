"""Passages of every kind past the simulated LiteVNA: read rates, wrong IDs and decode times.

Doors take turns, each with its own cables and calibration. Times are CPU time on one core.
"""

import json
import time
from typing import Any

import click
import numpy as np

from benchmarks.passage_rates import PassageTally, Tags, new_tags
from dsp.uwb.family import USUAL_PLAN, UwbFamily
from dsp.uwb.settings import UwbSettings
from dsp.uwb.tag.formats import FORMATS
from edge.cli.output import progress
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.tags.uwb import UwbStock

_PASSAGES_A_DOOR = 500
_LOADS = ("none", "metal", "cartons")
_NEAR_M, _SLOW_M_S = (0.25, 0.5), (0.25, 0.6)
# What is on the load; its range and speed; what else differs from the usual.
_CASES: dict[str, tuple[Tags, tuple[float, float], tuple[float, float], dict[str, Any]]] = {
    "conveyor": ("good", _NEAR_M, _SLOW_M_S, {}),
    "walking": ("good", (0.3, 0.5), (0.8, 1.2), {}),
    "far": ("good", (0.6, 0.8), _SLOW_M_S, {}),
    "halting": ("good", _NEAR_M, _SLOW_M_S, {"stop_s": 2}),
    "lossless cartons": ("good", _NEAR_M, _SLOW_M_S, {"load": "cartons", "loss_db_per_m": 0}),
    "two tags": ("pair", (0.3, 0.4), _SLOW_M_S, {}),
    "damaged": ("damaged", _NEAR_M, _SLOW_M_S, {}),
    "doubled": ("doubled", _NEAR_M, _SLOW_M_S, {"height_m": 0}),
    "other length": ("wrong-length", _NEAR_M, _SLOW_M_S, {}),
    "absent": ("absent", (0.25, 0.8), (0.25, 1.2), {}),
    "too distant": ("good", (0.9, 1.6), (0.4, 1.2), {}),
    "too fast": ("good", _NEAR_M, (1.5, 4.0), {}),
}


def random_run(case: str, rng: np.random.Generator) -> dict[str, Any]:
    kind, ranges_m, speeds_m_s, changes = _CASES[case]
    return {
        "load": _LOADS[rng.integers(len(_LOADS))],
        "direction": ("in", "out")[rng.integers(2)],
        "range_m": rng.uniform(*ranges_m),
        "speed_m_s": rng.uniform(*speeds_m_s),
        "spacing_m": rng.uniform(0, 0.05) if kind == "doubled" else 0.5,
        **changes,
    }


def _new_door(family: UwbFamily, seed: int) -> tuple[UwbStock, UwbFamily]:
    stock = UwbStock(family, np.random.default_rng(seed))
    stock.door = Door(DoorSettings(unit=seed))
    return stock, family.calibrated(stock.standards())


def _growth(family: UwbFamily) -> dict[str, object]:
    """How the time goes with the length of a passage, by a tag that stands ever longer."""
    stock, door = _new_door(family, 1)
    row: dict[str, object] = {"case": "ms for a halt of so many seconds"}
    for stop_s in (3, 30, 300, 3000):
        stream = stock.passage([1], stop_s=stop_s).record(USUAL_PLAN, stock.rng)
        started_s = time.process_time()
        is_read = door.decode(stream).is_read
        row[str(stop_s)] = round(1e3 * (time.process_time() - started_s)) if is_read else None
    return row


@click.command(help=__doc__)
@click.option("--passages", default=10_000)
@click.option("--sections", default=20, type=click.Choice(list(FORMATS)), help="22 is format 2.")
@click.option("--seed", default=1)
def main(passages: int, sections: int, seed: int) -> None:
    family = UwbFamily(UwbSettings(format=FORMATS[sections].number, sections=sections))
    tally = PassageTally()
    for number in progress(range(passages), "passages"):
        if number % _PASSAGES_A_DOOR == 0:
            stock, door = _new_door(family, 1000 * seed + number // _PASSAGES_A_DOOR)
        case = list(_CASES)[number % len(_CASES)]
        ids, tags = new_tags(stock, _CASES[case][0])
        tally.decode(case, door, stock.record(tags, **random_run(case, stock.rng)), ids)
    tally.report()
    click.echo(json.dumps(_growth(family)))


if __name__ == "__main__":
    main()
