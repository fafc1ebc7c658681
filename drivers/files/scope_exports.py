"""Oscilloscope exports that are more than a preamble above a header.

| Maker | Layout |
|---|---|
| Keysight InfiniiVision | `x-axis,1,2`, then units; the first and last rows may lack values |
| Keysight Infiniium | `XInc:` and `XOrg:` in a preamble ending `Data:`; times may be left out |
| Rigol DS | `X,CH1,Start,Increment`, then `Sequence,Volt,-1e-9,2e-12`; rows carry a count |
| Rigol MSO, DHO | `CH1V,t0 = -1e-9s,tInc = 2e-12`; rows carry values alone |
| Tektronix TDS, DPO | no header; settings in three columns beside each time and value |

The layouts are as other people's readers describe them; none came from an instrument of ours.
"""

import re
from collections.abc import Sequence

import numpy as np

from drivers.files.headings import UNITS, Column, column_of
from drivers.files.rows import Row
from drivers.files.table import Table, number_in
from dsp.arrays import Reals

_TEKTRONIX_COLUMNS = 6  # a channel: setting, value, unit, time, volts and a gap
_RIGOL_SETTING = re.compile(r"(t0|tinc) *= *([-+.,\de]+) *s?", re.IGNORECASE)
_CLOCKS = (("start", "increment"), ("t0", "tinc"), ("xorg", "xinc"))


def scope_header(rows: Sequence[Row]) -> Row | None:
    """A header for the layouts that have none, or none that names a time column."""
    if not rows:
        return None
    if _key(rows[0]) == "record_length" and number_in(rows[0].cell(3)) is not None:
        channels = range(1, (len(rows[0].cells) + 1) // _TEKTRONIX_COLUMNS + 1)
        return Row(0, [cell for n in channels for cell in ("", "", "", "time", f"ch{n}", "")])
    for index, row in enumerate(rows[:-1]):
        if any(_RIGOL_SETTING.fullmatch(cell) for cell in row.cells):
            return row
        if _key(row) == "data" and (count := _infiniium_channels(rows[:index])):
            first = rows[index + 1].cells
            before = ["time" if first[0] else ""] if len(first) > count else []
            return Row(row.line, [*before, *(f"ch{n + 1}" for n in range(count))])
    return None


def without_blank_ends(table: Table) -> None:
    """An InfiniiVision writes the times at the screen's edges even where it has no samples."""
    if table.find("x_axis"):
        full = [index for index, row in enumerate(table.rows) if _is_full(row, table)]
        table.rows = table.rows[full[0] : full[-1] + 1] if full else table.rows


def implied_time_s(table: Table, axis: Column | None) -> Reals | None:
    """The times, where the file gives a start and an interval in place of them."""
    counted = axis is not None and axis.unit in ("sequence", "counter")
    if axis and not counted:
        return None
    settings = _settings(table)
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
            for unit in (row.cell(column.place).lower(), row.cell(1).lower()):
                if unit in UNITS:
                    return column._replace(unit=unit)
    return column


def _key(row: Row) -> str:
    return column_of(0, row.cells[0]).name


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
