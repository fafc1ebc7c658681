"""`decode` and `inspect` on passage files, as people see them."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from drivers.files.captures import write_capture
from dsp.capture import Stream
from dsp.family import make_family
from edge.calibration.stored import StoredCalibration
from edge.plots.traces import draw_panels
from firmware_sim.stock import make_stock
from tests.support import run_echodock


@pytest.fixture(scope="module")
def stock():
    return make_stock(make_family("uwb", {}), seed=1)


def test_decode_lists_each_tag_of_a_load_and_draws_its_track(stock, tmp_path):
    StoredCalibration("", "uwb", {}, {}, stock.standards()).save(
        calibration := tmp_path / "door.json"
    )
    write_capture(load := tmp_path / "load.csv", stock.record([5, 6], range_m=0.3))
    plot = tmp_path / "load.svg"
    done = run_echodock("decode", "uwb", load, "--calibration", calibration, "--plot", plot)
    assert "load.csv: IDs 5, 6, quality" in done.stdout
    assert re.findall(
        r"  ID (\d)\n    impedances_ohm: 72 .*\n    range_m: 0.[23]", done.stdout
    ) == [
        "5",
        "6",
    ]
    assert "{" not in done.stdout
    for words in ("echo delay (ns)", "echo (dB)", "ID 5", "ID 6", "focused echo"):
        assert f"<!-- {words} -->" in plot.read_text()


def test_with_no_calibration_a_passage_shows_its_load_and_the_code_behind_it(stock):
    draw_panels(figure := Figure(), [("raw", stock.record([5]))])
    [image] = figure.axes[0].images
    power_db = image.get_array()
    delay_ns = np.linspace(*image.get_extent()[2:], len(power_db))
    assert abs(delay_ns[power_db.max(axis=1).argmax()]) < 1
    quiet_db, code_db = (power_db[abs(delay_ns - ns) < 0.5].max() for ns in (4, 7))
    assert code_db > quiet_db + 3


def test_points_that_make_no_sweeps_are_still_drawn():
    stream = Stream(np.arange(5.0), np.full(5, 3e9), np.full(5, 0.1 + 0j))
    draw_panels(figure := Figure(), [("one frequency", stream)])
    assert figure.axes[0].lines[0].get_ydata() == pytest.approx([-20] * 5)
