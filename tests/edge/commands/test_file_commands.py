"""`decode`, `tag`, `synth`, `peel` and `inspect`, as a user runs them."""

import sys

import numpy as np
import pytest

from drivers.files.captures import write_capture
from dsp.capture import Sweep
from tests.edge.in_process import echodock, records, refused
from tests.support import run_echodock

GEOMETRY = {"line": ["impedances_ohm"], "groove": ["depths_w", "positions_w"], "notch": ["cells"]}


@pytest.fixture(scope="module")
def captures(tmp_path_factory):
    """Tag 123 of each family, an open port, and a file of junk."""
    folder = tmp_path_factory.mktemp("captures")
    paths = {name: folder / f"{name}.csv" for name in ("groove", "notch", "open", "junk")}
    paths["line"] = folder / "line $_$.s1p"
    for family in GEOMETRY:
        records("synth", family, 123, "--seed", 1, "-o", paths[family])
    write_capture(paths["open"], Sweep(np.linspace(1e9, 6e9, 201), np.ones(201, complex)))
    paths["junk"].write_bytes(bytes(range(256)))
    return paths


@pytest.fixture
def stepped_line(tmp_path):
    """From port 1: 1 ns of 50 ohm and 1 ns of 25 ohm, there and back. Port 2 sees 100 ohm."""
    frequency_hz = np.arange(1, 201) * 5e7
    delay = np.exp(-2j * np.pi * frequency_hz * 1e-9)
    s11 = delay * (delay - 1) / 3 / (1 - delay / 9)
    rows = (
        f"{f} {s.real} {s.imag} 0 0 0 0 {1 / 3} 0" for f, s in zip(frequency_hz, s11, strict=True)
    )
    (tmp_path / "line.s2p").write_text("\n".join(["# Hz S RI R 50", *rows]))
    return tmp_path / "line.s2p"


@pytest.mark.parametrize("family", GEOMETRY)
def test_decode_finds_what_tag_describes(captures, family):
    [tag], [read] = records("tag", family, 123), records("decode", family, captures[family])
    assert (read["file"], read["status"], read["reason"]) == (str(captures[family]), "read", None)
    assert read["decode_ms"] > 0
    assert tag["id"] == "123"
    assert all(read[field] == tag[field] for field in ["id", *GEOMETRY[family]])


def test_one_bad_file_does_not_stop_the_rest(captures, tmp_path):
    bad = [captures["junk"], tmp_path / "absent.s1p", tmp_path, captures["notch"]]
    done = run_echodock("decode", "line", *bad, captures["open"], captures["line"], "--json")
    assert done.returncode == 2
    assert [line.split(": ")[1] for line in done.stderr.splitlines()] == list(map(str, bad))
    assert [done.stdout.count(f'"status": "{s}"') for s in ("error", "no_read", "read")] == [
        4,
        1,
        1,
    ]


def test_decode_statuses_and_words(captures):
    done = echodock("decode", "line", captures["open"], captures["line"])
    assert done.status == 1
    assert "open.csv: no read: empty_scene" in done.out
    assert "ID 123, quality" in done.out
    [wrong_kind] = echodock("decode", "line", captures["notch"], "--json").records
    assert (wrong_kind["status"], wrong_kind["id"]) == ("error", None)
    assert "a frequency sweep is needed" in wrong_kind["reason"]


def test_tag_shows_people_the_cuts_and_the_notes():
    done = echodock("tag", "groove", 0, "--width-mm", 2)
    rows = [line.split() for line in done.out.splitlines()]
    assert ["cut", "start", "width", "length", "depth"] in rows
    assert ["2", "24.000", "2.000", "80.000", "6.000", "B"] in rows
    assert all(
        note in done.out
        for note in records("tag", "groove", 0, "--width-mm", 2)[0]["layout"]["notes"]
    )
    assert done.errors[0].startswith("warning: ")
    assert done.errors[0].removeprefix("warning: ") not in done.out


def test_the_command_that_a_drawing_quotes_makes_the_same_tag():
    options = ("--width-mm", 2, "--sensor-mm=-12,16", "--either-way")
    shown = echodock("tag", "groove", 9, *options).out
    assert echodock(*shown.partition("Made by: echodock ")[2].split()).out == shown


def test_synth_repeats_by_seed_and_adds_the_noise_asked_for(tmp_path):
    def s11(*options):
        records("synth", "line", 5, "-o", tmp_path / "a.csv", *options)
        return np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 1:]

    clean = s11("--seed", 1, "--snr-db", 200)
    assert (s11("--seed", 1, "--snr-db", 200) == clean).all()
    assert (s11("--seed", 2, "--snr-db", 200) != clean).any()
    noise_20, noise_40 = (np.std(s11("--seed", 1, "--snr-db", db) - clean) for db in (20, 40))
    assert noise_20 / noise_40 == pytest.approx(10, rel=0.2)


def test_peel_gives_the_profile_from_either_port(stepped_line):
    [near], [far] = records("peel", stepped_line), records("peel", stepped_line, "--port", 2)
    seen_ohm = np.interp([0.5e-9, 1.5e-9, 2.5e-9], near["time_s"], near["impedance_ohm"])
    assert seen_ohm == pytest.approx([50, 25, 50], rel=0.03)
    assert np.interp(1e-9, far["time_s"], far["impedance_ohm"]) == pytest.approx(100, rel=0.03)


def test_inspect_gives_s11_against_the_files_own_reference(tmp_path):
    (tmp_path / "a.s1p").write_text("# MHz S RI R 75\n1 0.25 -0.5\n2 0 0\n")
    [facts] = records("inspect", tmp_path / "a.s1p")
    wanted = {"ports": 1, "points": 2, "first_hz": 1e6, "last_hz": 2e6, "first_s11": [0.25, -0.5]}
    assert facts.items() >= wanted.items()


def test_inspect_takes_every_kind_and_passes_a_bad_file(captures):
    done = echodock(
        "inspect", *(captures[k] for k in ("junk", "groove", "notch", "open")), "--json"
    )
    junk, waveform, scan, sweep = done.records
    assert (done.status, junk["status"], len(done.errors)) == (2, "error", 1)
    assert (waveform["holds"], waveform["channels"]) == ("a pulse waveform", 2)
    assert scan["last_mm"] - scan["first_mm"] > 62
    assert (sweep["points"], sweep["last_hz"], sweep["first_s11"]) == (201, 6e9, [1, 0])


def test_decode_plots_a_panel_for_each_file_that_it_can_open(captures, tmp_path):
    files = [captures[name] for name in ("line", "junk", "open")]
    assert echodock("decode", "line", *files, "--plot", tmp_path / "a.svg").status == 2
    plot = (tmp_path / "a.svg").read_text()
    assert plot.count('id="axes_') == 2
    assert all(words in plot for words in ("$_$.s1p: ID 123", "fitted", "open.csv: no read"))


def test_inspect_and_peel_plot(captures, stepped_line, tmp_path):
    records("inspect", *(captures[family] for family in GEOMETRY), "--plot", tmp_path / "a.svg")
    plot = (tmp_path / "a.svg").read_text()
    assert all(axis in plot for axis in ("frequency (GHz)", "time (ns)", "position (mm)"))
    records("peel", stepped_line, "--plot", tmp_path / "a.svg")
    assert "impedance (ohm)" in (tmp_path / "a.svg").read_text()
    records("peel", captures["line"], "--method", "prony", "--plot", tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("decode line", "Missing argument"),
        ("decode lime {line}", "did you mean 'line'"),
        ("decode line {line} --sections 9", "should be one of"),
        ("decode line {line} --plot {out}.bmp", "saved as .png"),
        ("decode line --plot {out}.png" + " {line}" * 25, "at most 24 files"),
        ("tag line 1 --eps-r nan", "eps_r"),
        ("tag line 1 -o {junk}/a.svg", "junk.csv"),
        ("synth line 1048576 -o {out}.s1p", "out of range"),
        ("synth groove 600 -o {out}.csv", "cannot be machined"),
        ("synth line 1 --snr-db nan -o {out}.s1p", "not a finite number"),
        ("synth notch 1 -o {out}.s1p", "saved as .csv"),
        ("synth line 1 -o {out}/a.s1p", "No such file"),
        ("peel {groove}", "groove.csv: this is a pulse waveform"),
        ("peel {line} --port 2", "no port 2"),
        ("peel {line} --method prony --design-ghz nan", "not a finite number"),
        ("inspect {junk}", "binary data"),
    ],
)
def test_bad_input_gets_one_line(captures, tmp_path, command, cause):
    assert cause in refused(
        *(word.format(**captures, out=tmp_path / "a") for word in command.split())
    )
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command",
    [
        "tag groove 1 -o {out}.dxf",
        "decode line {line} --plot {out}.png",
        "inspect {line} --plot {out}.png",
        "peel {line} --plot {out}.png",
    ],
)
def test_a_missing_extra_is_named(captures, tmp_path, monkeypatch, command):
    for name in ("ezdxf", "matplotlib", "matplotlib.axes", "matplotlib.figure"):
        monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, "edge.plots.traces", raising=False)
    words = [word.format(**captures, out=tmp_path / "a") for word in command.split()]
    assert "needs the 'tools' extra" in refused(*words)
    assert echodock("tag", "groove", 1, "-o", tmp_path / "a.svg").status == 0
