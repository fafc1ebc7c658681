"""Long tables take a fast path, which must give what the careful one does."""

import tracemalloc

import numpy as np
import pytest

from drivers.files import captures
from drivers.files.captures import read_capture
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
