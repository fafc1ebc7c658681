"""Forklifts pass a simulated radar that has no eyes. test_first_day has one with eyes."""

from drivers.files.captures import write_capture
from dsp.plan import RadarPlan
from tests.edge.in_process import records
from tests.end_to_end.instruments.test_uwb import outcomes

FORKLIFT = {"carrier": "forklift", "range_m": 1.0}


def test_with_no_eyes_each_tag_is_read_once_in_the_calibrations_window(make_door):
    tag = {"family": "uwb", "format": 2}
    door = make_door({"hurry": False}, instrument={"driver": "pulson"}, tag=tag)
    recordings = []
    for passage in door.scene.stock.standards(RadarPlan(19_000, 480, 12)).values():
        write_capture(path := door.config_path.with_name(f"{passage.tag_id}.csv"), passage)
        recordings += ["--from", f"{passage.tag_id}={path}"]
    records("calibrate", "--config", door.config_path, *recordings, "--range-m", 0.5)
    door.start_reading()
    door.scene.send_load([5], direction="out", speed_m_s=2, **FORKLIFT).wait()
    door.scene.send_load([6], stop_s=2, speed_m_s=1.5, **FORKLIFT).wait()
    door.await_events(2)
    assert door.stop() == 0
    assert outcomes(door.listener.events) == [("5", None), ("6", None)]
