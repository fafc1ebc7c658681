"""Line tags for the lower band, through a simulated NanoVNA's text shell, become MQTT events."""

TAG = {"design_ghz": 1.25}
SHELL = {"driver": "nanovna"}


def test_a_calibrated_door_reads_through_old_firmware(make_door, listener):
    firmware = {"model": "0.4.5", "calibrated": True}
    door = make_door(firmware, instrument={**SHELL, "calibration": "stored"}, tag=TAG)
    assert door.calibrate(["short", "open", "load"]).returncode == 0
    door.start_reading()
    door.pass_tag(123456)
    door.pass_tag(0)
    assert door.stop() == 0
    assert listener.ids == [123456, 0]


def test_passing_faults_cost_no_tag_and_give_no_wrong_id(make_door, listener):
    door = make_door(instrument=SHELL, tag=TAG)
    for fault in ("slow-hello", "odd-version", "banner-echo"):
        door.faults.arm(fault)
    door.start_reading()
    faults = ["lost-bytes", "garble", "cut-row", "infinite-value", "short-read", "no-prompt"]
    faults += ["blocked-write", "point-limit", "slow-sweep"]
    for tag_id, fault in enumerate(faults):
        door.faults.arm(fault)
        door.pass_tag(tag_id)
    assert listener.ids == list(range(len(faults)))
    door.await_status(instrument="ok", counts=lambda counts: counts["corrupt_captures"] >= 2)


def test_a_lasting_fault_shows_in_status_until_it_ends(make_door, listener):
    door = make_door({"model": "h"}, instrument=SHELL, tag=TAG)
    door.start_reading()
    faults = [
        ("half-hung", False, "switch it off and on"),
        ("busy-port", True, "locked"),
        ("stale-output", True, "does not"),
        ("second-reader", False, ""),
    ]
    for tag_id, (fault, needs_replug, cause) in enumerate(faults):
        door.faults.arm(fault)
        if needs_replug:
            door.simulator.plug()
        door.await_status(instrument=lambda text, cause=cause: text != "ok" and cause in text)
        door.faults.mend()
        door.pass_tag(tag_id)
        door.await_status(instrument="ok")
    assert listener.ids == list(range(len(faults)))
