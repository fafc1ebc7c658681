"""How `aim`, `record` and `calibrate` end when something fails. See also test_first_day."""

import signal
import subprocess
from contextlib import contextmanager
from dataclasses import asdict

from benchmarks.rig.door import ECHODOCK, SimulatedDoor
from drivers.files.captures import read_capture, write_capture
from dsp.uwb.family import USUAL_RADAR_PLAN
from edge.calibration.stored import StoredCalibration
from edge.state_dir import sole_use
from tests.edge.in_process import refused


def radar_door(folder):
    instrument, tag = {"driver": "pulson"}, {"family": "uwb", "format": 2}
    return SimulatedDoor(folder, 1, {"hurry": False}, instrument=instrument, tag=tag)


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


def test_a_calibrated_door_records_in_its_window_and_keeps_what_came_before_a_failure(tmp_path):
    path = tmp_path / "passage.csv"
    with radar_door(tmp_path) as door:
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
        radar_door(tmp_path) as door,
        running(door, "calibrate", stdin=subprocess.PIPE) as calibrate,
    ):
        print(5, file=calibrate.stdin, flush=True)
        await_line(calibrate.stderr, "Carry the tag")
        calibrate.send_signal(signal.SIGHUP)
        calibrate.wait()
        assert is_silent(door)


def test_bad_usage_is_refused_before_the_instrument_is_touched(tmp_path):
    config = ["--config", radar_door(tmp_path).config_path]
    assert "saved as .csv" in refused("record", *config, "-o", tmp_path / "a.txt")
    (items := tmp_path / "items.csv").write_text("id,name\n1,Pallet\n")
    assert "is no recording" in refused("record", *config, "-o", items)
    uwb = ["--family", "uwb", "--range-m", 0.5, "--from", f"1={items}"]
    assert "is one of the recordings" in refused("calibrate", *uwb, "-o", items)
    assert "1048575" in refused("aim", *config, "--id", 2**20)
    assert "needs a token" in refused("aim", *config, "--listen", "0.0.0.0:8380")
