import numpy as np
import pytest

import echodock
from drivers.files.captures import read_capture
from tests.edge.in_process import records, refused


def test_synth_writes_the_passage_that_was_asked_for(tmp_path):
    path = tmp_path / "passage.csv"
    options = ["--speed-m-s", 2, "--points-per-s", 1000, "--more-tags", "6,7", "--load", "none"]
    (row,) = records("synth", "uwb", 5, "-o", path, "--seed", 1, *options)
    stream = read_capture(path)
    assert (row["id"], len(row["impedances_ohm"])) == ("5", 20)
    assert np.diff(stream.time_s) == pytest.approx(0.001)
    # Twelve sweeps of empty door, and 3.4 m of track for a load with three tags.
    assert stream.time_s[-1] == pytest.approx(12 * 0.071 + 3.4 / 2, rel=0.02)


def test_synth_names_a_bad_option(tmp_path):
    assert "speed_m_s" in refused("synth", "uwb", 5, "-o", tmp_path / "x.csv", "--speed-m-s", 0)


def test_synth_writes_the_radars_log_of_a_forklift(tmp_path):
    path = tmp_path / "passage.csv"
    options = ["--format", 2, "--instrument", "pulson", "--speed-m-s", 3, "--roughness", 0]
    records("synth", "uwb", 5, "-o", path, "--seed", 1, *options)
    scans = read_capture(path)
    assert (scans.counts.shape[1], scans.start_ps, scans.integration_index) == (480, 24_000, 11)
    # The empty door, and 6.2 m of track for a forklift at 0.9 m.
    assert scans.time_s[-1] - scans.time_s[0] == pytest.approx(0.6 + 6.17 / 3, abs=0.03)


@pytest.mark.parametrize(
    ("instrument", "key", "value"), [("litevna", "band", "wide"), ("pulson", "points_per_s", 500)]
)
def test_an_option_of_the_other_instrument_is_refused(instrument, key, value):
    with pytest.raises(echodock.InputError, match=key):
        echodock.simulate("uwb", 5, instrument=instrument, **{key: value})
