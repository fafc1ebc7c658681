"""Long tables take a fast path, which must give what the careful one does."""

import tracemalloc

import numpy as np
import pytest

from drivers.files import captures
from drivers.files.axes import evenly_stepped
from drivers.files.captures import read_capture, read_file, write_capture
from dsp.capture import Stream
from dsp.errors import InputError

TIME_S = 4.00277e-11 * np.arange(300)
VOLTS = np.array([np.sin(TIME_S * 3e9), np.cos(TIME_S * 5e9)])
LINES = [f"{t!r},{a!r},{b!r}" for t, a, b in np.vstack([TIME_S, VOLTS]).T.tolist()]
PLAIN = "\n".join(["t,a,b", *LINES, ""])


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(captures, "_PIECE_CHARACTERS", 4000)

    def read(text, encoding="utf-8"):
        (tmp_path / "a.csv").write_bytes(text.encode(encoding))
        return read_capture(tmp_path / "a.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", ",\r\n\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "   "),
        '"' + PLAIN.replace(",", '","').replace("\n", '"\n"')[:-1],
        "remark,t,a,b\n" + "\n".join(f'"two\nlines",{line}' for line in LINES),
        "t,a,b,date\n" + "\n".join(f"{line},2026-01-01 12:00" for line in LINES),
    ],
    ids=["plain", "gaps", "decimal commas", "spaces", "quoted", "line breaks", "dates"],
)
def test_a_table_in_many_pieces_reads_exactly(read, text, encoding):
    waveform = read(text, encoding)
    np.testing.assert_array_equal(waveform.time_s, TIME_S)
    np.testing.assert_array_equal(waveform.volts, VOLTS)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1e-8,nan,0", "'nan' under 'a' is not a finite"),
        ("1e-8,1_0,0", "'1_0' under 'a' is not a finite"),
        ("1e-8,0", "no value under 'b'"),
        ("1e-8,0,0,0", "4 values under 3 headings"),
        ("#N/A,#N/A,#N/A", "'#N/A' under 't' is not a finite"),
        (LINES[249], "the time, position or frequency repeats line 251"),
    ],
)
def test_a_fault_far_down_is_named_with_its_line(read, row, cause):
    with pytest.raises(InputError, match=f"line 252: {cause}"):
        read("\n".join(["t,a,b", *LINES[:250], row, *LINES[250:]]))


def test_a_long_table_is_never_held_whole_as_text(tmp_path, monkeypatch):
    monkeypatch.setattr(captures, "_PIECE_CHARACTERS", 20_000)
    rows = np.random.default_rng(0).normal(size=(20_000, 3))
    rows[:, 0] = np.arange(len(rows))
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="t,a,b", comments="")
    tracemalloc.start()
    read_capture(tmp_path / "a.csv")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 100 * len(rows)


@pytest.mark.parametrize(("start_s", "written"), [(8e-9, ".2e"), (-1e-9, ".2e"), (0, ".11f")])
def test_rounded_times_are_rebuilt(start_s, written):
    time_s = start_s + 4.2e-11 * np.arange(101)
    rounded_s = np.array([float(format(t, written)) for t in time_s])
    np.testing.assert_allclose(evenly_stepped(rounded_s), time_s, rtol=0, atol=4e-12)


@pytest.mark.parametrize(
    "axis",
    [np.delete(np.arange(100.0), 50), np.insert(np.arange(100.0), 50, 50), np.arange(30.0) ** 2],
    ids=["a lost row", "a repeated row", "uneven"],
)
def test_steps_that_are_not_plain_are_left_alone(axis):
    assert evenly_stepped(axis) is axis


POINTS = np.arange(37, 1237)
PASSAGE = Stream(POINTS / 550, 3.1e9 + 29_292_929 * (POINTS % 100), np.exp(0.1j * POINTS))
HEADER = "time_s,frequency_hz,s21_re,s21_im"


def passage_text(times, header=HEADER, frequency=".0f"):
    rows = zip(times, PASSAGE.frequency_hz, PASSAGE.s21.tolist(), strict=True)
    return "\n".join([header, *(f"{t},{f:{frequency}},{s.real},{s.imag}" for t, f, s in rows)])


@pytest.mark.parametrize(
    ("text", "within_s"),
    [
        (passage_text(1_766_174_400 + PASSAGE.time_s), 1e-6),
        (passage_text(PASSAGE.time_s.round(2), frequency=".3e"), 1e-4),
        (passage_text((1_766_174_400 + PASSAGE.time_s).round(2)), 1e-4),
        (passage_text(POINTS // 100 * 100 / 550), 1e-4),
        (passage_text(1e3 * PASSAGE.time_s, "Timestamp (ms),Freq,re:Trc1_S21,im:Trc1_S21"), 1e-9),
        (passage_text(PASSAGE.time_s, "t,f,I,Q"), 1e-9),
    ],
    ids=["absolute", "rounded", "both", "a stamp for each sweep", "other headings", "unnamed"],
)
def test_a_passage_reads_the_same_however_it_is_logged(read, text, within_s):
    stream = read(text)
    elapsed_s = stream.time_s - stream.time_s[0]
    np.testing.assert_allclose(elapsed_s, (POINTS - 37) / 550, rtol=0, atol=within_s)
    np.testing.assert_allclose(stream.frequency_hz, PASSAGE.frequency_hz, rtol=5e-5)
    np.testing.assert_array_equal(stream.s21, PASSAGE.s21)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (passage_text(["1.77E+09"] * POINTS.size), "'time_s' hardly changes"),
        (passage_text(PASSAGE.time_s, frequency=".1e"), "'frequency_hz' repeats"),
        (passage_text(np.roll(PASSAGE.time_s, 5)), "line 7: .* out of order"),
        (passage_text(PASSAGE.time_s, HEADER.replace("s21", "s11")), "holds 'S11', and needs"),
        (passage_text(PASSAGE.time_s, HEADER.replace("s21_im", "gain_b")), "column 'gain_b'"),
    ],
    ids=range(5),
)
def test_a_passage_that_has_lost_too_much_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_written_passage_keeps_the_precision_of_large_times(tmp_path):
    late = Stream(1_766_174_400 + PASSAGE.time_s, PASSAGE.frequency_hz, PASSAGE.s21)
    write_capture(tmp_path / "a.csv", late)
    time_s = read_file(tmp_path / "a.csv").capture.time_s
    np.testing.assert_allclose(np.diff(time_s), 1 / 550, rtol=0, atol=1e-6)
