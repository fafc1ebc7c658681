import csv

import numpy as np
import pytest

from drivers.files.captures import read_capture, read_file
from dsp.errors import InputError
from tests.support import outside_file

TWO_PORT = "# Hz S RI R 50\n1 .1 0 0 0 0 0 .2 0\n2 .3 0 0 0 0 0 .4 0\n"
VERSION_2 = "[Version] 2.0\n# Hz S RI\n[Number of Ports] 1\n"


def saved(tmp_path, text, name="a.s1p", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return tmp_path / name


def test_every_public_sample_reads_right():
    folder = outside_file("captures/public/touchstone")
    rows = list(csv.DictReader((folder / "expected.csv").read_text().splitlines()))
    assert len(rows) >= 24
    for row in rows:
        file = read_file(folder / row["file"])
        first = complex(float(row["first_s11_re"]), float(row["first_s11_im"]))
        assert (file.ports, file.frequency_hz.size) == (int(row["ports"]), int(row["points"])), row
        ends_hz = [float(row["first_hz"]), float(row["last_hz"])]
        assert file.frequency_hz[[0, -1]] == pytest.approx(ends_hz, rel=1e-5), row
        assert file.s[0, 0, 0] == pytest.approx(first, abs=1e-5), row
        if row["reference_ohm"]:
            assert file.reference_ohm[0, 0] == float(row["reference_ohm"]), row
        assert read_capture(folder / row["file"]).s11.size == int(row["points"])


@pytest.mark.parametrize(
    "text",
    [
        "# MHz S RI R 50\n1000 0.2 0\n",
        "# R 75 RI GHz\n1 0 0\n",
        "#\n1 0,2 0\n",
        "# GHz S DB R 50\n! Gamma at the port\n1 -13.9794 0\n! Port impedance is 50 ohm\n",
        "# GHz Z RI R 25\n1 3 0\n",
        "# GHz Y RI R 150\n1 2 0\n",
        "# GHz S RI\n1 0 0\n! Gamma 0 1\n! Port Impedance75 0\n",
        "[Version] 2.0\n# GHz Z RI\n[Number of Ports] 1\n[Reference]\n20\n[Begin Information]\n"
        "[Maker] us\nwords\n[End Information]\n[Network Data]\n1 75 0\n[End]\nwords",
    ],
)
def test_a_75_ohm_load_however_it_is_stated(tmp_path, text):
    sweep = read_capture(saved(tmp_path, text))
    assert sweep.frequency_hz == [1e9]
    assert sweep.s11 == pytest.approx([0.2], abs=1e-6)


def test_the_other_port_is_ended_in_50_ohm(tmp_path):
    thru = saved(tmp_path, "# Hz S RI R 75\n1 0 0 1 0 1 0 0 0\n", "thru.s2p")
    assert read_capture(thru).s11 == pytest.approx([0], abs=1e-4)


@pytest.mark.parametrize("name", ["a.S2P", "a.txt"])
def test_ports_encodings_and_noise_rows(tmp_path, name):
    path = saved(tmp_path, (TWO_PORT + "2 1 .5 10 .3\n").replace("\n", "\r"), name, "utf-16")
    np.testing.assert_array_equal(read_capture(path).s11, [0.1, 0.3])
    np.testing.assert_array_equal(read_capture(path, port=2).s11, [0.2, 0.4])
    with pytest.raises(InputError, match="no port 3: the file has 2"):
        read_capture(path, port=3)


@pytest.mark.parametrize(
    "text",
    [
        "# Hz S DB R 50\n1 -13.9794 0 -3 0 -inf 0 -inf 0\n",
        "# Hz S RI R 50\n1 0.2 0 0.7 0 nan nan NaN -nan\n",
        "# Hz S RI R 75\n1 0 0 0.7 0 nan nan nan nan\n",
        "# Hz S RI R 50\n1 0.2 0 0.7 0 0 0 0 0\n",
    ],
)
def test_what_a_one_way_analyser_leaves_blank_is_no_measurement(tmp_path, text):
    path = saved(tmp_path, text, "a.s2p")
    assert read_capture(path).s11 == pytest.approx([0.2], abs=1e-6)
    assert read_file(path).parameters == ["S11", "S21"]
    with pytest.raises(InputError, match=r"S22 (is not a finite number|was not measured)"):
        read_capture(path, port=2)


def test_two_segments_may_share_a_point(tmp_path):
    text = TWO_PORT + "2 .301 0 0 0 0 0 .4 0\n3 .5 0 0 0 0 0 .6 0\n"
    sweep = read_capture(saved(tmp_path, text, "a.s2p"))
    assert (sweep.frequency_hz.tolist(), sweep.s11.tolist()) == ([1, 2, 3], [0.1, 0.3, 0.5])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.s2p", TWO_PORT[:-6], "line 3: .* too few .is the file cut off"),
        ("a.s1p", "#\n1 0\n2 0 0\n3 0 0 0\n", "line 2: .* has 3 numbers; here are too few"),
        (
            "a.s1p",
            "#\n1 0 0 0 0\n",
            "line 2: .* 1-port file has 3 numbers; here are more",
        ),
        ("a.s2p", TWO_PORT + "1.5 0 0 0 0 0 0 0 0\n", "line 4: the frequency does not rise"),
        ("a.s1p", "#\n1 0 0\n1 0 0\n", "line 3: the frequency does not rise"),
        ("a.s1p", "#\n100 0 0\n20", "line 3: .* is the file cut off"),
        ("a.s1p", "#\n1 nan 0\n", "line 2: 'nan' is not a finite number"),
        ("a.s1p", "# DB\n1 9999 0\n", "too large"),
        ("a.s1p", "1 0 0\n", "line 1: an option line"),
        ("a.s1p", "# GHz S XY\n", "line 1: 'xy' does not belong"),
        ("a.s1p", "# R 0\n1 0 0\n", "line 1: a reference resistance must be above zero"),
        ("a.s1p", "! nothing\n", "no data"),
        ("a.s99999p", "#\n1 0 0\n", "from 1 to 64"),
        ("a.ts", VERSION_2 + "[Number of Frequencies] 3\n1 0 0\n", "promises '3' .* holds 1"),
        ("a.ts", VERSION_2 + "[Colour] red\n", "line 4: unknown keyword"),
    ],
)
def test_faults_name_their_cause_and_line(tmp_path, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_capture(saved(tmp_path, text, name))


def test_a_pickle_is_never_loaded(tmp_path):
    makes_a_folder = f"cos\nmkdir\n(V{tmp_path / 'loaded'}\ntR."
    with pytest.raises(InputError, match="line 1"):
        read_capture(saved(tmp_path, makes_a_folder))
    assert not (tmp_path / "loaded").exists()
