"""Oscilloscope exports that are more than a preamble above a header.

| Maker | Layout |
|---|---|
| Keysight InfiniiVision | `x-axis,1,2`, then units; the first and last rows may lack values |
| Keysight Infiniium | names, `XInc:` and `XOrg:` in a preamble ending `Data:`; times are optional |
| PicoScope | headings in the user's language, then `(ns),(mV)` |
| Rigol DS | `X,CH1,Start,Increment`, then `Sequence,Volt,-1e-9,2e-12`; `X` is optional |
| Rigol MSO, DHO | `CH1V,t0 = -1e-9s,tInc = 2e-12`; rows carry values alone |
| Rohde & Schwarz | `in s,C1 in V` |
| Siglent | `Source,CH1,CH2`, then `Second,Volt,Volt`; units in the preamble are the screen's |
| Tektronix TDS, DPO | no header; settings in three columns beside each time and value |

The layouts are as other people's readers describe them; none came from an instrument of ours.
"""

import re
from collections.abc import Sequence

import numpy as np

from drivers.files.tables.headings import UNITS, Column, column_of, quantity_of, unit_of
from drivers.files.tables.rows import Row
from drivers.files.tables.table import Table, number_in
from drivers.files.text import quoted
from dsp.arrays import Reals

_RIGOL_SETTING = re.compile(r"(t0|tinc) *= *([-+.,\de]+) *s?", re.IGNORECASE)
_CLOCKS = (("start", "increment"), ("t0", "tinc"), ("xorg", "xinc"))
_NAME_KEYS = ("source", "sources", "channel", "channels", "channel_name", "waveform", "")
_INPUT_SETTING = re.compile(r"(CH\d+) *:.*", re.IGNORECASE)  # Siglent's "CH1:0.05"
_MIN_INTERVAL_S = 1e-14  # no sampler is as fast


def scope_header(rows: Sequence[Row]) -> Row | None:
    """A header for the layouts that have none, or none that names a time column."""
    if top := next(filter(_is_tektronix, rows), None):
        starts = [at for at, cell in enumerate(top.cells) if cell.lower() == "record length"]
        cells = [""] * (starts[-1] + 5)
        for start in starts:
            cells[start + 3 : start + 5] = "time", "value"
        return Row(top.line - 1, cells)
    for index, row in enumerate(rows[:-1]):
        if number_in(row.cells[0]) is not None:
            continue
        if any(_RIGOL_SETTING.fullmatch(cell) for cell in row.cells):
            return row
        if {"start", "increment"} < {cell.lower() for cell in row.cells}:
            return row
        if _key(row) == "data" and (count := _infiniium_channels(rows[:index])):
            first = rows[index + 1].cells
            before = ["time" if first[0] else ""] if len(first) > count else []
            return Row(row.line, [*before, *["value"] * count])
    return None


def header_by_units(rows: Sequence[Row]) -> Row | None:
    """The header of a table whose time column is known by its unit alone, in any language."""
    for index, row in enumerate(rows[:-1]):
        if len(row.cells) < 2 or number_in(rows[index + 1].cell(0)) is None:
            continue
        if any(is_time(column_of(0, cell)) for cell in row.cells if number_in(cell) is None):
            above = rows[index - 1].cells if index else []
            only_units = all(unit_of(cell) in (*UNITS, "value") for cell in row.cells)
            settings = any(":" in cell or number_in(cell) is not None for cell in above)
            named_above = only_units and len(above) == len(row.cells) and not settings
            return rows[index - 1] if named_above else row
    return None


def is_time(column: Column) -> bool:
    """By its unit, which may be all that the heading gives: `Zeit (ns)`, `in s`, `Second`."""
    return "time" in (column.quantity, quantity_of(column.name))


def setting_columns(table: Table) -> list[Column]:
    """Those that hold the instrument's settings beside the samples."""
    if _has_settings_beside(table):
        return [column for column in table.columns if not column.name]
    return [
        column
        for column in table.columns
        if column.name in ("start", "increment") or _RIGOL_SETTING.fullmatch(column.heading)
    ]


def without_blank_ends(table: Table) -> None:
    """An InfiniiVision writes the times at the screen's edges even where it has no samples."""
    if table.find("x_axis"):
        places = range(len(table.rows))
        first = next((at for at in places if _is_full(table.rows[at], table)), None)
        if first is not None:
            last = next(at for at in reversed(places) if _is_full(table.rows[at], table))
            table.rows = table.rows[first : last + 1]


def implied_time_s(table: Table, axis: Column | None) -> Reals | None:
    """The times, where the file gives a start and an interval in place of them."""
    settings = _settings(table)
    counted = axis is not None and (
        axis.unit in ("sequence", "counter")
        or (not axis.unit and table.find("increment") is not None)
    )
    if axis and not counted:
        return None
    for start, interval in _CLOCKS:
        start_s, interval_s = (number_in(settings.get(name, "")) for name in (start, interval))
        if start_s is not None and interval_s is not None and interval_s > 0:
            count = table.numbers(axis) if axis else np.arange(len(table.rows), dtype=np.float64)
            return start_s + interval_s * count
    raise table.fault(table.header.line, "no times, and no start and interval to make them from")


def stated_unit(table: Table, column: Column, *keys: str) -> Column:
    """The column with the unit that the preamble gives under one of `keys`, if it has none."""
    for row in table.preamble:
        if not column.unit and any(column_of(0, cell).name in keys for cell in row.cells):
            for unit in (unit_of(row.cell(column.place)), unit_of(row.cell(1))):
                if unit in UNITS:
                    return column._replace(unit=unit)
    return column


def voltage_column(table: Table, column: Column) -> Column:
    """The column with its unit, wherever the file states it."""
    keys = ("yunits",) if _is_siglent(table) else ("yunits", "vertical_units")
    return stated_unit(table, column, *keys)


def time_column(table: Table, column: Column) -> Column:
    """The column with its unit. `Horizontal Units` may be that of the rows, or of the screen."""
    if column.name == "time_tags":  # its brackets name the channel
        column = column._replace(unit="")
    elif not column.unit and is_time(column):
        column = column._replace(unit=column.name)
    column = stated_unit(table, column, "xunits")
    stated = stated_unit(table, column, "horizontal_units")
    if stated == column or UNITS[stated.unit].size == 1 or _is_siglent(table):
        return column
    step_s = float(np.ptp(table.numbers(stated, "s"))) / max(len(table.rows) - 1, 1)
    interval_s = number_in(_settings(table).get("sample_interval", ""))
    if interval_s and abs(step_s / interval_s - 1) < 0.1:
        return stated
    if step_s < _MIN_INTERVAL_S:
        return column
    cause = f"the times could be in s or in {stated.unit}: add the unit to {quoted(column.heading)}"
    raise table.fault(table.header.line, cause)


def preamble_channel_names(table: Table, count: int, from_settings: bool) -> list[Column]:
    """The names that the file gives its `count` channels outside the header, from left to right.

    `from_settings` lets any line serve that gives a setting for each, if none lists the names.
    """
    if _has_settings_beside(table):
        rows = [row.cells for row in table.rows[:20] if "Source" in row.cells]
        found = [
            [row[at + 1] for at, cell in enumerate(row[:-1]) if cell == "Source"] for row in rows
        ]
    else:
        above = [row for row in table.preamble if row.line < table.header.line]
        found = [
            [cell for cell in row.cells[1:] if cell and cell != row.cells[0]]
            for row in above
            if _key(row) in _NAME_KEYS
        ]
        if from_settings:
            for row in above:
                found.append([m[1] for cell in row.cells if (m := _INPUT_SETTING.fullmatch(cell))])
    names = next((names for names in found if len(names) == count), [])
    return [column_of(0, name) for name in names]


def _key(row: Row) -> str:
    return column_of(0, row.cells[0]).name


def _is_tektronix(first: Row) -> bool:
    """Each channel has five columns: a setting, its value, its unit, the time and the volts."""
    is_sample = all(number_in(first.cell(place)) is not None for place in (3, 4))
    return first.cells[0].lower() == "record length" and is_sample and not number_in(first.cell(2))


def _has_settings_beside(table: Table) -> bool:
    return table.header.cells[:5] == ["", "", "", "time", "value"]


def _is_siglent(table: Table) -> bool:
    cells = (cell for row in table.preamble for cell in row.cells)
    return any(cell.startswith("Analog:") or _INPUT_SETTING.fullmatch(cell) for cell in cells)


def _is_full(row: Row, table: Table) -> bool:
    return len(row.cells) == len(table.columns) and all(row.cells)


def _infiniium_channels(preamble: Sequence[Row]) -> int:
    return next((len(row.cells) - 1 for row in preamble if _key(row) == "xinc"), 0)


def _settings(table: Table) -> dict[str, str]:
    settings = {_key(row): row.cell(1) for row in table.preamble}
    for column in table.columns:
        if inline := _RIGOL_SETTING.fullmatch(column.heading):
            settings[inline[1].lower()] = inline[2]
        elif column.name in ("start", "increment"):
            settings[column.name] = table.preamble[-1].cell(column.place)
    return settings
