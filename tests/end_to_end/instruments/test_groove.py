"""Groove tags before each kind of instrument become MQTT events."""

import pytest

from tests.support import refusal

STANDARDS = ["pulse", "plate"]
STAND_OFF = {"family": "groove", "width_mm": 8, "sensor_mm": [-96, 128]}
DOORS = {
    "litevna": (STAND_OFF, {}, {}),
    "gigawave": ({"family": "groove", "width_mm": 10, "grooves": 4}, {}, {}),
    "scpi-scope": ({"family": "groove", "width_mm": 2.6}, {"bandwidth_ghz": 20}, {"noise_mv": 4}),
}


@pytest.mark.parametrize("driver", DOORS)
def test_exactly_the_tags_that_pass_arrive(make_door, listener, driver):
    tag, instrument, firmware = DOORS[driver]
    instrument = {"driver": driver, "calibration": "stored", **instrument}
    door = make_door(firmware, tag=tag, instrument=instrument, trigger={"gap_s": 60})
    calibrated = door.calibrate(["short", "open", "load"] * (driver == "litevna") + STANDARDS)
    assert calibrated.returncode == 0, calibrated.stderr
    door.start_reading()
    for tag_id in (411, 0, 2):
        assert door.pass_tag(tag_id)["family"] == "groove"
    assert door.stop() == 0
    assert listener.ids == [411, 0, 2]


def test_grooves_too_narrow_for_the_instrument_stop_the_start(make_door):
    door = make_door(tag={**STAND_OFF, "width_mm": 1})
    assert "width_mm = 8 or more" in refusal("run", "--config", door.config_path)
