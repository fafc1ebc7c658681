"""Read rates at a simulated LiteVNA of tags that sway, lie on their sides or stand back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import click
import numpy as np

from benchmarks.passage_rates import PassageTally
from dsp.arrays import Reals
from dsp.uwb.family import USUAL_PLAN, UwbFamily
from dsp.uwb.settings import UwbSettings
from edge.cli.output import progress
from firmware_sim.dock.passage import PassageTarget
from firmware_sim.dock.track import LoadTrack
from firmware_sim.tags.uwb import UwbStock


@dataclass(frozen=True)
class _Swaying(LoadTrack):
    size_m: float = 0.0
    stride_m: float = 1.0
    phase_rad: float = 0.0

    def place_m(self, along_m: Reals) -> Reals:
        place_m = super().place_m(along_m)
        place_m[:, 1] += self.size_m * np.sin(2 * np.pi * along_m / self.stride_m + self.phase_rad)
        return place_m


def swaying(
    passage: PassageTarget, size_m: float, rate_hz: float, rng: np.random.Generator
) -> PassageTarget:
    """Towards the antennas and away by this much each way."""
    assert passage.load
    track = passage.load.track
    passage.load.track = _Swaying(
        **vars(track),
        size_m=size_m,
        stride_m=track.run.speed_m_s / rate_hz,
        phase_rad=rng.uniform(0, 2 * np.pi),
    )
    return passage


def set_back(passage: PassageTarget, behind_m: float) -> PassageTarget:
    """The tags are this much further off than the load's face, which does not hide them."""
    assert passage.load
    back_m = np.array([0, behind_m, 0])
    passage.load.tags = [replace(tag, offset_m=tag.offset_m + back_m) for tag in passage.load.tags]
    return passage


@click.command(help=__doc__)
@click.option("--passages", default=100, help="For each case.")
@click.option("--seed", default=1)
def main(passages: int, seed: int) -> None:
    family, rng, tally = UwbFamily(UwbSettings()), np.random.default_rng(seed), PassageTally()
    stock = UwbStock(family, rng)
    door = family.calibrated(stock.standards())

    def passage(tag_id: int, furthest_m: float = 0.5, **run: float) -> PassageTarget:
        load = ("metal", "cartons")[rng.integers(2)]
        range_m, speed_m_s = rng.uniform(0.25, furthest_m), rng.uniform(0.25, 0.8)
        return stock.passage([tag_id], load=load, range_m=range_m, speed_m_s=speed_m_s, **run)

    cases: dict[str, Callable[[int], PassageTarget]] = {
        "10 mm at 1 Hz": lambda tag_id: swaying(passage(tag_id), 0.01, 1, rng),
        "10 mm at 2 Hz": lambda tag_id: swaying(passage(tag_id), 0.01, 2, rng),
        "25 mm at 1 Hz": lambda tag_id: swaying(passage(tag_id), 0.025, 1, rng),
        "25 mm at 2 Hz": lambda tag_id: swaying(passage(tag_id), 0.025, 2, rng),
        "on its side": lambda tag_id: passage(tag_id, turn_deg=90),
        "on its side, halting": lambda tag_id: passage(tag_id, turn_deg=90, stop_s=2),
        "15 cm back": lambda tag_id: set_back(passage(tag_id, 0.35), 0.15),
        "25 cm back": lambda tag_id: set_back(passage(tag_id, 0.35), 0.25),
    }
    for case in progress(list(cases) * passages, "passages"):
        tag_id = family.random_id(rng)
        tally.decode(case, door, cases[case](tag_id).record(USUAL_PLAN, rng), {tag_id})
    tally.report()


if __name__ == "__main__":
    main()
