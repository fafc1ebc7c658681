import subprocess
import sys

import numpy as np
import pytest

from drivers.files.captures import capture_suffix, capture_text, read_capture, write_capture
from dsp.capture import Scan, Sweep, Waveform, axis_and_values
from dsp.errors import InputError
from tests.support import ROOT, outside_file

WAVEFORM = Waveform(np.array([-1e-9, 0, 1e-9]), np.array([[0.1, 0.2, 0.3], [-1, -2, -3]]))
SCAN = Scan(np.array([0.5, 1.0]), np.array([1 + 2j, 3 - 4j]))
SWEEP = Sweep(np.array([1e9, 2e9]), np.array([0.1j, -1]))

ROWS = "-1e-9,0.1,-1\n0,0.2,-2\n1e-9,0.3,-3\n"
SWAPPED = "-1e-9,-1,0.1\n0,-2,0.2\n1e-9,-3,0.3\n"
SIGLENT = (
    "Record Length,Analog:3\nVertical Units,CH2:V,CH1:V,,\nHorizontal Units,ms,,,\n"
    "Horizontal Scale,0.5,,,\n"
)
Z_OHM = 50 * (1 + 0.1j) / (1 - 0.1j)
Z_ROWS = f"1e9,{Z_OHM.real},{Z_OHM.imag}\n2e9,0,0\n"
AT_75 = (Z_OHM - 75) / (Z_OHM + 75)
WAVEFORMS = {
    "plain": "time_s,a_v,b_v\n" + ROWS,
    "reordered": "b_v,Remarks,time_s,a_v\n-1,ok,-1e-9,0.1\n-2,,0,0.2\n-3,,1e-9,0.3\n",
    "units": "Pulse\n\nTime (ns);A (mV);B (V)\n-1;100;-1,0\n0;200;-2,0\n1;300;-3,0\n",
    "own names keep their order": "t,near,far\n" + ROWS,
    "numbers are not sorted as text": "TIME,CH10,CH9\n-1e-9,-1,0.1\n0,-2,0.2\n1e-9,-3,0.3\n",
    "InfiniiVision": "x-axis,1,2\nsecond,Volt,Volt\n-2.0E-09,,\n" + ROWS + "+2.0E-09,,\n",
    "Infiniium": "Revision:,0\nPoints:,3,3\nXInc:,1e-9,1e-9\nXOrg:,-1e-9,-1e-9\n"
    "YUnits:,Volt,Volt\nTime:,14:23:42,14:23:42\nData:,\n" + ROWS,
    "Infiniium, values alone": "XInc:,1e-9,1e-9\nXOrg:,-1e-9,-1e-9\nData:,\n"
    ",0.1,-1\n,0.2,-2\n,0.3,-3\n",
    "Infiniium, time tags": "Time:,14:23:42,14:23:42\n"
    "Time Tags (Channel 1),Channel 1,Channel 2\n" + ROWS,
    "Rigol DS1000Z": "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-3.0e-09,1.0e-09,\n"
    "2,0.1,-1,\n3,0.2,-2,\n4,0.3,-3,\n",
    "Rigol DS1000E": "X,CH1,CH2,\nSecond,Volt,Volt,\n" + ROWS,
    "Rigol DHO": "CH1V,CH2V,t0 = -1e-09s, tInc = 1e-09,\n0.1,-1,,\n0.2,-2,,\n0.3,-3,,\n",
    "Rigol MSO": "Time(s),CH1V,CH2V\n" + ROWS,
    "Tektronix MDO": "Model,MDO3104\n\nHorizontal Units,s,\nRecord Length,3,\n"
    "Vertical Units,V,mV\nLabel,,\nTIME,CH1,CH2\n-1e-9,0.1,-1e3\n0,0.2,-2e3\n1e-9,0.3,-3e3\n",
    "Tektronix MDO, reordered": "mV,V,Vertical Units\nCH2,CH1,TIME\n"
    "-1e3,0.1,-1e-9\n-2e3,0.2,0\n-3e3,0.3,1e-9\n",
    "Tektronix MSO": "Model,MSO64\nVertical Units,V,,Vertical Units,V\nTIME,CH1,,TIME,CH2\n"
    "-1e-9,0.1,,-1e-9,-1\n0,0.2,,0,-2\n1e-9,0.3,,1e-9,-3\n",
    "Tektronix TDS": "Record Length,3,Points,-1e-9,0.1,,Record Length,3,Points,-1e-9,-1,\n"
    "Sample Interval,1e-9,s,0,0.2,,Sample Interval,1e-9,s,0,-2,\n,,,1e-9,0.3,,,,,1e-9,-3,\n",
    "Tektronix TDS, CH2 first": "Record Length,3,,-1e-9,-1,,Record Length,3,,-1e-9,0.1,\n"
    "Source,CH2,,0,-2,,Source,CH1,,0,0.2,\n,,,1e-9,-3,,,,,1e-9,0.3,\n",
    "Infiniium, channel 2 first": ",Channel 2,Channel 1\nXInc:,1e-9,1e-9\nXOrg:,-1e-9,-1e-9\n"
    "Data:\n" + SWAPPED,
    "Siglent": SIGLENT + "Source,CH2,CH1\nSecond,Volt,Volt\n" + SWAPPED,
    "Siglent, values": SIGLENT + "Source,CH2,CH1\nSecond,Value,Value\n" + SWAPPED,
    "Siglent, no source": SIGLENT + "Second,Volt,Volt\n" + SWAPPED,
    "Siglent, renamed": SIGLENT + "Source,CH2,CH1\nTime,CH2,CH1\n" + SWAPPED,
    "a display unit": "Horizontal Units,us\nTime,CH1,CH2\n" + ROWS,
    "a unit that the interval bears out": "Horizontal Units,ns\nSample Interval,1e-9\n"
    "Time,CH1,CH2\n-1,0.1,-1\n0,0.2,-2\n1,0.3,-3\n",
    "Rohde & Schwarz": "in s,C2 in V,C1 in V\n" + SWAPPED,
    "Rigol, no X": "CH1,CH2,Start,Increment,\nVolt,Volt,-1e-9,1e-9\n0.1,-1,\n0.2,-2,\n0.3,-3,\n",
    "PicoScope, German": "Zeit;Kanal B;Kanal A\n(ns);(V);(mV)\n\n-1;-1,0;100\n0;-2;200\n1;-3;300\n",
    "PicoScope, Finnish": "Aika,Kanava B,Kanava A\n(s),(V),(V)\n\n" + SWAPPED,
    "Tektronix TDS, under a title": "Door 7\nRecord Length,3,,-1e-9,0.1,Record Length,3,,-1e-9,-1\n"
    ",,,0,0.2,,,,0,-2\n,,,1e-9,0.3,,,,1e-9,-3\n",
    "dashes for units": "t,a,b\n-,-,-\n" + ROWS,
    "a counter": "nr,time,left,right\n7,-1e-9,0.1,-1\n8,0,0.2,-2\n9,1e-9,0.3,-3\n",
    "a counter by any name": "t,k,left,right\n-1e-9,1,0.1,-1\n0,2,0.2,-2\n1e-9,3,0.3,-3\n",
    "a data frame's index": ",time,a,b\n0,-1e-9,0.1,-1\n1,0,0.2,-2\n2,1e-9,0.3,-3\n",
    "inputs with labels": "Time,CH2 far,Channel 1 near\n" + SWAPPED,
    "spaces": "Time (s)   CH1 (V)   CH2 (V)\n--------   -------   -------\n"
    + ROWS.replace(",", "   "),
    "a repeated header": "t,a,b\n-1e-9,0.1,-1\n0,0.2,-2\nt,a,b\n1e-9,0.3,-3\n",
}
SCANS = {
    "plain": "position_mm,re,im\n0.5,1,2\n1,3,-4\n",
    "backwards": "position_mm,re,im\n1,3,-4\n0.5,1,2\n",
    "with a clock": "Q (mV)\tI (V)\tTime (ms)\tX (µm)\n2000\t1\t0\t500\n-4000\t3\t7\t1000\n",
}
SWEEPS = {
    "plain": "frequency_hz,re,im\n1e9,0,0.1\n2e9,-1,0\n",
    "decibels": "Freq (GHz);S21 (dB);S11 (dB);S11 phase (°)\n1;-3;-20;90\n2;-3;0;180\n",
    "radians": f"f_mhz,mag,phase_rad\n1000,0.1,{np.pi / 2}\n2000,1,{np.pi}\n",
    "Keysight": "!CSV A.01.01\n!Source: Standard\n\nBEGIN CH1_DATA\n"
    "Freq(Hz),S11(REAL),S11(IMAG)\n1e9,0,0.1\n2e9,-1,0\nEND\n",
    "Rohde & Schwarz": "freq[Hz];re:Trc1_S11;im:Trc1_S11;\n1e9;0;0.1;\n2e9;-1;0;\n",
    "ZVA": "freq;reTrc2_S21;imTrc2_S21;reTrc1_S11;imTrc1_S11;\n1e9;1;1;0;0.1;\n2e9;1;1;-1;0;\n",
    "a frequency for each trace": "freq;re:Trc1_S21;im:Trc1_S21;freq;re:Trc2_S11;im:Trc2_S11\n"
    "3e9;1;1;1e9;0;0.1\n4e9;1;1;2e9;-1;0\n",
    "HFSS": '"w [mm]"\t"Freq [GHz]"\t"re(S(2,1)) []"\t"im(S(2,1)) []"\t"re(S(1,1)) []"\t'
    '"im(S(1,1)) []"\n1.8\t1\tnan\tnan\t0\t0.1\n1.8\t2\t1\t1\t-1\t0\n',
    "HFSS, terminals": "Freq [GHz];dB(St(Port1_T1,Port1_T1)) [] - w='1mm';"
    "ang_deg(St(Port1_T1,Port1_T1)) [deg] - w='1mm'\n1;-20;90\n2;0;180\n",
    "HFSS, impedance, unquoted": "Freq [Hz],re(Z(1,1)) [],im(Z(1,1)) []\n" + Z_ROWS,
    "CST, a numbered run": "Frequency / GHz;S1,1 (12) [Re];S1,1 (12) [Im]\n1;0;0.1\n2;-1;0\n",
    "ohms": "Frequency (Hz),Real (Ohm),Imag (Ohm)\n" + Z_ROWS,
    "resistance and reactance": "f,R,X\n" + Z_ROWS,
    "CST": '#Parameters = {w=1.8}\n#"Frequency / GHz"\t"S1,1 [Re]"\t"S1,1 [Im]"\t'
    f'"Ref.Imp. [Re]"\t"Ref.Imp. [Im]"\n#-----\n'
    f"1\t{AT_75.real}\t{AT_75.imag}\t75\t0\n2\t-1\t0\t75\t0\n",
    "CST, a block for each part": "  Frequency / GHz  S1,1/abs,dB\n------\n  1   -20\n  2   0\n\n"
    "  Frequency / GHz     S1,1/arg,degrees\n------\n  1   90\n  2   180\n",
    "a stated reference": f"Z0,75\nf,re,im\n1e9,{AT_75.real},{AT_75.imag}\n2e9,-1,0\n",
    "Keysight, two channels": "BEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n5e9,-inf,0\nEND\n\n"
    "BEGIN CH2_DATA\nFreq(Hz),S11 Log Mag(dB),S11 Phase(°)\n1e9,-20,90\n2e9,0,180\nEND\n",
    "FieldFox": "! VERSION 1.0,2\n! DATA Freq,S11\n! FREQ UNIT GHz\n! DATA UNIT dB\nBEGIN\n"
    "1,-20\n2,0\nEND\n! CORRECTION ON\n! DATA Freq,S11\n! FREQ UNIT GHz\n! DATA UNIT Degrees\n"
    "BEGIN\n1,90\n2,180\nEND\n",
    "return loss": "Frequency(Hz),Return Loss(dB),Phase(deg),SWR,|Z|,Theta\n"
    "1e9,20,90,1.2,50,11\n2e9,0,180,inf,0,0\n",
    "return loss, negative": "Frequency(Hz),Return Loss(dB),Phase(deg)\n1e9,-20,90\n2e9,0,180\n",
    "each phase after its level": "f,S21 dB,Phase,S11 dB,Phase\n1e9,-3,5,-20,90\n2e9,-3,9,0,180\n",
    "a shared point": "f,re,im\n1e9,0,0.1\n1e9,0,0.1\n2e9,-1,0\n",
    "a block for each segment": "f,re,im\n1e9,0,0.1\nf,re,im\n2e9,-1,0\n",
}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "capture.csv").write_bytes(text.encode(encoding))
    return read_capture(tmp_path / "capture.csv")


def assert_same(capture, expected):
    assert type(capture) is type(expected)
    for got, wanted in zip(axis_and_values(capture), axis_and_values(expected), strict=True):
        np.testing.assert_allclose(got, wanted, rtol=0, atol=1e-11 * abs(wanted).max())


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(text, expected, id=f"{type(expected).__name__}: {name}")
        for texts, expected in [(WAVEFORMS, WAVEFORM), (SCANS, SCAN), (SWEEPS, SWEEP)]
        for name, text in texts.items()
    ],
)
def test_every_layout_gives_the_same_capture_however_it_is_saved(tmp_path, text, expected):
    assert_same(read(tmp_path, text), expected)
    assert_same(read(tmp_path, text.replace("\n", "\r\n"), "cp1252"), expected)
    if "," in text and ";" not in text:
        as_european_excel_saves = text.replace(",", ";").replace(".", ",")
        assert_same(read(tmp_path, as_european_excel_saves, "utf-16"), expected)


@pytest.mark.parametrize("name", ["groove/multi/g001.csv", "notch/n001.csv"])
def test_solver_captures_read_as_numpy_reads_them(name):
    path = outside_file(f"captures/{name}")
    axis, *values = np.loadtxt(path, delimiter=",", skiprows=1).T
    if "notch" in name:
        assert_same(read_capture(path), Scan(axis, values[0] + 1j * values[1]))
    else:
        assert_same(read_capture(path), Waveform(axis, np.array(values)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (WAVEFORMS["plain"][:-4], "line 4: no value under 'b_v' .is the file cut off"),
        ("time_s,a_v\n0,1\n1,NaN\n", "line 3: 'NaN' under 'a_v' is not a finite number"),
        ("time_s,a_v\n0,1\n1,9.91e37\n", "past the limit"),
        ("time_s,a_v\n0,1\n1,1\n1,1\n", "line 4: .* repeats line 3"),
        ("time_s,a_v\n0,1\n2,1\n1,1\n3,1\n", "line 4: .* out of order after line 3"),
        ("time_s,a_v\n", "line 1: there are no rows of data"),
        ("time_s,a_v,A (mV)\n0,1,2\n", "line 1: two columns are called"),
        ("time_s,remark\n0,ok\n", "line 1: the header has no column of voltages"),
        ("x-axis,1\nsecond,Ampere\n0,1\n", "'ampere' is no known unit of voltage"),
        ("time (?s),a_v\n0,1\n", "no known unit of time"),
        ("TIME,CH1,TIME,CH2\n0,1,0,1\n1,1,2,1\n", "line 3: the time columns disagree"),
        ("X,CH1\nSequence,Volt\n0,1\n", "no start and interval"),
        ("position_mm,re\n0,1\n", "line 1: the header needs the columns re and im"),
        ("freq,lin mag,phase\n1,-20,0\n", "line 2: a negative magnitude"),
        ("TIME,CH1,CH2,Right\n0,1,2,3\n", "column 'Right' may or may not be a channel"),
        ("t,Left (V),Right\n0,1,2\n", "column 'Right' may or may not be a channel"),
        ("t,left,,right\n0,1,2.5,3\n", "column 3, with no heading, may or may not"),
        ("t,CH1,CH2,MATH1 (V)\n0,1,2,3\n", "'MATH1 .V.' seems to be a trigger, or a computed"),
        ("t,left,right,k\n" + "".join(f"{n},{n % 3},{n % 2},{n / 2}\n" for n in range(9)), "'k' h"),
        ("t,Right (V),CH1,CH2\n0,1,2,3\n", "the order of the channels .* is in doubt"),
        ("t,right,left\n0,1,2\n", "the order of the channels .* is in doubt"),
        ("t,CH1,CH1 Peak Detect\n0,1,2\n", "two columns are called"),
        ("Source,CH2,CH1\nt,CH1,CH2\n0,1,2\n", "different orders"),
        ("Horizontal Units,ms\nt,a\n0,1\n1e-6,2\n", "could be in s or in ms"),
        ("t,CH1\n0,1\n1,2\nt,CH2\n0,1\n1,2\n", "line 4: another table begins"),
        ("f;re(S(2,1));im(S(2,1))\n1e9;0;0\n", "holds 'S21', and no S11"),
        ("f;S2,2 [Re];S2,2 [Im]\n1e9;0;0\n", "holds 'S22', and no S11"),
        ("Trace,S21\nf,re,im\n1e9,0,0\n", "holds 'S21', and no S11"),
        ("# Trace 1: S22\nf,re,im\n1e9,0,0\n", "holds 'S22', and no S11"),
        ("t,left,right\n0,1,\n1,2,\n", "no value under 'right'"),
        ("t,left,right\n0,1,#N/A\n", "'#N/A' under 'right'"),
        ("f,S 21 re,S 21 im\n1e9,0,0\n", "holds 'S21', and no S11"),
        ("f,re S[2][1],im S[2][1]\n1e9,0,0\n2e9,1,1\n", "is not a known part"),
        ("f,Return loss port 2,Phase\n1e9,3,20\n2e9,4,30\n", "is not a known part"),
        ("f,Insertion Loss (dB),Phase\n1e9,3,20\n", "holds 'S21', and no S11"),
        ("f,re Z11,im Z11,re Z21,im Z21\n1e9,1,1,1,1\n", "holds 'Z11', 'Z21', and no S11"),
        ("! DATA Freq,S11\n! DATA UNIT dB\nBEGIN\n1e9,-3\nEND\n", "S11 has no phase"),
        ("f,S21 dB,S11 dB,Phase\n1e9,-3,-3,20\n", "'Phase' could belong to S21 or S11"),
        ("f,mag,phase\n1e9,1,-3\n2e9,1,3\n", "could be in degrees or radians"),
        ("f,re,im,Bias\n1e9,0,0,1\n2e9,0,0,4\n", "column 'Bias' is not a known part"),
        ("f,re,im\n1e9,0,0\n2e9,0,0\nf,re,im\n1e9,1,0\n2e9,0,0\n", "keep one measurement"),
        ("f,re,im\n1e9,0,0\n3e9,0,0\nf,re,im\n2e9,1,0\n4e9,0,0\n", "a second sweep of S11"),
        ("f,re,im\n1e9,0,0\n2e9,0,0\n2e9,1,0\n3e9,1,0\n", "line 4: .* with another value"),
        pytest.param("Setting,on\n" * 200 + WAVEFORMS["plain"], "first 200 rows", id="late"),
        (ROWS, "no header row names a time, position or frequency"),
    ],
)
def test_faults_name_their_cause_and_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "capture", [WAVEFORM, SCAN, SWEEP, Waveform(SCAN.position_mm, np.eye(9, 2))]
)
def test_what_is_written_is_read(tmp_path, capture):
    for suffix in (".CSV", capture_suffix(capture)):
        write_capture(tmp_path / f"a{suffix}", capture)
        assert_same(read_capture(tmp_path / f"a{suffix}"), capture)
    assert (tmp_path / f"a{suffix}").read_text() == capture_text(capture)
    with pytest.raises(InputError, match="is saved as"):
        write_capture(tmp_path / "a.s2p", capture)


def test_scikit_rf_is_not_imported_for_csv(tmp_path):
    write_capture(tmp_path / "a.csv", SWEEP)
    script = (
        "import sys, pathlib; from drivers.files.captures import read_capture;"
        "read_capture(pathlib.Path(sys.argv[1])); sys.exit('skrf' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "a.csv"], cwd=ROOT, check=True)
