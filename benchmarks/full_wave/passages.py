"""Solved meanders, behind the solved antenna, pass doors that the other meanders calibrated.

FILES come from benchmarks.full_wave.line.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.uwb import random_run
from drivers.files.captures import read_capture
from dsp.capture import KnownPassage, Sweep, require_kind
from dsp.uwb.family import UwbFamily
from dsp.uwb.settings import UwbSettings
from edge.cli.output import progress
from firmware_sim.dock.antenna import usual_antenna
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.tag import AirTag
from firmware_sim.tags.uwb import CALIBRATION_RANGE_M, CALIBRATION_RUN, UwbStock

_CASES = ("conveyor", "walking", "far")
_STRETCH = 0.006  # at most, from copy to copy: 1.5 % in permittivity
_STANDARDS = 3


@dataclass(frozen=True)
class SolvedTag:
    tag_id: int
    sections: int
    sweep: Sweep

    def copy(self, rng: np.random.Generator) -> AirTag:
        frequency_hz = self.sweep.frequency_hz / (1 + rng.uniform(-_STRETCH, _STRETCH))
        return AirTag(CubicSpline(frequency_hz, self.sweep.s11), usual_antenna())


def solved_tag(path: Path) -> SolvedTag:
    [(tag_id, sections)] = re.findall(r"uwb tag (\d+), (\d+) sections", path.read_text())
    return SolvedTag(int(tag_id), int(sections), require_kind(read_capture(path), Sweep))


def door_for(tag: SolvedTag, solved: Sequence[SolvedTag], seed: int) -> tuple[UwbStock, UwbFamily]:
    """A new door, calibrated with any of `solved` but the tag itself."""
    stock = UwbStock(UwbFamily(UwbSettings(sections=tag.sections)), np.random.default_rng(seed))
    stock.door = Door(DoorSettings(unit=seed))
    others, passages = [one for one in solved if one.tag_id != tag.tag_id], {}
    for known in (others[k] for k in stock.rng.permutation(len(others))[:_STANDARDS]):
        passages[str(known.tag_id)] = KnownPassage(
            **vars(stock.record([known.copy(stock.rng)], **CALIBRATION_RUN)),
            tag_id=known.tag_id,
            sections=known.sections,
            range_m=CALIBRATION_RANGE_M,
        )
    return stock, stock.family.calibrated(passages)


@click.command(help=__doc__)
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("--doors", default=10, help="For each tag.")
@click.option("--passages", default=10, help="Of each kind, at each door.")
def main(files: tuple[Path, ...], doors: int, passages: int) -> None:
    solved = [solved_tag(path) for path in files]
    for place, tag in enumerate(solved):
        counts: Counter[str] = Counter()
        for door in progress(range(doors), str(tag.tag_id)):
            stock, family = door_for(tag, solved, seed=place * doors + door)
            for case in _CASES * passages:
                stream = stock.record([tag.copy(stock.rng)], **random_run(case, stock.rng))
                found = set(family.decode(stream).tag_ids)
                counts.update({case: int(tag.tag_id in found), "wrong": len(found - {tag.tag_id})})
        row = {"id": tag.tag_id, "sections": tag.sections, "passages_each": doors * passages}
        click.echo(json.dumps({**row, **counts}))


if __name__ == "__main__":
    main()
