"""What a laminate and a finish cost: the reads of line tags, and the reach of uwb tags.

The uwb tags are of format 2. They pass the simulated radar on a forklift, at doors that tags of
the same make calibrated.
"""

import json
from collections import Counter
from typing import Any

import click
import numpy as np

from dsp.errors import InputError
from dsp.family import make_family
from dsp.line.board.microstrip import strip_sizes, strip_waves
from dsp.line.code import CODES
from dsp.line.unknowns import DB_PER_NEPER
from dsp.uwb.family import UwbFamily
from dsp.uwb.settings import UwbSettings
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.stock import make_stock
from firmware_sim.tags.uwb_radar import RadarStock

_MAKES: dict[str, dict[str, Any]] = {
    "RO4003C": {},
    "ENIG": {"finish": "enig"},
    "mask": {"finish": "mask"},
    "RO4350B": {"laminate": "RO4350B"},
    "RO4350B-ENIG": {"laminate": "RO4350B", "finish": "enig"},
    "process-value": {"eps_r": 3.38},
    "FR-4": {"eps_r": 4.3, "tan_d": 0.02, "height_mm": 0.8},
}
_DOORS, _LINK_DB = 5, 28


def line_reads(make: str, count: int) -> dict[str, int]:
    """Boards drawn for the process value meet a reader that knows nothing of it."""
    counts: Counter[str] = Counter()
    for sections in CODES:
        stock = make_stock(make_family("line", {"sections": sections, **_MAKES[make]}), sections)
        reader = stock.family
        if make == "process-value":
            reader = make_family("line", {"sections": sections})
        for _ in range(count):
            tag_id = reader.random_id(stock.rng)
            found = reader.decode(stock.synthesise(stock.tag(tag_id), 40)).tag_id
            counts.update({f"{sections} sections": int(found == tag_id)})
            counts.update(wrong=int(found not in (tag_id, None)))
    return counts


def uwb_reads(make: str, count: int, ranges_m: tuple[float, ...]) -> dict[str, int]:
    family = UwbFamily(UwbSettings(format=2, **_MAKES[make]))
    counts: Counter[str] = Counter()
    for unit in range(_DOORS):
        stock = RadarStock(family, np.random.default_rng(unit))
        stock.door = Door(DoorSettings(unit=unit, link_db=_LINK_DB))
        try:
            door = family.calibrated(stock.standards())
        except InputError:
            counts.update(calibrations_refused=1)
            continue
        for range_m in ranges_m * (count // _DOORS):
            tag_id, load = family.random_id(stock.rng), stock.rng.choice(["metal", "cartons"])
            scans = stock.record([tag_id], range_m=range_m, speed_m_s=2.0, load=str(load))
            found = set(door.decode(scans).tag_ids)
            counts.update({f"{range_m:g} m": int(tag_id in found), "wrong": len(found - {tag_id})})
    return counts


def loss_db(make: str) -> float:
    """At 4 GHz, from a uwb tag's antenna to its load and back, if all its strip were 50 ohm."""
    settings = UwbSettings(format=2, **_MAKES[make])
    line, tag_format = settings.line, settings.tag_format
    width_mm, half_wave_mm = strip_sizes(line)[50]
    length_mm = (tag_format.delay_s + tag_format.code_s) * line.design_hz * half_wave_mm
    gamma = strip_waves(line, np.array([width_mm]), np.array([4e9]))[1].item()
    return round(float(2 * length_mm * gamma.real * DB_PER_NEPER), 1)


@click.command(help=__doc__)
@click.argument("family", type=click.Choice(["line", "uwb"]))
@click.option("--make", "makes", multiple=True, type=click.Choice(list(_MAKES)))
@click.option("--count", default=50, help="Of each length, or at each range.")
@click.option("--range-m", "ranges_m", multiple=True, default=[0.5, 1.0, 1.5])
def main(family: str, makes: tuple[str, ...], count: int, ranges_m: tuple[float, ...]) -> None:
    for make in makes or _MAKES:
        row: dict[str, object] = {"make": make, "each": count}
        if family == "line":
            row |= line_reads(make, count)
        else:
            row |= {"loss_db": loss_db(make), **uwb_reads(make, count, ranges_m)}
        click.echo(json.dumps(row))


if __name__ == "__main__":
    main()
