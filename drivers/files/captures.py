"""Captures to and from files: Touchstone for sweeps, the maker's log for a radar, else CSV."""

import itertools
import string
from contextlib import closing
from pathlib import Path

from drivers.files.capture_tables import CaptureTable, read_capture_table
from drivers.files.passages.radar_log import is_radar_log, radar_log_text, read_radar_log
from drivers.files.sweeps.citi import is_citi, parse_citi
from drivers.files.sweeps.tables import SweepTable
from drivers.files.sweeps.touchstone import TouchstoneFile, is_touchstone, parse_touchstone
from drivers.files.text import naming, read_text, text_pieces
from dsp.capture import Capture, RadarScans, Scan, Stream, Sweep, Waveform, axis_and_values
from dsp.errors import InputError

# Far below where sums of squares overflow, and below 9.91e37, which is SCPI's mark for no value.
_MAX_VALUE = 1e30
MAX_TABLE_BYTES = 200_000_000
_PIECE_CHARACTERS = 500_000

Contents = TouchstoneFile | SweepTable | CaptureTable


def read_capture(path: Path, port: int = 1) -> Capture:
    """`port` chooses the reflection to take from a file of several ports."""
    return capture_in(path, read_file(path), port)


def read_file(path: Path) -> Contents:
    """All that the file holds, before a port is chosen."""
    with naming(path), closing(text_pieces(path, MAX_TABLE_BYTES, _PIECE_CHARACTERS)) as pieces:
        first = next(pieces, "")
        if is_touchstone(path, first):
            return parse_touchstone(path, read_text(path))
        if is_citi(first):
            return parse_citi(path, read_text(path))
        read = read_radar_log if is_radar_log(first) else read_capture_table
        return read(path, itertools.chain([first], pieces))


def capture_in(path: Path, contents: Contents | Capture, port: int) -> Capture:
    with naming(path):
        capture: Capture
        if isinstance(contents, TouchstoneFile | SweepTable):
            capture = contents.sweep(port)
        elif port != 1:
            raise InputError(f"there is no port {port}: only sweeps have several")
        else:
            capture = contents.capture if isinstance(contents, CaptureTable) else contents
        if isinstance(capture, RadarScans):  # whole numbers of 32 bits
            return capture
        if max(abs(part).max() for part in axis_and_values(capture)) > _MAX_VALUE:
            raise InputError(f"a value is past the limit of {_MAX_VALUE:g}")
    return capture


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
        case RadarScans():
            return radar_log_text(capture)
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
