"""Calibration by passages, with the real drivers on simulated instruments."""

import math
import os

import pytest

from benchmarks.rig.door import SimulatedDoor
from drivers.files.captures import read_capture, write_capture
from dsp.errors import InputError
from dsp.family import make_family
from edge.calibration import waiting
from edge.calibration.passages import at_the_door, from_recordings
from edge.calibration.stored import read_calibration
from edge.config.loading import load_config
from firmware_sim.stock import make_stock
from tests.edge.in_process import records

FIRMWARE = {"litevna": {"model": "litevna-67"}, "pulson": {}}


@pytest.fixture(params=FIRMWARE)
def door(request, tmp_path, monkeypatch):
    monkeypatch.setattr(waiting, "_MAX_PASSING_S", 1.5)
    monkeypatch.setattr(waiting, "_PROGRESS_EVERY_S", 0.5)
    with SimulatedDoor(
        tmp_path,
        1,
        {"hurry": False, **FIRMWARE[request.param]},
        instrument={"driver": request.param, "calibration": "stored"},
        tag={"family": "uwb", "format": 2},
    ) as door:
        yield door


def refusal(door, when_asked=lambda: None):
    """The cause, and all that was said before it."""
    said, config = [], load_config(door.config_path)

    def say(text):
        said.append(text)
        if text.startswith("Carry the tag"):
            when_asked()

    with pytest.raises(InputError) as refused:
        at_the_door(config, config.tag, 0.4, lambda step: 5, say)
    assert not (door.state_dir / "calibration.json").exists()
    return str(refused.value), "\n".join(said)


def test_a_dead_receiver_is_named_before_anyone_carries_a_tag(door):
    door.faults.arm("dead-receiver")
    door.state_dir.mkdir()
    (door.state_dir / "refused-passages").write_text("in the way")
    cause, said = refusal(door)
    assert "receive path is dead" in cause
    assert "Carry the tag" not in said
    assert "could not be kept" in said


def test_a_receiver_that_dies_meanwhile_is_not_taken_for_a_tag(door, monkeypatch):
    monkeypatch.setattr(waiting, "_MAX_PASSING_S", 10)
    cause, _ = refusal(door, lambda: door.faults.arm("dead-receiver"))
    assert "receive path is dead" in cause


def test_a_tag_that_stood_there_from_the_start_is_told_from_a_dead_receiver(door):
    door.scene.send_load([5], load="none", range_m=0.4, speed_m_s=20, stop_s=math.inf)
    cause, said = refusal(door)
    assert "the receiver works, but nothing moved" in cause
    assert "nothing has moved in view yet" in said


def test_a_tag_that_comes_and_stays_is_named_and_its_recording_is_kept(door):
    cause, said = refusal(door, lambda: door.scene.set_down(range_m=0.4, along_m=0, tag=5))
    assert "came into view and stayed" in cause
    assert "something is in view" in said
    [kept] = (door.state_dir / "refused-passages").iterdir()
    assert str(kept) in said
    time_s = read_capture(kept).time_s
    assert time_s[-1] - time_s[0] > 1.5


@pytest.mark.parametrize("instrument", FIRMWARE)
def test_a_recording_from_a_dead_receiver_is_told_from_one_with_no_tag(instrument):
    family = make_family("uwb", {"format": 2})
    stock = make_stock(family, 1, instrument)
    run = {"load": "none", "carrier": "conveyor", "speed_m_s": 2}
    with pytest.raises(InputError, match="no tag was seen"):
        from_recordings(family, [(5, stock.record([], **run))], 0.4)
    stock.door.faults.arm("dead-receiver")
    with pytest.raises(InputError, match="receive path is dead"):
        from_recordings(family, [(5, stock.record([5], **run))], 0.4)


def test_only_the_newest_refused_passages_are_kept(door):
    (folder := door.state_dir / "refused-passages").mkdir(parents=True)
    for age, name in enumerate([*(f"tag-9-{number}.csv" for number in range(20)), "notes.csv"]):
        (folder / name).touch()
        os.utime(folder / name, (0, 1000 - age))
    door.faults.arm("dead-receiver")
    refusal(door)
    newest = {f"tag-9-{number}.csv" for number in range(11)}
    assert {path.name for path in folder.iterdir()} == {*newest, "tag-5-1.csv", "notes.csv"}


def test_a_door_that_names_no_format_is_calibrated_again_in_the_one_that_it_has(tmp_path):
    door = SimulatedDoor(tmp_path, 1, tag={"family": "uwb"})
    known = make_stock(make_family("uwb", {"format": 2}), 1).standards()["passage 1"]
    write_capture(path := tmp_path / "known.csv", known)
    arguments = ["--config", door.config_path, "--range-m", 0.3, "--from", f"{known.tag_id}={path}"]
    records("calibrate", *arguments, "--format", 2)
    [again] = records("calibrate", *arguments)
    assert read_calibration(door.state_dir / "calibration.json").tag_format.number == 2
    assert again["margin_db"] > 0


def test_a_door_that_names_no_length_is_calibrated_again_for_the_one_that_it_has(tmp_path):
    door = SimulatedDoor(tmp_path, 1, tag={"family": "uwb"})
    known = make_stock(make_family("uwb", {"sections": 24}), 1).standards()["passage 1"]
    write_capture(path := tmp_path / "known.csv", known)
    door.state_dir.mkdir()
    stored = door.state_dir / "calibration.json"
    arguments = ["--range-m", 0.3, "--from", f"{known.tag_id}={path}"]
    records("calibrate", *arguments, "--family", "uwb", "--sections", 24, "-o", stored)
    records("calibrate", *arguments, "--config", door.config_path)
    assert read_calibration(stored).tag_format.sections == 24
