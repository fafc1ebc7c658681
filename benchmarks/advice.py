"""Is a uwb door's advice true? Scenes with one known fault each, and the reasons given.

A passage that is read after all needs no advice, and is counted apart.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import click
import numpy as np

from benchmarks.awkward_passages import swaying
from benchmarks.passage_rates import Tags, new_tags
from dsp.capture import Capture
from dsp.uwb.decoding.diagnosis import CANNOT_TELL
from dsp.uwb.family import USUAL_PLAN, UwbFamily
from dsp.uwb.settings import UwbSettings
from dsp.verdict import Reason, Verdict
from edge.cli.output import progress
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.tags.uwb import UwbStock
from firmware_sim.tags.uwb_radar import RadarStock

_PASSAGES_A_DOOR = 140
_GOODS = ("metal", "cartons")
_LOADS = (*_GOODS, "none")
_SOUND_RUN = {"range_m": (0.25, 0.5), "speed_m_s": (0.25, 0.6)}
_SOUND_RADAR_RUN = {"range_m": (0.6, 1.1), "speed_m_s": (1.0, 3.0)}


@dataclass(frozen=True)
class Trouble:
    """In `run` and `door`, a pair is the span from which a value is drawn."""

    reason: Reason | None  # none if no reason names it
    words: str  # which true advice holds
    tags: Tags = "good"
    run: Mapping[str, Any] = field(default_factory=dict)
    door: Mapping[str, Any] = field(default_factory=dict)
    damage: str | None = None  # one of the simulator's door faults
    loads: tuple[str, ...] = _LOADS
    strength: float = 1.0
    sway_m: float = 0.0


_RECEIVER = "check the amplifier"
FAULTS = {
    "nothing passes": Trouble(Reason.EMPTY_SCENE, "nothing passed", "absent", loads=("none",)),
    "no tag": Trouble(
        Reason.NO_TAG,
        "no tag",
        "absent",
        {"range_m": (0.25, 0.7), "speed_m_s": (0.25, 1.2)},
        loads=_GOODS,
    ),
    "tag too high": Trouble(Reason.NO_TAG, "height", run={"height_m": (0.5, 0.8)}, loads=_GOODS),
    "too far": Trouble(Reason.TOO_FAR, "within", run={"range_m": (1.0, 1.6)}),
    "too fast": Trouble(Reason.TOO_FAST, "keep it below", run={"speed_m_s": (1.8, 4.0)}),
    "no amplifier": Trouble(Reason.BAD_CAPTURE, _RECEIVER, door={"amplifier_db": (0, 8)}),
    "dead receiver": Trouble(Reason.BAD_CAPTURE, _RECEIVER, damage="dead-receiver"),
    "antenna off": Trouble(Reason.BAD_CAPTURE, _RECEIVER, damage="antenna-off"),
    "too much gain": Trouble(Reason.OVERLOADED, "less gain", door={"amplifier_db": (45, 60)}),
    "deep clutter": Trouble(
        Reason.TOO_MUCH_CLUTTER,
        "load's echoes",
        run={"loss_db_per_m": 0, "range_m": (0.45, 0.8)},
        loads=("cartons",),
        strength=0.4,
    ),
    "damaged": Trouble(Reason.CHECK_FAILED, "damaged", "damaged"),
    "other length": Trouble(Reason.CHECK_FAILED, "another length", "wrong-length"),
    "shaken": Trouble(None, "", sway_m=0.04),
    "halts on its side": Trouble(None, "", run={"turn_deg": 90, "stop_s": 2}),
}
RADAR_FAULTS = {
    "nothing passes": Trouble(
        Reason.EMPTY_SCENE, "nothing passed", "absent", {"carrier": "conveyor"}, loads=("none",)
    ),
    "no tag": Trouble(Reason.NO_TAG, "no tag", "absent", loads=_GOODS),
    "tag too high": Trouble(Reason.NO_TAG, "height", run={"height_m": (0.8, 1.0)}, loads=_GOODS),
    "turned by 45 degrees": Trouble(Reason.NO_TAG, "upright", run={"turn_deg": 45}, loads=_GOODS),
    "too far": Trouble(Reason.TOO_FAR, "within", run={"range_m": (2.0, 2.8)}, loads=_GOODS),
    "too fast": Trouble(
        Reason.TOO_FAST, "keep it below", run={"speed_m_s": (5.5, 8)}, loads=_GOODS
    ),
    "dead receiver": Trouble(Reason.BAD_CAPTURE, "the cables", damage="dead-receiver"),
    "too much gain": Trouble(Reason.OVERLOADED, "lower transmit_gain", door={"link_db": 60}),
    "damaged": Trouble(Reason.CHECK_FAILED, "damaged", "damaged"),
}


def faulty_passage(stock: UwbStock | RadarStock, fault: Trouble, number: int) -> Capture:
    """At the stock's door. `number` picks the load."""
    rng, sound = stock.rng, stock.door

    def drawn(spans: Mapping[str, Any]) -> dict[str, Any]:
        return {k: rng.uniform(*v) if isinstance(v, tuple) else v for k, v in spans.items()}

    stock.door = Door(sound.settings.but(**drawn(fault.door)))
    if fault.damage:
        stock.door.faults.arm(fault.damage)
    ids, tags = new_tags(stock, fault.tags)
    if fault.strength != 1:
        tags = [stock.air_tag(tag_id, strength=fault.strength) for tag_id in ids]
    load = fault.loads[number % len(fault.loads)]
    capture: Capture
    if isinstance(stock, RadarStock):
        capture = stock.record(tags, load=load, **drawn({**_SOUND_RADAR_RUN, **fault.run}))
    else:
        passage = stock.passage(tags, load=load, **drawn({**_SOUND_RUN, **fault.run}))
        capture = swaying(passage, fault.sway_m, rng.uniform(2, 3), rng).record(USUAL_PLAN, rng)
    stock.door = sound
    return capture


def judged(fault: Trouble, verdict: Verdict) -> str:
    if verdict.is_read:
        return "read"
    if CANNOT_TELL in verdict.detail:
        return "cannot tell"
    is_true = verdict.reason is fault.reason and fault.words in verdict.detail
    return "true" if is_true else "false"


@click.command(help=__doc__)
@click.option("--passages", default=1400)
@click.option("--format", "tag_format", default=1)
@click.option("--seed", default=1)
@click.option("--radar", is_flag=True, help="In place of a LiteVNA, with tags of format 2.")
def main(passages: int, tag_format: int, seed: int, radar: bool) -> None:
    family = UwbFamily(UwbSettings.checked({"format": 2 if radar else tag_format}))
    faults, stock_type = (RADAR_FAULTS, RadarStock) if radar else (FAULTS, UwbStock)
    by_fault: dict[str, Counter[str]] = defaultdict(Counter)
    by_reason: dict[str, Counter[str]] = defaultdict(Counter)
    speed_advice = set()
    for number in progress(range(passages), "passages"):
        if number % _PASSAGES_A_DOOR == 0:
            stock = stock_type(family, np.random.default_rng([seed, number]))
            stock.door = Door(DoorSettings(unit=1000 * seed + number))
            door = family.calibrated(stock.standards())
        turn, place = divmod(number, len(faults))
        name, fault = list(faults.items())[place]
        verdict = door.decode(faulty_passage(stock, fault, turn))
        by_fault[name].update([outcome := judged(fault, verdict)])
        if verdict.reason:
            by_reason[verdict.reason].update([outcome])
        if verdict.reason is Reason.TOO_FAST:
            speed_advice.add(verdict.detail)
    for key, rows in ("fault", by_fault), ("reason", by_reason):
        for name, row in rows.items():
            click.echo(json.dumps({key: name, **row}))
    click.echo(json.dumps({"speed_advice": sorted(speed_advice)}))


if __name__ == "__main__":
    main()
