"""The main job: line tags before a simulated LiteVNA become MQTT events."""

import json
import time
from contextlib import closing

from benchmarks.rig.listener import Listener
from drivers.files.captures import write_capture
from tests.support import echodock_json, refusal, wait_for

STANDARDS = ["short", "open", "load"]


def test_exactly_the_tags_that_pass_arrive(make_door, listener):
    door = make_door({"hurry": False}, instrument={"calibration": "stored"})
    assert door.calibrate(STANDARDS).returncode == 0
    door.start_reading()

    door.pass_tag(123456, dwell_s=2.5)  # lingering past the gap is still one passage
    door.pass_tag(0)
    time.sleep(2.5)
    door.pass_tag(0)
    door.pass_tag(2**20 - 1)

    assert door.stop() == 0
    status = door.await_status(state="offline")
    assert listener.ids == [123456, 0, 0, 2**20 - 1]
    assert [event["seq"] for event in listener.events] == [1, 2, 3, 4]
    assert {heard.topic for heard in listener.heard} == {
        "echodock/door-7/status",
        "echodock/door-7/events/read",
    }
    assert (status["backlog"], status["counts"]["reads"]) == (0, 4)
    assert status["refused_captures"]["empty_scene"] > 0


def test_it_starts_with_nothing_and_keeps_trying(make_door, broker, listener):
    door = make_door()
    door.simulator.unplug()
    broker.stop()
    door.start()
    door.wait(lambda: "cannot reach" in door.log and "no such port" in door.log, "both complaints")
    broker.start()
    door.await_status(state="online", instrument=lambda text: "no such port" in text)
    door.simulator.plug()
    assert door.pass_tag(5)["id"] == "5"


def test_status_is_retained_and_the_will_replaces_it(make_door, broker):
    door = make_door()
    door.start_reading()
    with closing(Listener(broker.port)) as late:
        first = wait_for(lambda: late.heard, "the retained status")[0]
    assert (first.retained, first.payload["state"]) == (True, "online")
    door.kill()
    door.await_status(state="offline")


def test_a_calibration_is_awaited_and_tied_to_its_instrument(make_door, listener):
    door = make_door(instrument={"calibration": "stored"})
    door.start()
    door.await_status(instrument=lambda text: "not calibrated" in text)
    assert door.calibrate(STANDARDS).returncode == 0
    assert door.pass_tag(9)["id"] == "9"
    assert door.stop() == 0

    other = make_door({"unit": 2}, instrument={"calibration": "stored"})
    door.state_dir.rename(other.state_dir)
    other.scene.place_tag(10)
    other.start()
    other.await_status(instrument=lambda text: "calibrated for another instrument" in text)
    assert listener.ids == [9]


def test_a_muddled_calibration_leaves_the_old_one(make_door):
    door = make_door(instrument={"calibration": "stored"})
    door.calibrate(STANDARDS)
    stored = (door.state_dir / "calibration.json").read_text()
    muddled = door.calibrate(["short", "load", "open"])
    assert (muddled.returncode, "do not fit together" in muddled.stderr) == (2, True)
    assert (door.state_dir / "calibration.json").read_text() == stored
    assert json.loads(stored)["version"] == 1


def test_two_daemons_cannot_share_a_state_directory(make_door):
    door = make_door()
    door.start_reading()
    assert "another echodock" in refusal("run", "--config", door.config_path)


def test_replay_plays_files_and_passes_over_a_bad_one(make_door, listener, tmp_path):
    door = make_door()
    stock = door.scene.stock
    for name, tag_id in [("a", 11), ("b", 11), ("d", 12)]:
        write_capture(tmp_path / f"{name}.s1p", stock.synthesise(stock.tag(tag_id), 40))
    (tmp_path / "c.s1p").write_text("not a sweep")
    door.sections["instrument"] = {"driver": "replay", "port": str(tmp_path), "interval_s": 0}
    door.sections["trigger"] = {"gap_s": 60}
    door.start()
    door.await_events(2)
    assert listener.ids == [11, 12]
    assert "c.s1p" in door.log


def test_discover_finds_the_door(make_door):
    name = f"Tor {time.time_ns()} ü.7"
    door = make_door(reader={"name": name}, discovery={"enabled": True})
    door.start()
    door.await_status(discovery="ok")
    found = echodock_json("discover", "--interface", "127.0.0.1", "--seconds", "2")
    [reader] = [reader for reader in found if reader["name"] == name]
    assert (reader["topic"], reader["family"]) == (f"echodock/{name}", "line")
    assert reader["addresses"] == ["127.0.0.1"]
    assert reader["port"] > 0
