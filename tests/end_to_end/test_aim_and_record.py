"""`aim`, `record` and `pins-off`, at doors that have no calibration. See also test_first_day."""

import json
import signal
import subprocess
import time
from contextlib import contextmanager
from dataclasses import asdict

from benchmarks.rig.door import ECHODOCK, SimulatedDoor
from drivers.files.captures import read_capture, write_capture
from dsp.uwb.family import USUAL_RADAR_PLAN
from edge.calibration.stored import StoredCalibration
from edge.state_dir import sole_use
from tests.drivers.litevna.test_driver import ask
from tests.edge.in_process import refused
from tests.support import run_echodock, wait_for


def uwb_door(folder, driver):
    firmware = {"hurry": False} | ({"model": "litevna-67"} if driver == "litevna" else {})
    instrument, tag = {"driver": driver}, {"family": "uwb", "format": 2}
    return SimulatedDoor(folder, 1, firmware, instrument=instrument, tag=tag)


@contextmanager
def running(door, name, *arguments, stdin=subprocess.DEVNULL):
    words = [*ECHODOCK, name, "--config", door.config_path, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": stdin}
    with subprocess.Popen(words, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def await_line(pipe, text):
    return next(line for line in pipe if text in line)


def is_silent(door):
    if emission := door.scene.emission:
        return emission.plan.points == 1 and emission.plan.stop_hz < 1e8
    return not door.simulator.firmware.is_scanning


def record_until_ctrl_c(door, path, tag_id, range_m):
    with running(door, "record", "-o", path) as record:
        await_line(record.stderr, "Now carry the tag past")
        trip = door.scene.send_load([tag_id], load="none", range_m=range_m, speed_m_s=1)
        wait_for(lambda: time.monotonic() > trip.passing_s[0] + 0.8, "the tag to pass")
        record.send_signal(signal.SIGINT)
        assert record.wait() == 0
        assert is_silent(door)


def test_a_litevnas_recording_ended_by_ctrl_c_is_one_that_decodes(tmp_path):
    with uwb_door(tmp_path, "litevna") as door:
        record_until_ctrl_c(door, path := tmp_path / "passage.csv", 77, range_m=0.3)
    family = door.family.calibrated(door.scene.stock.standards())
    assert family.decode(read_capture(path)).tag_id == 77


def test_a_calibrated_door_records_in_its_window_and_keeps_what_came_before_a_failure(tmp_path):
    path = tmp_path / "passage.csv"
    with uwb_door(tmp_path, "pulson") as door:
        known = dict(list(door.scene.stock.standards().items())[:1])
        door.state_dir.mkdir()
        calibration = StoredCalibration("", "uwb", {}, asdict(USUAL_RADAR_PLAN), known)
        calibration.save(door.state_dir / "calibration.json")
        with sole_use(door.state_dir):
            assert "stop it first" in refused("record", "--config", door.config_path, "-o", path)
            assert "stop it first" in refused("calibrate", "--config", door.config_path)
        write_capture(path, *known.values())  # an earlier recording may be replaced
        with running(door, "record", "-o", path) as record:
            await_line(record.stderr, "Now carry the tag past")
            door.simulator.unplug()
            assert record.wait() == 2
            assert "holds what came before" in record.stderr.read()
    scans = read_capture(path)
    assert (scans.time_s[-1] > 0.5, scans.counts.shape[1]) == (True, USUAL_RADAR_PLAN.samples)


def test_a_terminal_that_closes_during_calibration_leaves_the_radar_silent(tmp_path):
    with (
        uwb_door(tmp_path, "pulson") as door,
        running(door, "calibrate", stdin=subprocess.PIPE) as calibrate,
    ):
        print(5, file=calibrate.stdin, flush=True)
        await_line(calibrate.stderr, "Carry the tag")
        calibrate.send_signal(signal.SIGHUP)
        calibrate.wait()
        assert is_silent(door)


def require_pins_off_to_silence(door):
    assert not is_silent(door)
    assert run_echodock("pins-off", "--config", door.config_path, check=True).stderr == ""
    assert is_silent(door)


def test_aim_matches_a_tag_at_a_litevna_and_pins_off_parks_it_after_a_kill(tmp_path):
    with uwb_door(tmp_path, "litevna") as door:
        door.state_dir.mkdir()
        ask(door.simulator, bytes.fromhex("204202 0d"), 1)  # its owner's power
        with running(door, "aim", "--id", 77, "--json", "--seconds", 60) as aim:
            assert json.loads(aim.stdout.readline())["findings"] == ["nothing_new"]
            door.scene.set_down(range_m=0.3, along_m=0, tag=77)
            assert json.loads(await_line(aim.stdout, '["match"]'))["match_db"] > 12
        require_pins_off_to_silence(door)
        assert ask(door.simulator, bytes.fromhex("1042 1044"), 2) == b"\x02\x00"


def test_bad_usage_is_refused_before_the_instrument_is_touched(tmp_path):
    config = ["--config", uwb_door(tmp_path, "pulson").config_path]
    assert "saved as .csv" in refused("record", *config, "-o", tmp_path / "a.txt")
    (items := tmp_path / "items.csv").write_text("id,name\n1,Pallet\n")
    assert "is no recording" in refused("record", *config, "-o", items)
    uwb = ["--family", "uwb", "--range-m", 0.5, "--from", f"1={items}"]
    assert "is one of the recordings" in refused("calibrate", *uwb, "-o", items)
    assert "1048575" in refused("aim", *config, "--id", 2**20)
    assert "needs a token" in refused("aim", *config, "--listen", "0.0.0.0:8380")
