"""One passage, however a logger or a spreadsheet has rounded and named its columns."""

import numpy as np
import pytest

from drivers.files import captures
from drivers.files.captures import read_capture, read_file, write_capture
from dsp.capture import Stream
from dsp.errors import InputError

POINTS = np.arange(37, 1237)
PASSAGE = Stream(POINTS / 550, 3.1e9 + 29_292_929 * (POINTS % 100), np.exp(0.1j * POINTS))
HEADER = "time_s,frequency_hz,s21_re,s21_im"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(captures, "_PIECE_CHARACTERS", 4000)  # so that it is read as a long one is

    def read(text):
        (tmp_path / "a.csv").write_text(text)
        return read_capture(tmp_path / "a.csv")

    return read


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
