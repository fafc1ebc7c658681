"""Groove tags through both samplers become MQTT events, and the pulser runs only meanwhile."""

import time

from tests.support import run_echodock

PIN, EYE = 17, 27
PULSER = {"pulser_pin": PIN}


def test_a_gigawave_reads_and_its_pulser_goes_off_after_kill_9(make_door, listener):
    tag = {"family": "groove", "width_mm": 10}
    door = make_door(PULSER, instrument={"driver": "gigawave", **PULSER}, tag=tag)
    door.scene.place_tag(123)
    door.start()
    door.await_events(1)
    door.wait(lambda: door.pins.level(PIN), "a capture")
    door.kill()
    door.wait(lambda: not door.pins.level(PIN), "the pulser to go off")
    assert listener.ids == [123]

    door.pins.drive(PIN, True)
    run_echodock("pins-off", "--config", door.config_path, env=door.environment)
    assert not door.pins.level(PIN)


def test_a_calibrated_scope_fires_only_for_a_passage_and_a_dead_pulser_shows(make_door, listener):
    fired = {**PULSER, "pulser_mode": "fire"}
    door = make_door(
        {**fired, "dialect": "rigol"},
        instrument={"driver": "scpi-scope", "calibration": "stored", **fired},
        tag={"family": "groove", "grooves": 3},
        trigger={"mode": "beam", "outer_pin": EYE, "linger_s": 0},
    )
    assert door.calibrate(["pulse", "plate"]).returncode == 0
    shots = door.pins.rises(PIN)
    door.scene.place_tag(45)
    door.start_reading()  # which takes an idle check
    assert door.pins.rises(PIN) == shots

    door.faults.arm("no-trigger")
    door.pins.drive(EYE, False)
    door.await_status(instrument=lambda text: "no trigger" in text)
    door.faults.mend()
    door.await_status(instrument="ok")
    door.pins.drive(EYE, True)
    door.await_events(1)

    def has_stopped_firing():
        shots = door.pins.rises(PIN)
        time.sleep(1)
        return (door.pins.rises(PIN), door.pins.level(PIN)) == (shots, False)

    door.wait(has_stopped_firing, "the passage to end")  # its read was published before that
    assert listener.ids == [45]
    assert door.stop() == 0
