import itertools
from dataclasses import replace

import numpy as np
import pytest

from dsp.capture import RadarScans
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import Reach
from dsp.uwb.calibration import radar
from dsp.uwb.calibration.learning import PoorPassageError, learn_link, shortened
from dsp.uwb.calibration.pulse import board_echo, window_of
from dsp.uwb.family import SEARCHING_RADAR_PLAN
from edge.calibration.stored import StoredCalibration, read_calibration
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.stock import make_stock

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    ("door", "carrier"),
    [({"unit": 2, "band": "wide", "cable_m": 2.8}, "rod"), ({"unit": 3, "cable_m": 1.3}, "person")],
)
def test_it_learns_a_pulse_cables_and_a_window_that_it_has_never_seen(radar_stock, door, carrier):
    radar_stock.door = Door(DoorSettings(**door))
    carried = radar_stock.standards(SEARCHING_RADAR_PLAN, carrier)
    standards = {step: shortened(passage) for step, passage in carried.items()}
    family = make_family("uwb", {}).calibrated(standards)
    plan = family.calibrated_plan(Reach(RadarScans), standards)
    assert plan.samples == 480
    assert plan.start_ps == pytest.approx(10_100 + 9_530 * door["cable_m"], abs=1500)
    assert family.decode(radar_stock.record([8], plan=plan)).tag_ids == (8,)


def test_the_cables_copy_of_the_boards_echo_is_kept_off_the_code(radar_standards, monkeypatch):
    passages = list(radar_standards.values())
    fits_db = radar.radar_link(passages)[1]
    monkeypatch.setattr(radar, "late_echo_response", lambda *_: 1)
    assert sum(fits_db) > sum(radar.radar_link(passages)[1]) + 3


def test_a_narrow_radar_is_refused_with_the_reason(radar_stock):
    radar_stock.door = Door(DoorSettings(band="narrow"))
    with pytest.raises(InputError, match=r"band is too narrow: its echo spans 3\.9 to 4\.7 GHz"):
        learn_link(list(radar_stock.standards().values()))


def test_any_stated_range_and_no_index_too_slow_for_a_door(radar_standards):
    for passage, range_m in itertools.product(radar_standards.values(), [0.45, 0.85, 0.9]):
        board = board_echo(replace(passage, range_m=range_m), window_of(passage))
        assert board.distance_m.min() == range_m
    with pytest.raises(InputError, match="index 14 the radar scans too seldom"):
        learn_link([replace(passage, integration_index=14)])


def test_format_1_is_refused():
    standards = make_stock(make_family("uwb", {}), 1, "pulson").standards()
    with pytest.raises(InputError, match="use tags of format 2"):
        learn_link(list(standards.values()))


def test_the_passage_with_a_wrong_id_or_no_tag_is_named(radar_standards):
    first, second, third = radar_standards.values()
    with pytest.raises(PoorPassageError, match=r"passage 2.*check the ID"):
        learn_link([first, replace(second, tag_id=second.tag_id ^ 1), third])
    with pytest.raises(InputError, match="no tag was seen"):
        learn_link([replace(first, counts=first.counts[np.arange(first.time_s.size) % 9])])


def test_a_stored_calibration_comes_back_whole_as_version_2(radar_standards, tmp_path):
    StoredCalibration("now", "uwb", {}, {}, radar_standards).save(path := tmp_path / "door.json")
    assert path.read_text().startswith('{"version": 2')
    for step, passage in read_calibration(path).standards.items():
        stored = radar_standards[step]
        assert (passage.counts == stored.counts).all()
        assert passage.time_s == pytest.approx(stored.time_s - stored.time_s[0], abs=1e-6)
        assert (passage.start_ps, passage.tag_id) == (stored.start_ps, stored.tag_id)
