"""A passage's times in seconds, from numbers in any unit, or from dates and times of day."""

import re

import numpy as np

from drivers.files.tables.headings import Column
from drivers.files.tables.table import Table
from drivers.files.text import quoted
from dsp.arrays import Reals

_TIME_OF_DAY = re.compile(r"(?<!\d)(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,:](\d+))?")
_COMPACT_STAMP = re.compile(  # 20260101235959.95
    r"20\d\d(?:0[1-9]|1[0-2])[0-3]\d[T_ -]?([0-2]\d)([0-5]\d)([0-5]\d)[.,_]?(\d*)Z?$"
)
_HOUR_S = 3600
_DATES_S = (9e8, 5e9)  # since 1970: from 1998 to 2128
_STEPS_S = (1e-6, 0.05)  # from one point to the next, on any analyser
_STATED_STEPS_S = (5e-7, 1.0)  # wider, where the heading states the unit
_EPOCH_UNITS_S = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_MIN_POINTS_TO_JUDGE = 20


def logged_times_s(table: Table, time: Column) -> Reals:
    first = table.rows[0].cell(time.place)
    if _TIME_OF_DAY.search(first):
        return _times_of_day_s(table, time, _TIME_OF_DAY)
    if _COMPACT_STAMP.match(first) and not (first.isdigit() and time.unit in ("us", "ns")):
        return _times_of_day_s(table, time, _COMPACT_STAMP)
    time_s = table.numbers(time, "s")
    # Unix times in ms, us or ns are too large to be seconds, whatever the heading says.
    for size_s in (1e-3, 1e-6, 1e-9):
        if _DATES_S[0] < size_s * time_s[0] < _DATES_S[1] and _is_likely(size_s * time_s):
            return size_s * time_s
    if (not time.unit or time_s[0] > _DATES_S[1]) and not _is_likely(time_s):
        cause = f"the steps of {quoted(time.heading)} are not likely in s: give its true unit"
        raise table.fault(table.header.line, f"{cause}, as in time_ms")
    if doubt := _doubt_about(table.numbers(time), time_s):
        raise table.fault(table.header.line, f"{quoted(time.heading)} {doubt}")
    return time_s


def _doubt_about(written: Reals, time_s: Reals) -> str | None:
    """Why the numbers as written may not mean these times."""
    seconds = np.floor(np.sort(written))
    if (
        (seconds[:-1] % 100 == 59) & (seconds[1:] % 100 == 0) & (np.diff(np.sort(time_s)) > 40)
    ).any():
        return "leaps from 59 to 00 as a clock does: write it as 23:59:59.95, or in seconds"
    if written.size <= _MIN_POINTS_TO_JUDGE or not np.ptp(written):
        return None
    for unit, size_s in _EPOCH_UNITS_S.items():
        unix_s = size_s * written
        is_other = not np.isclose(unix_s[0], time_s[0])
        if is_other and _DATES_S[0] < unix_s[0] < _DATES_S[1] and _is_likely(unix_s):
            return f"seems to hold Unix times in {unit}: give its true unit, as in time_{unit}"
    if not _is_likely(time_s, _STATED_STEPS_S):
        return "has steps that no passage can have in that unit: give its true unit"
    return None


def _is_likely(time_s: Reals, limits_s: tuple[float, float] = _STEPS_S) -> bool:
    """Whether the steps suit an analyser. Times that stand still pass, and are refused later."""
    steps_s = abs(np.diff(time_s))
    if steps_s.size < _MIN_POINTS_TO_JUDGE or not steps_s.any():
        return True
    step_s = np.median(steps_s) or steps_s.mean()
    return bool(limits_s[0] < step_s < limits_s[1])


def _times_of_day_s(table: Table, time: Column, form: re.Pattern[str]) -> Reals:
    """A passage is short, so the date, however it is written, and AM or PM add nothing."""
    time_s, period_s = np.empty(len(table.rows)), 12 * _HOUR_S
    for index, row in enumerate(table.rows):
        if not (found := form.search(cell := row.cell(time.place))):
            cause = f"{quoted(cell)} under {quoted(time.heading)} is no time of day"
            raise table.fault(row.line, cause)
        hours, minutes, seconds, fraction = found.groups()
        if hours is None:  # as a spreadsheet shows a time with a fraction: 07:41.3
            period_s = _HOUR_S
        whole_s = _HOUR_S * int(hours or 0) + 60 * int(minutes) + int(seconds)
        time_s[index] = whole_s + float(f"0.{fraction or 0}")
    return np.unwrap(time_s, period=period_s)
