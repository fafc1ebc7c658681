"""The times and frequencies of a passage, restored where a logger or a spreadsheet rounded them."""

import numpy as np

from drivers.files.axes import evenly_stepped, rising_order
from drivers.files.passages.times import logged_times_s
from drivers.files.tables.headings import Column
from drivers.files.tables.table import Table, number_in
from drivers.files.text import quoted
from dsp.arrays import Reals
from dsp.errors import InputError

_MIN_STAMPS = 4  # the first and the last may cover only some of their points
_MAX_SHARE_OF_REPEATS = 0.1


def passage_axes(table: Table, time: Column, frequency: Column) -> tuple[Reals, Reals, slice]:
    """Times and frequencies in the order measured, and that order of the rows."""
    time_s, frequency_hz = logged_times_s(table, time), table.numbers(frequency, "Hz")
    order = rising_order(table, time_s, repeats_allowed=True)
    time_s, frequency_hz = time_s[order], frequency_hz[order]
    grid_hz, places = np.unique(frequency_hz, return_inverse=True)
    if np.count_nonzero(np.diff(places) == 0) > max(1, _MAX_SHARE_OF_REPEATS * places.size):
        cause = f"{quoted(frequency.heading)} repeats from row to row: export more digits"
        raise table.fault(table.header.line, cause)
    if np.count_nonzero(np.diff(time_s)) + 1 < _MIN_STAMPS <= time_s.size / 4:
        cause = f"{quoted(time.heading)} hardly changes from row to row: export more digits"
        raise table.fault(table.header.line, cause)
    return _unrounded(time_s), evenly_stepped(grid_hz)[places], order


def require_one_sweep(table: Table, frequency: Column) -> None:
    """Refuses a table that repeats its sweep with no times, whatever stands between them."""
    try:
        written = table.numbers(frequency)
    except InputError:
        cells = (number_in(row.cell(frequency.place)) for row in table.rows)
        written = np.array([number for number in cells if number is not None])
    returns = np.count_nonzero(-np.diff(written) > np.ptp(written) / 2) if written.size else 0
    if 2 <= returns <= written.size / 4:
        cause = f"the sweep is repeated {returns} times, and no column gives each point's time"
        raise table.fault(table.header.line, f"{cause}: add time_s, or keep one sweep")


def _unrounded(time_s: Reals) -> Reals:
    origin_s = np.floor(time_s[0])  # a date's ten digits would hide how the rest is rounded
    elapsed_s = time_s - origin_s
    even_s = evenly_stepped(elapsed_s)
    return _spread(time_s) if even_s is elapsed_s else origin_s + even_s


def _spread(time_s: Reals) -> Reals:
    """Points that share a time stamp are spread around it, at the file's median point rate."""
    starts = np.flatnonzero(np.r_[True, np.diff(time_s) > 0])
    if not _MIN_STAMPS <= starts.size < time_s.size:
        return time_s
    counts = np.diff(starts, append=time_s.size)
    middles = starts + (counts - 1) / 2
    pace_s = np.median(np.diff(time_s[starts][1:-1]) / np.diff(middles[1:-1]))
    # The recording may start and end part of the way through a stamp's points.
    missing = np.maximum(np.median(counts[1:-1]) - counts[[0, -1]], 0)
    middles[[0, -1]] += missing * [-0.5, 0.5]
    spread_s = time_s + pace_s * (np.arange(time_s.size) - np.repeat(middles, counts))
    return np.asarray(np.maximum.accumulate(spread_s), dtype=np.float64)
