"""Captures to and from files: Touchstone for sweeps, CSV for every kind."""

import string
from pathlib import Path

from drivers.files.capture_tables import parse_capture_table
from drivers.files.text import read_text
from drivers.files.touchstone import TouchstoneFile, is_touchstone, parse_touchstone
from dsp.capture import Capture, Scan, Stream, Sweep, Waveform, axis_and_values
from dsp.errors import InputError

# Far under where sums of squares overflow, and under SCPI's mark for no value.
_LARGEST_VALUE = 1e30


def read_capture(path: Path, port: int = 1) -> Capture:
    """`port` chooses the reflection to take from a Touchstone file of several ports."""
    return capture_in(path, read_contents(path), port)


def read_contents(path: Path) -> TouchstoneFile | Capture:
    """All that the file holds, before a port is chosen."""
    text = read_text(path)
    parse = parse_touchstone if is_touchstone(path, text) else parse_capture_table
    return parse(path, text)


def capture_in(path: Path, contents: TouchstoneFile | Capture, port: int) -> Capture:
    try:
        if isinstance(contents, TouchstoneFile):
            contents = contents.sweep(port)
        elif port != 1:
            raise InputError(f"there is no port {port}: only Touchstone files have several")
        if max(abs(part).max() for part in axis_and_values(contents)) > _LARGEST_VALUE:
            raise InputError(f"a value is past the limit of {_LARGEST_VALUE:g}")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return contents


def capture_suffix(capture: Capture) -> str:
    return ".s1p" if isinstance(capture, Sweep) else ".csv"


def capture_text(capture: Capture) -> str:
    """The contents of a file that ends in `capture_suffix`."""
    return _text(capture, capture_suffix(capture))


def write_capture(path: Path, capture: Capture) -> None:
    suffixes = dict.fromkeys([capture_suffix(capture), ".csv"])
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{path}: {capture.described} is saved as {' or '.join(suffixes)}")
    try:
        path.write_text(_text(capture, path.suffix.lower()), encoding="ascii")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _text(capture: Capture, suffix: str) -> str:
    match capture:
        case Sweep():
            header = "frequency_hz,re,im" if suffix == ".csv" else "# Hz S RI R 50"
            columns = [capture.frequency_hz, capture.s11.real, capture.s11.imag]
        case Waveform():
            names = [f"{letter}_v" for letter in string.ascii_lowercase[: len(capture.volts)]]
            header = ",".join(["time_s", *names])
            columns = [capture.time_s, *capture.volts]
        case Scan():
            header = "position_mm,re,im"
            columns = [capture.position_mm, capture.field.real, capture.field.imag]
        case Stream():
            header = "time_s,frequency_hz,s21_re,s21_im"
            time_s = capture.time_s - capture.time_s[0]
            columns = [time_s, capture.frequency_hz, capture.s21.real, capture.s21.imag]
    separator = "," if suffix == ".csv" else " "
    rows = (separator.join(f"{value:.12g}" for value in row) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])
