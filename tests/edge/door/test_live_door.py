"""Both instruments at a simulated dock, from their raw output to the events."""

import json

import jsonschema
import pytest

from dsp.uwb.live.hearing import Deafness
from edge.door.signals import ReadNow
from edge.outbox.spreadsheet import csv_lines
from tests.edge.door.live_door import EYES, NO_EYES, PALLET, LiveDoor, settled
from tests.support import ROOT

pytestmark = pytest.mark.parametrize("driver", ["litevna", "pulson"])
EVENT_SCHEMA = json.loads((ROOT / "edge/event.schema.json").read_text())


def test_a_tag_in_the_next_lane_is_set_aside_and_a_load_is_read_with_its_figures(driver):
    door = settled(driver, max_range_m=0.5)
    stray = door.send([9], after_s=1.5, **PALLET | {"range_m": 0.6, "next_lane": True})
    person = door.stock.passage([], carrier="person", range_m=1.5, direction="out").load
    door.loads.append((person, door.now_s + 1.5 + stray.passing_s[0] - person.track.passing_s()))
    door.run_out()
    load, sent_s = door.send([1], **PALLET), door.now_s
    door.run_out()
    stray, person, read = door.events
    assert door.outcomes[::2] == [("out_of_range", "9"), ("1", "in")]
    assert (person["type"], person["direction"], "ids" in person) == ("no_read", "out", False)
    assert door.status.snapshot()["counts"]["set_aside"] == 1
    assert (stray["range_m"], read["range_m"]) == pytest.approx((0.6, 0.4), abs=0.08)
    assert read["speed_m_s"] == pytest.approx(1, abs=0.2)
    closest_s = read["uptime_s"] - read["closest_ago_s"]
    assert closest_s == pytest.approx(sent_s + load.passing_s[0], abs=0.1)
    assert f",{read['range_m']},{read['speed_m_s']}," in list(csv_lines([read]))[1]
    for event in door.events:
        jsonschema.validate(event | {"seq": 1}, EVENT_SCHEMA)


def test_a_tag_that_stopped_near_the_door_does_not_leave_with_a_person(driver):
    door = settled(driver)
    load = door.send([9], **PALLET | {"range_m": 0.6, "next_lane": True, "stop_s": 60})
    door.run(load.track.halted_s + 0.5)
    door.send([], carrier="person", range_m=1.5, direction="out")
    door.run(5)
    reason = "stood_still" if driver == "litevna" else "not_this_load"
    assert door.outcomes[0] == (reason, "9")
    assert [(event["type"], event["direction"]) for event in door.events[1:]] == [
        ("no_read", "out")
    ]


def test_a_tag_that_goes_in_and_comes_out_of_a_busy_view_is_read_twice(driver):
    door = settled(driver, NO_EYES)
    for after_s, tags, direction in (0, [12345], "in"), (2, [], "in"), (4, [12345], "out"):
        door.send(tags, after_s, direction=direction, **PALLET)
    door.run_out()
    assert door.read_ids == [12345, 12345]


def test_a_load_that_stays_until_it_is_part_of_the_door_is_read_once(driver):
    door = settled(driver, NO_EYES)
    door.send([7], stop_s=12, **PALLET)
    door.run_out()
    assert door.read_ids == [7]


def test_a_stop_decodes_what_is_in_hand(driver):
    door = settled(driver, NO_EYES)
    door.run(door.send([7], **PALLET | {"load": "none"}).passing_s[0] + 0.25)
    assert not door.events
    door.stop()
    assert door.read_ids == [7]


@pytest.mark.parametrize("trigger", [EYES, NO_EYES], ids=["eyes", "no eyes"])
def test_a_load_that_stood_in_the_door_at_a_restart_is_read_as_it_leaves(driver, trigger):
    door = LiveDoor(driver, trigger)
    door.now_s += door.send([7], stop_s=2.5, **PALLET | {"range_m": 0.5}).track.halted_s + 0.1
    door.start()
    door.run_out()
    assert door.outcomes[0] == ("7", None)
    assert door.read_ids == [7]


def test_a_read_command_with_nothing_there_is_answered(driver):
    door = settled(driver)
    door.acquisition.signal(ReadNow("asked"))
    door.run(1.5)
    assert [(one["reason"], one["request_id"]) for one in door.events] == [("empty_scene", "asked")]


def seconds_until(door, health):
    for seconds in range(16):
        if door.status.health("instrument") == health:
            return seconds
        door.run(1)
    raise AssertionError(door.status.health("instrument"))


@pytest.mark.parametrize(
    ("fault", "causes"),
    [
        ("dead-receiver", [Deafness.DEAD] * 2),
        ("antenna-off", [Deafness.DEAD, Deafness.ANTENNA_OFF]),
        ("antenna-moved", [Deafness.ANTENNA_MOVED] * 2),
        ("strong-leak", [Deafness.OVERLOADED] * 2),
    ],
)
def test_a_deaf_door_says_why_within_15_s_and_recovers(driver, fault, causes):
    door = settled(driver)
    door.faults.arm(fault)
    assert seconds_until(door, causes[driver == "pulson"]) < 15
    assert not door.status.snapshot()["healthy"]
    door.faults.mend()
    assert seconds_until(door, "ok") < 15
    assert not door.events


def test_a_door_that_starts_deaf_is_never_healthy(driver):
    door = LiveDoor(driver, NO_EYES)
    door.faults.arm("dead-receiver")
    assert {door.run(0.5) or door.status.health("instrument") for _ in range(9)} == {
        "starting",
        Deafness.DEAD,
    }


def test_drift_a_warming_radar_and_a_pallet_nearby_leave_the_door_healthy(driver):
    door = settled(driver, NO_EYES, drift=10)
    door.set_down(range_m=0.3, along_m=0)
    assert {door.run(0.5) or door.status.health("instrument") for _ in range(10)} == {"ok"}
