"""Loads pass the simulated LiteVNA in real time, and their IDs arrive through mosquitto."""

import json
import math
import time

import pytest

from drivers.files.captures import write_capture
from dsp.plan import StreamPlan
from dsp.uwb.family import USUAL_PLAN
from tests.edge.web.clients import fetch
from tests.support import echodock_json, free_port

EYES = {"mode": "beam", "outer_pin": 17, "inner_pin": 27, "blocked_level": "high"}


@pytest.fixture
def uwb_door(make_door):
    def make(plan=USUAL_PLAN, **sections):
        door = make_door({"hurry": False, "model": "litevna-67"}, tag={"family": "uwb"}, **sections)
        recordings = []
        for passage in door.scene.stock.standards(plan).values() if plan else ():
            write_capture(path := door.config_path.with_name(f"{passage.tag_id}.csv"), passage)
            recordings += ["--from", f"{passage.tag_id}={path}"]
        if recordings:
            echodock_json("calibrate", "--config", door.config_path, *recordings, "--range-m", 0.3)
        return door

    return make


def outcomes(events):
    return [(event["id"] or event["reason"], event["direction"]) for event in events]


def test_loads_pass_the_beams_both_ways_and_exactly_their_ids_arrive(uwb_door):
    port = free_port()
    door = uwb_door(trigger=EYES, web={"listen": f"127.0.0.1:{port}"})
    door.start_reading()
    door.wait(lambda: door.scene.emission.plan.start_hz == 5_800_000_000, "the analyser to rest")
    assert door.scene.emission.plan.points == 1
    assert door.scene.emission.power_db < 0

    door.scene.send_load([11], direction="in", load="cartons", speed_m_s=1.0)
    door.scene.send_load([1_048_575, 0], direction="out", load="metal", speed_m_s=0.8)
    door.scene.send_load([], direction="in", load="metal", speed_m_s=1.0)
    events = door.await_events(4)
    assert outcomes(events) == [("11", "in"), ("1048575", "out"), ("0", "out"), ("no_tag", "in")]
    assert events[1]["passage_id"] == events[2]["passage_id"] != events[0]["passage_id"]
    door.wait(lambda: door.scene.emission.plan.points == 1, "the analyser to rest again")

    # The no-read's passage, saved from the page, is judged alike by `decode`.
    live = json.loads(fetch(port, "/live").body)
    saved = door.config_path.with_name("miss.csv")
    saved.write_bytes(fetch(port, f"/no-reads/{live['no_reads'][0]['number']}").body)
    calibration = door.state_dir / "calibration.json"
    [again] = echodock_json("decode", "uwb", saved, "--calibration", calibration, status=1)
    assert again["reason"] == "no_tag"
    assert door.stop() == 0
    assert len(door.listener.events) == 4


def test_with_no_eyes_the_signal_marks_the_passages_on_the_recordings_grid(uwb_door):
    plan = StreamPlan(2_600_000_000, 40_000_000, 81)
    door = uwb_door(plan)
    door.start_reading()
    assert door.scene.emission.plan.frequency_hz.tolist() == plan.frequency_hz.tolist()
    door.scene.send_load([], load="cartons", speed_m_s=1.5)
    door.scene.send_load([5], direction="out", speed_m_s=1.0).wait()
    door.scene.set_down(range_m=0.9, along_m=0.4)
    door.scene.send_load([6], stop_s=math.inf, speed_m_s=0.8)
    door.await_events(2)  # while it stands
    door.scene.move_on()
    door.scene.send_load([7], load="cartons", speed_m_s=1.0).wait()
    door.await_events(3)
    assert door.stop() == 0
    assert outcomes(door.listener.events) == [("5", None), ("6", None), ("7", None)]


def test_recorded_passages_can_be_replayed_through_a_door(uwb_door, tmp_path):
    door = uwb_door()
    (folder := tmp_path / "recordings").mkdir()
    write_capture(folder / "1.csv", door.scene.stock.record([21, 22]))
    door.sections["instrument"] = {"driver": "replay", "port": str(folder), "interval_s": 0}
    door.start()
    assert outcomes(door.await_events(2)) == [("21", None), ("22", None)]


def test_a_tag_that_has_gone_by_is_published_though_the_cable_is_then_pulled(uwb_door):
    door = uwb_door(trigger=EYES)
    door.start_reading()
    trip = door.scene.send_load([99], speed_m_s=0.5)
    time.sleep(trip.passing_s[0] + 0.35 - time.monotonic())
    door.simulator.unplug()
    assert outcomes(door.await_events(1)) == [("99", "in")]
