"""Passages of every kind past the simulated radar: read rates, wrong IDs and decode times.

Doors take turns, each with its own pulse, cables, room and link, and calibrated with three tags
carried past on a rod. Times are CPU time on one core.
"""

import json
from dataclasses import dataclass, field
from typing import Any

import click
import numpy as np

from benchmarks.passage_rates import PassageTally, Tags, new_tags
from dsp.errors import InputError
from dsp.uwb.family import UwbFamily
from dsp.uwb.settings import UwbSettings
from edge.cli.output import progress
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.tags.uwb_radar import RadarStock

# Real recordings allow up to 36, at which a tag at 0.5 m clips unless an attenuator is fitted.
_LINK_DB = (25, 31)


@dataclass(frozen=True)
class _Case:
    tags: Tags = "good"
    carriers: tuple[str, ...] = ("forklift",)
    loads: tuple[str, ...] = ("metal", "cartons")
    range_m: tuple[float, float] = (0.6, 1.1)
    speed_m_s: tuple[float, float] = (1.5, 3.0)
    others: dict[str, tuple[float, float]] = field(default_factory=dict)  # of `Run`: from, to


_CASES = {
    "conveyor": _Case(carriers=("conveyor",), range_m=(0.4, 0.8), speed_m_s=(0.3, 1.0)),
    "by-hand": _Case(
        carriers=("rod", "person"), loads=("none",), range_m=(0.4, 0.9), speed_m_s=(0.4, 1.4)
    ),
    "pallet-jack": _Case(carriers=("pallet-jack",), range_m=(0.5, 1.0), speed_m_s=(0.7, 1.5)),
    "forklift": _Case(),
    "wide-door": _Case(range_m=(1.1, 1.6)),
    "halts": _Case(speed_m_s=(0.8, 2.0), others={"stop_s": (0.3, 3), "stop_at_m": (-0.6, 0.6)}),
    "two-tags": _Case("pair", others={"spacing_m": (0.35, 0.6)}),
    "cage": _Case(carriers=("forklift", "pallet-jack"), loads=("cage",), speed_m_s=(1.0, 1.8)),
    "upside-down": _Case(others={"turn_deg": (180, 180)}),
    "on-its-side": _Case(others={"turn_deg": (90, 90)}),
    "damaged": _Case("damaged"),
    "foreign": _Case("wrong-length"),
    "doubled": _Case("doubled", others={"spacing_m": (0, 0.05), "height_m": (-0.25, 0.25)}),
    "absent": _Case("absent", loads=("metal", "cartons", "cage"), range_m=(0.5, 1.6)),
}


def _random_run(case: _Case, rng: np.random.Generator) -> dict[str, Any]:
    spans = {"range_m": case.range_m, "speed_m_s": case.speed_m_s, **case.others}
    choices = {"carrier": case.carriers, "load": case.loads, "direction": ("in", "out")}
    return {
        **{name: rng.uniform(*span) for name, span in spans.items()},
        **{name: str(rng.choice(among)) for name, among in choices.items()},
    }


def _new_door(family: UwbFamily, unit: int, band: str) -> tuple[RadarStock, UwbFamily]:
    """A calibration that is refused is reported and made again, as a person would."""
    stock = RadarStock(family, np.random.default_rng(unit))
    settings = {"unit": unit, "band": band, "link_db": stock.rng.uniform(*_LINK_DB)}
    stock.door = Door(DoorSettings.checked(settings))
    for _ in range(3):
        try:
            return stock, family.calibrated(stock.standards())
        except InputError as error:
            click.echo(json.dumps({"door": unit, "calibration_refused": str(error)}))
    raise click.ClickException(f"door {unit} could not be calibrated")


@click.command(help=__doc__)
@click.option("--passages", default=10_000)
@click.option("--doors", default=20, type=click.IntRange(1))
@click.option(
    "--case", "cases", multiple=True, type=click.Choice(list(_CASES)), help="Default: all."
)
@click.option("--band", default="usual", type=click.Choice(["usual", "wide"]))
@click.option("--seed", default=1)
def main(passages: int, doors: int, cases: tuple[str, ...], band: str, seed: int) -> None:
    family, tally, names = UwbFamily(UwbSettings(format=2)), PassageTally(), cases or tuple(_CASES)
    passages_a_door = -(-passages // doors)
    for number in progress(range(passages), "passages"):
        if number % passages_a_door == 0:
            stock, door = _new_door(family, 1000 * seed + number // passages_a_door, band)
        name = names[number % len(names)]
        ids, tags = new_tags(stock, _CASES[name].tags)
        tally.decode(name, door, stock.record(tags, **_random_run(_CASES[name], stock.rng)), ids)
    tally.report()


if __name__ == "__main__":
    main()
