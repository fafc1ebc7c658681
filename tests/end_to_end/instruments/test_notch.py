"""Notch labels under a simulated eddy probe become MQTT events."""

import pytest

from tests.support import echodock_json


@pytest.fixture
def door(make_door):
    door = make_door(
        instrument={"driver": "eddy-probe", "calibration": "stored"},
        tag={"family": "notch"},
        trigger={"gap_s": 60},
    )
    door.start_reading()
    return door


def test_exactly_the_labels_that_pass_arrive_whatever_the_cable_does(door, listener):
    door.pass_tag(123456, dwell_s=0.5)  # scanned there and back, and still one passage
    door.pass_tag(2**18 - 1)
    for tag_id, fault in enumerate(["garble", "lost-bytes", "lost-frame", "restart"]):
        door.faults.arm(fault)
        door.pass_tag(tag_id)
    door.faults.arm("jammed")
    door.await_status(instrument=lambda text: "jammed" in text)
    door.faults.mend()
    door.pass_tag(9)

    assert door.stop() == 0
    assert listener.ids == [123456, 2**18 - 1, 0, 1, 2, 3, 9]
    assert {event["family"] for event in listener.events} == {"notch"}


def test_the_demo_shows_the_label_that_passed():
    [event] = echodock_json("demo", "--family", "notch", "--seconds", "0")
    assert (event["type"], event["family"]) == ("read", "notch")
