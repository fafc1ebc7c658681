"""Whatever the cable or the LiteVNA does, the daemon recovers by itself and tells the truth."""

import pytest


@pytest.mark.parametrize(
    ("fault", "needs_replug", "cause"),
    [
        ("mute", False, ""),
        ("half-hung", False, "switch it off and on"),
        ("stale-output", False, ""),
        ("second-reader", False, ""),
        ("busy-port", True, "locked"),
        ("bootloader", True, "bootloader"),
    ],
)
def test_a_lasting_fault_shows_in_status_until_it_ends(
    make_door, listener, fault, needs_replug, cause
):
    door = make_door()
    door.start_reading()
    door.faults.arm(fault)
    if needs_replug:
        door.simulator.plug()
    door.await_status(instrument=lambda text: text != "ok" and cause in text)
    door.faults.mend()
    door.await_status(instrument="ok")
    door.pass_tag(31)
    assert listener.ids == [31]


def test_passing_faults_cost_no_tag_and_give_no_wrong_id(make_door, listener):
    door = make_door(trigger={"gap_s": 60})
    door.start_reading()
    faults = ["lost-bytes", "garble", "short-read", "index-gap", "blocked-write", "slow-sweep"]
    for tag_id, fault in enumerate(faults):
        door.faults.arm(fault)
        door.pass_tag(tag_id)
    assert listener.ids == list(range(len(faults)))
    door.await_status(instrument="ok", counts=lambda counts: counts["corrupt_captures"] >= 1)


def test_a_replug_onto_another_port_is_followed(make_door, listener):
    door = make_door()
    door.start_reading()
    door.simulator.unplug()
    door.await_status(instrument=lambda text: "no such port" in text)
    door.faults.arm("slow-hello")
    door.simulator.plug()
    door.pass_tag(8)
    door.await_status(instrument="ok")
    assert listener.ids == [8]


def test_wild_values_are_counted_and_give_no_id(make_door, listener):
    door = make_door()
    door.faults.arm("wild-values")
    door.scene.place_tag(8)
    door.start_reading()
    assert door.stop() == 0
    assert door.await_status(state="offline")["refused_captures"]["bad_capture"] > 0
    assert listener.events == []
