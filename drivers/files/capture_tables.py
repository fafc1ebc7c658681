"""Captures in CSV. The axis column tells the kind: time, position or frequency."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drivers.files.headings import UNITS, Column
from drivers.files.rows import Row
from drivers.files.scope_exports import (
    implied_time_s,
    scope_header,
    stated_unit,
    without_blank_ends,
)
from drivers.files.table import Table, find_table, header_among, number_in
from drivers.files.text import quoted
from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Scan, Stream, Sweep, Waveform
from dsp.errors import InputError

_TIME = ("time", "t", "x_axis", "time_tags")
_POSITION = ("position", "pos", "distance")
_FREQUENCY = ("frequency", "freq", "f", "stimulus")
_ANY_AXIS = ("x",)  # its unit tells which; Rigol's is time
_REAL = ("re", "real", "i", "in_phase")
_IMAGINARY = ("im", "imag", "imaginary", "q", "quadrature")
_MAGNITUDE = ("magnitude", "mag", "amplitude", "log_mag", "logmag", "db")
_PHASE = ("phase", "angle", "ang", "deg", "rad")
_CHANNEL = re.compile(r"(?:ch|chan|channel|c|math|ref)?_?\d{1,2}(?P<unit>m?v)?|[a-h]|sensor")
_NUMBERED = re.compile(r"(.*?)(\d+|(?<![a-z])[a-z])(?:m?v)?")
_NOT_CHANNELS = ("", "index", "sample", "n", "no", "row", "start", "increment")


def parse_capture_table(path: Path, text: str) -> Capture:
    table = find_table(path, text, _header)
    if table is None:
        raise InputError(
            f"{path}: not a capture: no header row names a time, position or frequency column "
            "(such as time_s, position_mm or frequency_hz)"
        )
    without_blank_ends(table)
    if not table.rows:
        raise table.fault(table.header.line, "there are no rows of data below this header")
    if table.find("s21_re") and table.find(*_TIME):
        return _stream(path, table)
    with np.errstate(all="ignore"):  # overflow shows in the result, which is checked
        kind, axis, values = _axis_and_values(table)
        order = _rising_order(table, axis)
        try:
            return kind(axis[order], values[..., order])  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _stream(path: Path, table: Table) -> Stream:
    time_s = table.numbers(table.require(*_TIME), "s")
    frequency_hz = table.numbers(table.require(*_FREQUENCY), "Hz")
    real, imaginary = (table.numbers(table.require(name)) for name in ("s21_re", "s21_im"))
    try:
        return Stream(time_s, frequency_hz, real + 1j * imaginary)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _header(rows: Sequence[Row]) -> Row | None:
    return scope_header(rows) or header_among(rows, _TIME + _POSITION + _FREQUENCY + _ANY_AXIS)


def _axis_and_values(
    table: Table,
) -> tuple[type[Sweep | Waveform | Scan], Reals, Reals | Complexes]:
    """A scan or a sweep may log the time as well, so time comes last."""
    x = table.find(*_ANY_AXIS)
    by_quantity = {UNITS[x.unit].quantity: x} if x and x.unit in UNITS else {}
    if position := table.find(*_POSITION) or by_quantity.get("length"):
        return Scan, table.numbers(position, "mm"), _complex_values(table)
    frequency = table.find(*_FREQUENCY) or by_quantity.get("frequency")
    if frequency and not (frequency.name == "f" and table.find("e")):  # or it is a sixth channel
        return Sweep, table.numbers(frequency, "Hz"), _complex_values(table)
    times = [column for column in table.columns if column.name in _TIME] or ([x] if x else [])
    volts = [table.numbers(column, "V") for column in _channels(table, times)]
    return Waveform, _time_s(table, times), np.array(volts)


def _time_s(table: Table, times: list[Column]) -> Reals:
    time_s = implied_time_s(table, times[0] if times else None)
    if time_s is not None:
        return time_s
    # Some oscilloscopes repeat the time beside each channel.
    each = [table.numbers(_time_unit(table, column), "s") for column in times]
    differing = np.flatnonzero(np.ptp(each, axis=0))
    if differing.size:
        raise table.fault(table.rows[differing[0]].line, "the time columns disagree")
    return each[0]


def _time_unit(table: Table, column: Column) -> Column:
    if column.name == "time_tags":  # its brackets name the channel
        column = column._replace(unit="")
    return stated_unit(table, column, "horizontal_units", "xunits")


def _channels(table: Table, times: list[Column]) -> list[Column]:
    others = [c for c in table.columns if c not in times and c.name not in _NOT_CHANNELS]
    channels = []
    for column in others:
        named = _CHANNEL.fullmatch(column.name)
        if named or (column.unit in UNITS and UNITS[column.unit].quantity == "voltage"):
            channels.append(column._replace(unit=column.unit or (named and named["unit"]) or ""))
    channels = channels or [c for c in others if number_in(table.rows[0].cell(c.place)) is not None]
    if not channels:
        raise table.fault(table.header.line, "the header has no column of voltages, such as a_v")
    names = [column.name for column in channels]
    if twice := next((c for c in channels if names.count(c.name) > 1), None):
        raise table.fault(table.header.line, f"two columns are called {quoted(twice.heading)}")
    return [stated_unit(table, c, "vertical_units", "yunits") for c in _in_order(channels)]


def _in_order(channels: list[Column]) -> list[Column]:
    """By name if they are a, b, c or CH1, CH2: the order of channels is part of a tag's ID."""
    parts = {c: part for c in channels if (part := _NUMBERED.fullmatch(c.name))}
    if len(parts) < len(channels) or len({part[1] for part in parts.values()}) > 1:
        return channels
    return sorted(channels, key=lambda column: (len(parts[column][2]), parts[column][2]))


def _complex_values(table: Table) -> Complexes:
    real, imaginary = _part(table, _REAL), _part(table, _IMAGINARY)
    if real and imaginary:
        unit = "V" if real.unit in UNITS and imaginary.unit in UNITS else None
        return table.numbers(real, unit) + 1j * table.numbers(imaginary, unit)
    magnitude, phase = _part(table, _MAGNITUDE), _part(table, _PHASE)
    if not (magnitude and phase):
        cause = "the header needs the columns re and im, or magnitude and phase"
        raise table.fault(table.header.line, cause)
    size = table.numbers(magnitude)
    if {"db", "log", "logmag"} & set(_words(magnitude)):
        size = 10 ** (size / 20)
    elif (size < 0).any():
        cause = f"a negative magnitude: if {quoted(magnitude.heading)} is in dB, add that to it"
        raise table.fault(table.rows[int(np.argmax(size < 0))].line, cause)
    unit = "rad" if {"rad", "radians"} & set(_words(phase)) else "deg"
    phase_rad = table.numbers(phase._replace(unit=unit), "rad")
    return np.asarray(size * np.exp(1j * phase_rad), dtype=np.complex128)


def _words(column: Column) -> list[str]:
    return [*column.name.split("_"), *column.unit.split("_")]


def _part(table: Table, names: Sequence[str]) -> Column | None:
    """`re`, `S11 real`, `re:Trc1_S11` and `S11(REAL)` alike. Other S-parameters are passed over."""
    found = []
    for column in table.columns:
        words = [word.replace("s11", "") for word in _words(column)]
        other = any(re.search(r"s\d\d", word) for word in words)
        if not other and (column.name in names or set(words) & set(names)):
            found.append(column)
    return table.only(found, names[0])


def _rising_order(table: Table, axis: Reals) -> slice:
    """A probe that ran backwards leaves falling positions."""
    steps = np.sign(np.diff(axis))
    direction = -1 if steps.sum() < 0 else 1
    faults = np.flatnonzero(steps != direction)
    if faults.size:
        before, row = table.rows[faults[0] : faults[0] + 2]
        how = "repeats" if steps[faults[0]] == 0 else "is out of order after"
        raise table.fault(row.line, f"the time, position or frequency {how} line {before.line}")
    return slice(None, None, direction)
