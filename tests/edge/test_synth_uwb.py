import numpy as np
import pytest

from drivers.files.captures import read_capture
from tests.support import echodock_json, refusal


def test_synth_writes_the_passage_that_was_asked_for(tmp_path):
    path = tmp_path / "passage.csv"
    options = ["--speed-m-s", 2, "--points-per-s", 1000, "--more-tags", "6,7", "--load", "none"]
    (row,) = echodock_json("synth", "uwb", 5, "-o", path, "--seed", 1, *options)
    stream = read_capture(path)
    assert (row["id"], len(row["impedances_ohm"])) == ("5", 20)
    assert np.diff(stream.time_s) == pytest.approx(0.001)
    # Twelve sweeps of empty door, and 3.4 m of track for a load with three tags.
    assert stream.time_s[-1] == pytest.approx(12 * 0.071 + 3.4 / 2, rel=0.02)


def test_synth_names_a_bad_option(tmp_path):
    assert "speed_m_s" in refusal("synth", "uwb", 5, "-o", tmp_path / "x.csv", "--speed-m-s", 0)
