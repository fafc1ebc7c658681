"""Photo-eyes, lights and commands, through the real GPIO driver on simulated pins."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from firmware_sim.pins import FAULT_VARIABLE
from tests.support import refusal, run_echodock

OUTER, INNER, GREEN, RED, AMBER, BUZZER = 17, 27, 22, 23, 24, 25
TWO_EYES = {"mode": "beam", "outer_pin": OUTER, "inner_pin": INNER, "linger_s": 0.1}
LIGHTS = {"read_pin": GREEN, "no_read_pin": RED, "fault_pin": AMBER, "buzzer_pin": BUZZER}


def block(door, *eyes):
    for eye in (OUTER, INNER):
        door.pins.drive(eye, eye not in eyes)
    time.sleep(0.3)


def present(door, tag_id):
    """Until the buzzer says that it was read."""
    door.wait(lambda: not door.pins.level(BUZZER), "quiet")
    beeps = door.pins.rises(BUZZER)
    door.scene.place_tag(tag_id)
    door.wait(lambda: door.pins.rises(BUZZER) > beeps, "the buzzer")
    door.scene.place_prop("empty")


def drive_through(door, entry, way_out, *tags):
    block(door, entry)
    block(door, OUTER, INNER)
    for tag_id in tags:
        present(door, tag_id)
    block(door, way_out)
    block(door)


def summary(events):
    return [(event["type"], event["id"], event["direction"]) for event in events]


@pytest.mark.parametrize("gpio_fault", ["", "no-edges"])
def test_two_eyes_frame_passages_and_lights_show_them(make_door, listener, gpio_fault):
    door = make_door(trigger=TWO_EYES, lights={**LIGHTS, "show_s": 60})
    door.environment[FAULT_VARIABLE] = gpio_fault
    door.scene.place_tag(99)  # in sight, but with no passage
    door.start_reading()
    time.sleep(0.3)
    door.scene.place_prop("empty")

    drive_through(door, OUTER, INNER, 1, 2)
    assert (door.pins.level(GREEN), door.pins.level(RED)) == (True, False)
    drive_through(door, OUTER, OUTER, 3)
    door.await_status(counts=lambda counts: counts["backed_out"] == 1)
    drive_through(door, INNER, OUTER, 2)
    drive_through(door, OUTER, INNER)

    assert summary(door.await_events(5)) == [
        ("read", "1", "in"),
        ("read", "2", "in"),
        ("no_read", None, None),
        ("read", "2", "out"),
        ("no_read", None, "in"),
    ]
    assert (listener.events[2]["reason"], listener.events[2]["ids"]) == ("backed_out", ["3"])
    assert listener.events[4]["reason"] == "empty_scene"
    passage_ids = [event["passage_id"] for event in listener.events]
    assert (passage_ids[0] == passage_ids[1], len(set(passage_ids))) == (True, 4)
    door.wait(lambda: door.pins.level(RED) and not door.pins.level(GREEN), "the red light")
    assert door.stop() == 0
    assert not any(map(door.pins.level, LIGHTS.values()))


def test_a_parked_tag_is_published_once_with_repeat_s(make_door):
    door = make_door(trigger={"repeat_s": 600})
    door.start_reading()
    door.pass_tag(1)
    door.pass_tag(2)
    door.scene.place_tag(1)
    door.await_status(counts=lambda counts: counts["repeats"] == 1)
    assert door.pass_tag(3)["seq"] == 3


def test_an_idle_door_notices_an_unplugged_instrument(make_door):
    door = make_door(trigger={"mode": "beam", "outer_pin": OUTER}, lights=LIGHTS)
    door.start_reading()
    door.wait(lambda: not door.pins.level(AMBER), "no fault light")
    door.simulator.unplug()
    door.await_status(instrument=lambda text: "no such port" in text)
    door.wait(lambda: door.pins.level(AMBER), "the fault light")
    block(door, OUTER)
    block(door)
    [event] = door.await_events(1)
    assert (event["reason"], "no such port" in event["detail"]) == ("no_capture", True)

    door.kill()
    run_echodock("pins-off", "--config", door.config_path, env=door.environment, check=True)
    assert not door.pins.level(AMBER)


def test_a_stuck_beam_is_reported_and_tags_still_read(make_door, listener):
    door = make_door(trigger={**TWO_EYES, "stuck_s": 1})
    door.start_reading()
    block(door, INNER)
    door.await_status(beams=lambda text: "inner beam is stuck" in text)
    door.await_events(1)
    door.pass_tag(6)
    assert summary(listener.events) == [("no_read", None, None), ("read", "6", None)]
    block(door)
    door.await_status(beams="ok")


def test_a_dead_eye_costs_no_id_and_is_reported(make_door, listener):
    door = make_door(trigger=TWO_EYES, lights=LIGHTS)
    door.start_reading()
    for tag_id in (1, 2, 3, 4):
        block(door, OUTER)
        present(door, tag_id)
        block(door)
        door.await_events(tag_id)
    assert [(event["id"], event.get("ids"), event["direction"]) for event in listener.events] == [
        *[(None, ["1"], None), (None, ["2"], None)],
        *[("3", None, None), ("4", None, None)],
    ]
    door.await_status(healthy=False, beams=lambda text: "inner eye" in text)
    door.wait(lambda: door.pins.level(AMBER), "the fault light")
    assert "inner eye sees none" in door.log


@pytest.mark.parametrize("ending", ["kill", "stop"])
def test_a_read_survives_an_end_in_mid_passage(make_door, ending):
    door = make_door(trigger=TWO_EYES, lights=LIGHTS)
    door.start_reading()
    block(door, OUTER)
    present(door, 44)
    getattr(door, ending)()
    block(door)
    door.start_reading()
    drive_through(door, OUTER, INNER, 45)
    assert summary(door.await_events(2)) == [("read", "44", None), ("read", "45", "in")]


@pytest.mark.parametrize(
    ("fault", "cure"),
    [("not-a-pi", "no Raspberry Pi"), ("no-gpio", "rpi-lgpio"), ("read-only-cwd", "LG_WD")],
)
def test_a_gpio_library_that_fails_is_explained(make_door, fault, cure):
    door = make_door(trigger=TWO_EYES)
    environment = {**door.environment, FAULT_VARIABLE: fault}
    assert cure in refusal("run", "--config", door.config_path, env=environment)


def test_no_gpio_library_is_explained(make_door):
    assert "'lgpio' extra" in refusal("run", "--config", make_door(trigger=TWO_EYES).config_path)


def send(door, payload, retain=False):
    door.listener.client.publish("echodock/door-7/commands", payload, 1, retain).wait_for_publish()


def request(name, command, valid_s=600, **more):
    expires = (datetime.now(UTC) + timedelta(seconds=valid_s)).isoformat()
    return json.dumps({"id": name, "expires": expires, "command": command, **more})


def reply_to(door, payload, retain=False):
    count = len(door.listener.payloads("/replies"))
    send(door, payload, retain)
    return door.wait(lambda: door.listener.payloads("/replies")[count:], "a reply")[0]


def test_commands(make_door, listener):
    door = make_door(trigger=TWO_EYES, lights=LIGHTS, commands={"enabled": True})
    send(door, request("old", "pause"), retain=True)
    door.start_reading()
    [stale] = door.wait(lambda: listener.payloads("/replies"), "the refusal")
    assert (stale["id"], stale["ok"], "retained" in stale["error"]) == ("old", False, True)

    for payload, cause in [
        (request("a", "pause", valid_s=-1), "expired"),
        (request("b", "pause", padding="x" * 5000), "4096 bytes"),
        (request("c", "reboot"), "command"),
        (request("d", "light", light="disco"), "light"),
        (json.dumps({"id": "e", "command": "pause"}), "expires"),
        (b"\xff{", "JSON object"),
        ("[" * 4000, "JSON object"),
    ]:
        assert cause in reply_to(door, payload)["error"]
    assert "retained" in reply_to(door, request("f", "pause"), retain=True)["error"]
    assert reply_to(door, request("g", "status"))["status"]["paused"] is False

    door.scene.place_tag(70)
    for _ in range(2):  # delivered twice, obeyed once
        assert reply_to(door, request("h", "read")) == {"id": "h", "ok": True}
    assert door.await_events(1)[0]["request_id"] == "h"
    door.scene.place_prop("empty")

    assert reply_to(door, request("i", "light", light="no_read", seconds=600))["ok"]
    door.wait(lambda: door.pins.level(RED), "the light")

    assert reply_to(door, request("j", "pause"))["ok"]
    door.await_status(paused=True, healthy=False, pause_left_s=None)
    door.wait(lambda: door.pins.level(AMBER), "the fault light")
    assert "paused until it is resumed" in door.log
    assert "paused" in reply_to(door, request("k", "read"))["error"]
    drive_through(door, OUTER, INNER)
    assert reply_to(door, request("l", "pause", seconds=600))["ok"]
    assert 0 < reply_to(door, request("m", "status"))["status"]["pause_left_s"] <= 600
    assert reply_to(door, request("n", "resume"))["ok"]
    assert reply_to(door, request("o", "pause", seconds=0.5))["ok"]
    door.wait(lambda: "resumed" in door.log.partition("paused for 0.5 s")[2], "the pause to end")
    door.await_status(paused=False, healthy=True)
    drive_through(door, OUTER, INNER, 71)
    assert summary(door.await_events(2)) == [("read", "70", None), ("read", "71", "in")]


def test_commands_are_off_unless_enabled(make_door, listener):
    door = make_door()
    door.start_reading()
    send(door, request("a", "pause"))
    door.pass_tag(1)
    door.pass_tag(2)
    assert listener.payloads("/replies") == []
