"""Captures in CSV. The axes tell the kind: time, position, frequency, or time with frequency."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.axes import evenly_stepped, rising_order
from drivers.files.passages.tables import passage_axes, require_one_sweep
from drivers.files.sweeps.parameter_columns import complex_values, parameters_among
from drivers.files.sweeps.parameter_headings import named_parameter
from drivers.files.sweeps.tables import (
    SweepTable,
    fieldfox_header,
    numbered_traces_header,
    sweep_table,
)
from drivers.files.tables.headings import Column
from drivers.files.tables.long_tables import find_tables
from drivers.files.tables.number_blocks import Rows
from drivers.files.tables.rows import Row
from drivers.files.tables.table import WHERE_LOOKED, Table, header_among
from drivers.files.text import quoted
from drivers.files.waveforms.channels import channels_among
from drivers.files.waveforms.scope_exports import (
    header_by_units,
    implied_time_s,
    is_time,
    scope_header,
    setting_columns,
    time_column,
    without_blank_ends,
)
from dsp.arrays import Complexes, Reals
from dsp.capture import RadarScans, Scan, Stream, Waveform
from dsp.errors import InputError

_TIME = ("time", "t", "x_axis", "time_tags", "zeit", "temps", "tiempo", "tempo", "tijd", "tid")
_POSITION = ("position", "pos", "distance")
_FREQUENCY = ("frequency", "freq", "f", "stimulus", "frequenz")
_ANY_AXIS = ("x",)  # its unit tells which; Rigol's is time
_TIME_OF_DAY = re.compile(r"\d:\d\d")  # as in the export detail `Time,12:04:33`
# A passage's other names for its times.
_CLOCK = re.compile(r"(?:time_?stamp|date_?time|unix|epoch|elapsed|utc)(?:_\w+)?|time_utc")
_BESIDE_A_SCAN = ("y", "z", "speed", "lift", "liftoff", "encoder", "t", "frequency", "freq")


class CaptureTable(NamedTuple):
    capture: Waveform | Scan | Stream | RadarScans
    passed_over: list[str]  # the headings of harmless columns, or a log's other rows
    channels: Sequence[tuple[str, str]] = ()  # a waveform's: each one's name, and its label


def read_capture_table(path: Path, pieces: Iterator[str]) -> CaptureTable | SweepTable:
    tables = find_tables(path, pieces, _header)
    if not tables:
        raise InputError(
            f"{path}: not a capture: no header row names a time, position or frequency column, "
            f"such as time_s, position_mm or frequency_hz{WHERE_LOOKED}"
        )
    for table in tables:
        without_blank_ends(table)
        if not table.rows:
            raise table.fault(table.header.line, "there are no rows of data below this header")
    first = tables[0]
    with np.errstate(all="ignore"):  # overflow shows in the result, which is checked
        # A scan or a sweep may log the time as well, so time comes last.
        if position := first.only(_axes(first, _POSITION, "length"), "position"):
            return _scan(_as_one(tables), position)
        if not _frequencies(first):
            return _waveform(_as_one(tables))
        if _is_passage(first):
            return _passage(_as_one(tables))
        if other := next((table for table in tables if not _frequencies(table)), None):
            raise _second_table(other)
        require_one_sweep(first, _frequencies(first)[0])
        return sweep_table([(table, _frequencies(table)) for table in tables])


def _header(rows: Sequence[Row]) -> Row | None:
    if header := scope_header(rows) or fieldfox_header(rows) or numbered_traces_header(rows):
        return header
    header = header_among(rows, _TIME + _POSITION + _FREQUENCY + _ANY_AXIS)
    if header and not _TIME_OF_DAY.search(header.cell(1)):
        return header
    return header_by_units(rows) or header


def _axes(table: Table, names: Sequence[str], quantity: str) -> list[Column]:
    named = [column for column in table.columns if column.name in names]
    return named or [c for c in table.columns if c.name in _ANY_AXIS and c.quantity == quantity]


def _frequencies(table: Table) -> list[Column]:
    is_sixth_channel = table.find("e") is not None
    return [
        c for c in _axes(table, _FREQUENCY, "frequency") if not (c.name == "f" and is_sixth_channel)
    ]


def _clocks(table: Table) -> list[Column]:
    named = [column for column in table.columns if column.name in _TIME]
    return named or [column for column in table.columns if _CLOCK.fullmatch(column.name)]


def _is_passage(table: Table) -> bool:
    """A sweep that logs the time holds S11, and passes through its frequencies once."""
    if not (_clocks(table) and len(_frequencies(table)) == 1):
        return False
    if {named_parameter(column.heading)[0] for column in table.columns} == {"", "S21"}:
        return True
    steps = np.diff(table.numbers(_frequencies(table)[0]))
    return bool(steps.size and steps.min() < 0 < steps.max())


def _as_one(tables: list[Table]) -> Table:
    """A logger may repeat its header. Any other second table is a second capture."""
    first, *others = tables
    for other in others:
        if other.columns != first.columns:
            raise _second_table(other)
    first.rows = Rows(piece for table in tables for piece in table.rows.pieces)
    return first


def _second_table(table: Table) -> InputError:
    cause = "another table begins here: save each to a file of its own"
    return table.fault(table.header.line, cause)


def _scan(table: Table, position: Column) -> CaptureTable:
    position_mm = table.numbers(position, "mm")
    field, passed_over = _parameter(table, "S11", [position], _BESIDE_A_SCAN)
    order = rising_order(table, position_mm)
    return CaptureTable(Scan(position_mm[order], field[order]), passed_over)


def _passage(table: Table) -> CaptureTable:
    time, frequency = table.only(_clocks(table), "time"), _frequencies(table)[0]
    assert time
    s21, passed_over = _parameter(table, "S21", [time, frequency], ())
    time_s, frequency_hz, order = passage_axes(table, time, frequency)
    return CaptureTable(Stream(time_s, frequency_hz, s21[order]), passed_over)


def _parameter(
    table: Table, name: str, axes: list[Column], of_no_use: Sequence[str]
) -> tuple[Complexes, list[str]]:
    """Its values, and the headings of the other columns."""
    others = [column for column in table.columns if column not in axes]
    unknown = [column for column in others if column.name not in of_no_use]
    parameters = parameters_among(table, unknown, name, of_no_use)
    if name not in parameters:
        held = f"holds {', '.join(map(quoted, list(parameters)[:6]))}, and " if parameters else ""
        cause = f"the header {held}needs the columns re and im, or magnitude and phase, of {name}"
        raise table.fault(table.header.line, cause)
    used = [source.column for source in parameters[name]]
    return complex_values(name, parameters[name]), [c.heading for c in others if c not in used]


def _waveform(table: Table) -> CaptureTable:
    settings = setting_columns(table)
    columns = [column for column in table.columns if column not in settings]
    times = [column for column in columns if column.name in _TIME]
    times = times or [c for c in columns if c.name in _ANY_AXIS] or list(filter(is_time, columns))
    others = [column for column in columns if column not in times]
    channels = channels_among(table, others)
    time_s = _time_s(table, times)
    order = rising_order(table, time_s)
    volts = np.empty((len(channels), len(table.rows)))
    for row, channel in zip(volts, channels, strict=True):
        row[:] = table.numbers(channel.column, "V")
    used = [channel.column.place for channel in channels]
    return CaptureTable(
        Waveform(time_s[order], volts[:, order]),
        [column.heading for column in others if column.place not in used and column.heading],
        [(channel.name, channel.label) for channel in channels],
    )


def _time_s(table: Table, times: list[Column]) -> Reals:
    time_s = implied_time_s(table, times[0] if times else None)
    if time_s is not None:
        return time_s
    # Some oscilloscopes repeat the time beside each channel.
    time_s = table.numbers(time_column(table, times[0]), "s")
    for column in times[1:]:
        differing = np.flatnonzero(table.numbers(time_column(table, column), "s") != time_s)
        if differing.size:
            raise table.fault(table.rows[differing[0]].line, "the time columns disagree")
    return evenly_stepped(time_s)
