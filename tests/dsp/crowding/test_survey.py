import numpy as np
import pytest

from dsp.crowding.geometry import Dipole
from dsp.crowding.impedance import Coupling
from dsp.crowding.scatter import Area, AreaFullError
from dsp.crowding.survey import Share, Survey
from dsp.crowding.tags import ReaderWave, Tags
from dsp.free_space import LIGHT_M_S

HZ = 892e6
DIPOLE = Dipole()


def survey(side_wavelengths, load="matched", seed=0, clearance_m=0):
    area = Area(side_wavelengths * LIGHT_M_S / HZ, clearance_m)
    return Survey(Tags.loaded(DIPOLE, HZ, load), ReaderWave(), area, seed)


LONE_W = survey(1).tags.lone_power_w(ReaderWave())


@pytest.mark.parametrize(
    ("side", "load", "share", "within"),
    [(1, "short", 0.33, 0.06), (1, "matched", 0.77, 0.06), (4, "short", 0.975, 0.02)],
)
def test_the_share_matched_is_the_papers(side, load, share, within):
    matched = Share.of(survey(side, load).sample(10, 200).reflection_db < -10)
    assert matched.value == pytest.approx(share, abs=within)
    assert 0.002 < matched.standard_error < 0.015


def test_the_share_with_3_mhz_of_bandwidth_is_the_papers_when_sparse():
    bandwidth_hz = survey(4, "short").sample(10, 100, [3e6]).bandwidth_hz
    assert np.mean(bandwidth_hz == 3e6) == pytest.approx(0.971, abs=0.02)


def test_a_lone_tag_holds_30_mhz_but_not_50():
    assert survey(4).sample(1, 2, [50e6, 30e6, 3e6]).bandwidth_hz.tolist() == [[30e6], [30e6]]


def test_a_seed_gives_the_same_layouts_and_another_gives_others():
    first, again, other = (survey(2, seed=seed).sample(5, 3).power_w for seed in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).all()


def test_whole_dipoles_lie_inside_and_keep_their_clearance():
    [layouts] = Area(0.5, 0.02).layouts(DIPOLE, 12, 20, seed=0)
    tips_m = layouts.centres_m + np.reshape([-0.085, 0.085], (2, 1, 1, 1)) * layouts.axes
    assert 0 <= tips_m.min() <= tips_m.max() <= 0.5
    assert 0.02 < Coupling(layouts, DIPOLE).least_clearance_m < 0.022


def test_tags_that_do_not_fit_are_refused():
    with pytest.raises(AreaFullError, match="do not fit"):
        survey(1, clearance_m=0.1).sample(50, 1)


def test_500_tags_stay_passive():
    samples = survey(10).sample(500, 1)
    assert samples.reflection_db.max() < 0
    assert 0.3 < np.mean(samples.power_w) / LONE_W < 1.2


def test_capacity_is_the_last_count_that_reads_often_enough():
    found = survey(2).capacity(0.95, LONE_W / 4, most=100, samples=600)
    assert found.limited_by == "read_rate"
    assert found.read_rates[found.tags].value >= 0.95 > found.read_rates[found.tags + 1].value
    assert 8 <= found.tags <= 13


def test_capacity_says_what_else_stopped_it():
    assert survey(9).capacity(0.5, LONE_W / 4, 5, 10)[:2] == (5, "search")
    assert survey(1, clearance_m=0.1).capacity(0.1, LONE_W / 4, 50, 10).limited_by == "room"
    assert survey(1).capacity(0.5, LONE_W * 2, 50, 10).tags == 0
