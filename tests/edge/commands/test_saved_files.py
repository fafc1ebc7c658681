"""Files as instruments and people save them, through the commands."""

import csv
import io
import sys
from unittest import mock

import numpy as np
import pytest

from drivers.files.captures import read_capture, write_capture
from drivers.files.waveforms.joining import read_joined
from drivers.replay import Replay, ReplaySettings
from dsp.capture import Stream
from edge.cli import output
from tests.edge.in_process import echodock, records, refused
from tests.support import outside_file


@pytest.mark.parametrize(("name", "count"), [("saved", 28), ("exports", 12)])
def test_every_saved_sample_gives_its_id_or_a_refusal(monkeypatch, name, count):
    folder = outside_file(f"captures/{name}")
    monkeypatch.chdir(folder)
    rows = list(csv.DictReader((folder / "truth.csv").read_text().splitlines()))
    assert len(rows) >= count
    for row in rows:
        done, wanted = echodock(*row["arguments"].split(), "--json"), row["expect"].split(" or ")
        if done.status == 0:
            assert f"id={done.records[0]['id']}" in wanted, row
        else:
            assert wanted[-1].startswith("refused"), row
            assert wanted[-1][8:] in "".join(done.errors).replace(row["file"], ""), row


@pytest.fixture
def channel_files(tmp_path):
    """Writes the two channels of groove tag 435 to a file each, under these headings."""
    records("synth", "groove", 435, "--seed", 1, "-o", tmp_path / "both.csv")
    waveform = read_capture(tmp_path / "both.csv")

    def write(*headings, late_s=0.0):
        paths = [tmp_path / "first.csv", tmp_path / "second.csv"]
        for n, path in enumerate(paths):
            rows = np.c_[waveform.time_s + n * late_s, waveform.volts[n]]
            np.savetxt(path, rows, delimiter=",", header=f"Time,{headings[n]}", comments="")
        return paths

    return write


def test_joined_files_go_by_their_channels_names_or_else_as_given(channel_files):
    first, second = channel_files("CH1", "CH2")
    assert [read["id"] for read in records("decode", "groove", second, first, "--join")] == ["435"]
    channel_files("Ampl", "Ampl")
    assert records("decode", "groove", first, second, "--join")[0]["id"] == "435"
    assert "in doubt" in refused("decode", "groove", second, first, "--join")


@pytest.mark.parametrize(
    ("names", "is_sorted"),
    [
        (("C1--tag--00000", "C2--tag--00000"), True),
        (("C2Trace00007", "C3Trace00003"), True),
        (("tek0000CH1", "tek0000CH2"), True),
        (("door c3 Channel A", "door c3 Channel B"), True),
        (("CH1/trace", "CH2/trace"), True),
        (("C1--tag--00000", "C1--tag--00001"), False),
        (("F1Trace00000", "F2Trace00000"), False),
        (("probe 1", "probe 2"), False),
        (("tag left", "tag right"), False),
    ],
)
def test_files_that_name_no_channel_go_by_their_own_names(channel_files, names, is_sorted):
    paths = []
    for path, name in zip(channel_files("Ampl", "Ampl"), names, strict=True):
        (path.parent / name).parent.mkdir(exist_ok=True)
        paths.append(path.rename(path.parent / f"{name}.csv"))
    in_order = read_joined(paths).volts
    assert np.array_equal(in_order[0], read_capture(paths[0]).volts[0])
    if is_sorted:
        assert np.array_equal(read_joined(paths[::-1]).volts, in_order)
    else:
        assert "in doubt" in refused("decode", "groove", *paths[::-1], "--join")


def test_files_of_different_captures_are_not_joined(channel_files):
    first, second = channel_files("CH1", "CH2", late_s=1e-9)
    assert "its times are not those of" in refused("decode", "groove", first, second, "--join")
    assert "the same samples" in refused("decode", "groove", first, first, "--join")


@pytest.mark.parametrize(("grooves", "is_said"), [(2, True), (3, False)])
def test_a_two_groove_id_is_said_to_have_no_check(tmp_path, grooves, is_said):
    records("synth", "groove", 5, "--grooves", grooves, "--seed", 1, "-o", tmp_path / "a.csv")
    shown = echodock("decode", "groove", tmp_path / "a.csv").out
    assert "ID 5" in shown
    assert ("has no check" in shown) == is_said


def test_commands_that_ignore_over_the_air_point_to_uwb(tmp_path):
    path = tmp_path / "a.s1p"
    for words in ("synth", "line", 5, "-o", path), ("tag", "line", 5), ("decode", "line", path):
        assert any("uwb" in line for line in echodock(*words, "--over-the-air").errors)


def test_inspect_shows_every_parameter_and_what_it_passed_over(tmp_path):
    (tmp_path / "a.csv").write_text("f,S21 re,S21 im,S22 dB,SWR\n1e9,1,0,-3,2\n2e9,1,0,-4,3\n")
    [facts] = records("inspect", tmp_path / "a.csv")
    assert (facts["parameters"], facts["passed_over"]) == (["S21", "S22"], ["SWR"])
    assert (facts["ports"], facts["points"], facts.get("first_s11")) == (2, 2, None)


def test_a_passage_is_inspected_plotted_and_replayed(tmp_path):
    points = np.arange(30)
    passage = Stream(points / 195, 3e9 + 1e8 * (points % 10), np.exp(1j * points))
    write_capture(tmp_path / "a.csv", passage)
    [facts] = records("inspect", tmp_path / "a.csv", "--plot", tmp_path / "a.svg")
    assert (facts["frequencies"], facts["sweeps"], facts["last_hz"]) == (10, 3, 3.9e9)
    replay = Replay(ReplaySettings(port=str(tmp_path), interval_s=0, loop=True))
    assert replay.open().reach.kind is Stream
    pieces = [replay.capture() for _ in range(4)]
    assert [piece.s21.size for piece in pieces] == [20, 10, 20, 10]
    twice = Stream.joined(pieces)  # which refuses times that go backwards
    np.testing.assert_allclose(twice.s21, np.tile(passage.s21, 2), atol=1e-9)


def test_peel_gives_the_levels_of_the_manuals_tag(tmp_path):
    [tag] = records("synth", "line", 123456, "--seed", 1, "-o", tmp_path / "a.s1p")
    [profile] = records("peel", tmp_path / "a.s1p", "--port-delay-ns", 0)
    time_s, ohm = np.array(profile["time_s"]), np.array(profile["impedance_ohm"])
    start_s = time_s[(ohm > 60).argmax()] - 0.04e-9  # past the connector
    seen_ohm = np.interp(start_s + 0.2e-9 * (np.r_[0:16, 25] + 0.5), time_s, ohm)
    assert seen_ohm == pytest.approx([*tag["impedances_ohm"], 50], rel=0.1)


def test_running_out_of_memory_is_one_line(tmp_path):
    with mock.patch("edge.commands.inspect.read_file", side_effect=MemoryError):
        assert "out of memory" in refused("inspect", tmp_path / "a.csv")


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_is_drawn_on_terminals_alone(monkeypatch, is_terminal):
    monkeypatch.setattr(output, "_BAR_DELAY_S", 0)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    sys.stderr.isatty = lambda: is_terminal
    assert list(output.progress(range(3), "tags")) == [0, 1, 2]
    with output.ticking("layouts") as tick:
        tick()
    assert bool(sys.stderr.getvalue()) == is_terminal
