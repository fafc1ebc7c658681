import json
import shutil
from pathlib import Path

import pytest

from benchmarks.rig.door import SimulatedDoor
from dsp.errors import InputError
from edge.calibration.stored import calibration_path, start_reading
from edge.config.loading import load_config

FORMAT_1 = Path(__file__).parents[1] / "stored/calibration-1.json"


@pytest.fixture
def door(tmp_path):
    with SimulatedDoor(tmp_path, 1, instrument={"calibration": "stored"}) as door:
        door.state_dir.mkdir()
        shutil.copy(FORMAT_1, door.state_dir / "calibration.json")
        yield door


def read_once(door):
    door.write_config()
    config = load_config(door.config_path)
    try:
        _, reader = start_reading(config)
        return reader.read(config.instrument.capture())
    finally:
        config.instrument.close()


def test_a_stored_calibration_of_format_1_still_reads_tags(door):
    door.scene.place_tag(4711)
    assert read_once(door).tag_id == 4711


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"design_ghz": 4}, "another sweep"), ({"over_the_air": True}, "another kind of tag")],
)
def test_it_is_refused_for_other_settings(door, change, cause):
    door.sections["tag"].update(change)
    with pytest.raises(InputError, match=cause):
        read_once(door)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (FORMAT_1.read_text()[:5000], "damaged"),
        ("[]", "damaged"),
        (json.dumps({"version": 3}), "format 3"),
        ("[" * 100_000, "damaged"),
    ],
    ids=["cut", "other", "newer", "nested"],
)
def test_a_file_that_cannot_be_used_is_named_and_left_alone(door, text, cause):
    path = calibration_path(load_config(door.config_path))
    path.write_text(text)
    with pytest.raises(InputError, match=cause):
        read_once(door)
    assert path.read_text() == text
