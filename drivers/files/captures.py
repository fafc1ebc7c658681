"""Captures to and from files: Touchstone for sweeps, CSV for waveforms and scans."""

import io
import string
from pathlib import Path

import numpy as np

from drivers.files.text import read_text
from dsp.capture import Capture, Scan, Sweep, Waveform
from dsp.errors import InputError


def read_capture(path: Path, port: int = 1) -> Capture:
    """`port` chooses the reflection to take from a Touchstone file of several ports."""
    source = io.StringIO(read_text(path))
    try:
        if path.suffix.lower() != ".csv":
            from skrf.io.touchstone import Touchstone

            source.name = path.name
            frequency_hz, s = Touchstone(source).get_sparameter_arrays()
            return Sweep(frequency_hz, s[:, port - 1, port - 1])
        header = source.readline()
        columns = np.loadtxt(source, delimiter=",", ndmin=2).T
        if header.startswith("position"):
            return Scan(columns[0], columns[1] + 1j * columns[2])
        return Waveform(columns[0], columns[1:])
    except (ValueError, IndexError) as error:
        raise InputError(f"{path}: {error}") from None


def capture_suffix(capture: Capture) -> str:
    return ".s1p" if isinstance(capture, Sweep) else ".csv"


def capture_text(capture: Capture) -> str:
    match capture:
        case Sweep():
            header, separator = "# Hz S RI R 50", " "
            columns = [capture.frequency_hz, capture.s11.real, capture.s11.imag]
        case Waveform():
            names = [f"{letter}_v" for letter in string.ascii_lowercase[: len(capture.volts)]]
            header, separator = ",".join(["time_s", *names]), ","
            columns = [capture.time_s, *capture.volts]
        case Scan():
            header, separator = "position_mm,re,im", ","
            columns = [capture.position_mm, capture.field.real, capture.field.imag]
    rows = (separator.join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


def write_capture(path: Path, capture: Capture) -> None:
    if path.suffix.lower() != capture_suffix(capture):
        raise InputError(f"{path}: {capture.described} is saved as {capture_suffix(capture)}")
    path.write_text(capture_text(capture))
