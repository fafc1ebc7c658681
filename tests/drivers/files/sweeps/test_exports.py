"""One sweep, as analysers and their programs write it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.files.captures import read_capture, read_file
from dsp.errors import InputError

HZ = np.linspace(1e9, 2e9, 11)
S11 = np.linspace(0.2, 0.9, 11) * np.exp(1j * np.linspace(-3, 3, 11))
S21 = 0.5 * S11[::-1]
DB, DEG = 20 * np.log10(abs(S11)), np.degrees(np.angle(S11))


def rows(*columns, separator=","):
    cells = zip(*(np.broadcast_to(column, len(columns[0])) for column in columns), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in cells)


def block(*columns):
    return f"BEGIN\n{rows(*columns)}END\n"


CITI = "CITIFILE A.01.01\nNAME DATA\nVAR Freq MAG 11\n"
LISTED = f"VAR_LIST_BEGIN\n{rows(HZ)}VAR_LIST_END\n"
SEGMENTS = "SEG_LIST_BEGIN\nSEG 1e9 1.4e9 5\nSEG 1.5e9 2e9 6\nSEG_LIST_END\n"
ONE_PORT = f"{CITI}DATA S[1,1] RI\n{LISTED}{block(S11.real, S11.imag)}"
AGAINST_75 = (5 * S11 - 1) / (5 - S11)
SWEEPS = {
    "listed.cti": ONE_PORT,
    "segments.d1": f"{CITI}#NA X\nDATA S MAGANGLE\n{SEGMENTS}{block(abs(S11), DEG)}",
    "one_way.cti": f"{CITI}DATA S[2,1] RI\nDATA S[1,1] DBANGLE\n{LISTED}"
    + block(S21.real, S21.imag)
    + block(DB, DEG),
    "75_ohm.cti": f"{CITI}DATA S[1,1] RI\nDATA PortZ[1] RI\n{LISTED}"
    + block(AGAINST_75.real, AGAINST_75.imag)
    + block([75] * 11, 0),
    "traces.csv": "MS4644B\n!PARAMETER: ,S21 ,S11 \n"
    "PNT,FREQ1.GHZ,REAL1,IMAG1,FREQ3.GHZ,LOGMAG3,PHASE3.DEG\n"
    + rows(range(1, 12), HZ / 1e9, S21.real, S21.imag, HZ / 1e9, DB, DEG),
    "bare_db.csv": "Frequency,S11_Magnitude,S11_Phase,\n" + rows(HZ, DB, DEG, ""),
    "linear.csv": "Frequency,S11_Magnitude (linear),S11_Phase\n" + rows(HZ, abs(S11), DEG),
    "python.csv": "Freq,S21,S11\n" + rows(HZ, S21, S11),
    "matlab.csv": "Freq,S11\n" + rows(HZ, [f"{s.real} + {s.imag}i" for s in S11]),
    "two_ports.s1p": "# Hz S RI R 50\n"
    + rows(HZ, S11.real, S11.imag, S21.real, S21.imag, 0, 0, 0, 0, separator=" "),
}


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", SWEEPS)
def test_each_form_gives_the_same_sweep(saved, name):
    sweep = read_capture(saved(name, SWEEPS[name]))
    assert sweep.frequency_hz == pytest.approx(HZ)
    assert sweep.s11 == pytest.approx(S11)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ONE_PORT[:-30], "line 18: this block has no END"),
        (ONE_PORT.replace("S[1,1]", "S[2,1]"), "S11 was not measured"),
        (ONE_PORT.replace("S[1,1]", "E[1]"), "and no S11"),
        (ONE_PORT.replace(" RI", " MAG"), "line 4: .* needs RI"),
        (ONE_PORT.replace("1100000000.0\n", ""), "11 values for 10 frequencies"),
        (ONE_PORT.replace("1100000000.0", "5"), "line 7: the frequency does not rise"),
        (ONE_PORT.replace("Freq", "Power"), "swept over 'POWER'"),
        (ONE_PORT + ONE_PORT, "keep one measurement"),
        (ONE_PORT.replace(LISTED, SEGMENTS.replace(" 6", " 1e12")), "from 1 to 1,100,000 points"),
        ("!PARAMETER:,S21\nFREQ1.GHZ,REAL1,IMAG1\n" + rows(HZ, S21.real, S21.imag), "no S11"),
        ("Freq,S21\n" + 3 * ("sweep:,\n" + rows(HZ, S21)), "no column gives each point's time"),
        ("Freq,S11\n1,1+2j\n2,#N/A\n", "line 3: .* not a finite complex number"),
    ],
)
def test_a_refusal_gives_the_true_cause(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_capture(saved("a.txt", text))


def test_a_damaged_citifile_is_read_or_refused_in_one_line(saved):
    text = SWEEPS["75_ohm.cti"]

    @given(st.integers(0, len(text)), st.integers(0, 30), st.text("SEG 019e-,[]\n", max_size=5))
    def holds(at, count, other):
        try:
            outcome = read_capture(saved("a.cti", text[:at] + other + text[at + count :])).described
        except InputError as error:
            outcome = str(error)
        assert "\n" not in outcome

    holds()


@pytest.mark.parametrize("filler_db", [-200, -99, -1, 0])
def test_a_port_filled_with_one_value_was_not_measured(saved, filler_db):
    points = rows(HZ, DB, DEG, DB - 3, DEG, filler_db, 0, filler_db, 0, separator=" ")
    path = saved("a.s2p", "# Hz S DB R 50\n" + points)
    assert read_file(path).parameters == ["S11", "S21"]
    assert read_capture(path).s11 == pytest.approx(S11)
    with pytest.raises(InputError, match=f"S22 was not measured: it is {filler_db} dB"):
        read_capture(path, port=2)


def test_a_filler_is_known_alone_and_in_a_table_too(saved):
    header = "Freq,S11 dB,S11 deg,S22 dB,S22 deg\n"
    with pytest.raises(InputError, match="S22 was not measured"):
        read_capture(saved("a.csv", header + rows(HZ, DB, DEG, -99, 0)), port=2)
    with pytest.raises(InputError, match="S11 was not measured"):
        read_capture(saved("a.s1p", "# Hz S DB R 50\n" + rows(HZ, -200, 0, separator=" ")))


@pytest.mark.parametrize("filler_db", [-200, -99])
def test_a_filler_may_have_any_phase(saved, filler_db):
    points = rows(HZ, DB, DEG, DB - 3, DEG, DB - 3, DEG, filler_db, DEG, separator=" ")
    touchstone = saved("a.s2p", "# Hz S DB R 50\n" + points)
    header = "Freq,S11 dB,S11 deg,S22 dB,S22 deg\n"
    for path in (touchstone, saved("a.csv", header + rows(HZ, DB, DEG, filler_db, DEG))):
        assert read_capture(path).s11 == pytest.approx(S11)
        with pytest.raises(InputError, match=f"S22 was not measured: it is {filler_db} dB"):
            read_capture(path, port=2)


def test_an_ideal_matched_line_is_no_filler(saved):
    points = rows(HZ, -200, 0, 0, DEG, 0, DEG, -200, 0, separator=" ")
    assert abs(read_capture(saved("a.s2p", "# Hz S DB R 50\n" + points), port=2).s11).max() < 1e-9
