import pytest

from dsp.family import make_family
from dsp.uwb.calibration.learning import learn_link
from dsp.uwb.calibration.link_budget import link_budget
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.stock import make_stock


def budget_of(standards):
    passages = list(standards.values())
    return link_budget(learn_link(passages), passages)


@pytest.mark.parametrize(
    ("instrument", "weaker", "loss_db", "furthest_m"),
    [("litevna", {"amplifier_db": 4}, 16, 0.8), ("pulson", {"link_db": 12}, 16, 1.4)],
)
def test_a_weaker_door_is_told_its_loss_and_reads_within_its_shorter_reach(
    instrument, weaker, loss_db, furthest_m
):
    family = make_family("uwb", {"format": 2 if instrument == "pulson" else 1})
    stock = make_stock(family, 4, instrument)
    sound = budget_of(stock.standards())
    stock.door = Door(DoorSettings(**weaker))
    standards = stock.standards()
    weak = budget_of(standards)
    assert sound.level_db - weak.level_db == pytest.approx(loss_db, abs=2)
    assert sound.margin_db - weak.margin_db == pytest.approx(loss_db, abs=2)
    assert weak.range_m < weak.reach_m < 0.7 * sound.reach_m
    assert sound.reach_m == furthest_m
    passage = stock.record([9], range_m=0.9 * weak.reach_m, load="metal")
    assert family.calibrated(standards).decode(passage).tag_ids == (9,)
