"""A capture's axis as files hold it: rounded, falling, or with a point that two segments share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from drivers.files.tables.table import Table
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError

_EVEN_ENOUGH = 0.02  # of a step
_MIN_SPAN_IN_ROUNDINGS = 20
_MAX_DIGITS = 12


def evenly_stepped(axis: Reals) -> Reals:
    """The even steps that round to this axis, if they are plain to see; else the axis itself."""
    if axis.size < 8:
        return axis
    span, steps = abs(axis[-1] - axis[0]), np.diff(axis)
    step = span / steps.size
    if not np.ptp(steps) > _EVEN_ENOUGH * step:
        return axis
    # One odd step is a row that is lost or repeated, which rounding to whole steps could hide.
    odd_steps = np.count_nonzero(abs(abs(steps) - np.median(abs(steps))) > _EVEN_ENOUGH * step)
    goes_both_ways = steps.min() < 0 < steps.max()
    del steps
    rounding = _rounding(axis)
    coarsest = rounding.max()
    if goes_both_ways or not _EVEN_ENOUGH * step / 2 < coarsest <= span / _MIN_SPAN_IN_ROUNDINGS:
        return axis
    if coarsest > step / 2 and odd_steps < max(3, axis.size / 50):
        return axis
    # A least-squares line through the values, each weighted by how finely it is written.
    np.maximum(rounding, coarsest / 100, out=rounding)
    weights = (coarsest / rounding) ** 2
    weights /= weights.sum()
    even = np.arange(axis.size, dtype=np.float64)
    even -= weights @ even
    middle = weights @ axis
    weights *= even
    even *= (weights @ (axis - middle)) / (weights @ even)
    even += middle
    return even if (abs(even - axis) <= 0.6 * rounding + 0.1 * coarsest).all() else axis


def _rounding(axis: Reals) -> Reals:
    """The place of each value's last digit, be it written to fixed decimals or to fixed digits."""
    place: Reals = np.maximum(abs(axis), abs(axis).max() * 10.0**-_MAX_DIGITS)
    place = 10 ** np.floor(np.log10(place) + 1e-12)
    sample = slice(None, None, axis.size // 2000 + 1)

    def finest_needed(first_place: Reals | float) -> float:
        for digits in range(_MAX_DIGITS):
            counts = axis[sample] / (first_place * 10.0**-digits)
            if (abs(counts - np.rint(counts)) < 1e-3).all():
                return 10.0**-digits
        return 0.0

    fixed = place.max() * finest_needed(place.max())
    place *= finest_needed(place[sample])
    np.maximum(place, fixed, out=place)
    return place


def rising_order(table: Table, axis: Reals, repeats_allowed: bool = False) -> slice:
    """A probe that ran backwards leaves falling positions."""
    steps = np.sign(np.diff(axis))
    direction = -1 if steps.sum() < 0 else 1
    faults = np.flatnonzero(steps == -direction if repeats_allowed else steps != direction)
    if faults.size:
        before, row = table.rows[faults[0] : faults[0] + 2]
        how = "repeats" if steps[faults[0]] == 0 else "is out of order after"
        cure = ": export more digits" if np.count_nonzero(steps == 0) > 2 else ""
        cause = f"the time, position or frequency {how} line {before.line}{cure}"
        raise table.fault(row.line, cause)
    return slice(None, None, direction)


def unshared_points(
    frequency_hz: Reals, values: Complexes, fault: Callable[[int, str], InputError]
) -> NDArray[np.bool_]:
    """Which points to keep, where one segment of a sweep starts on the last point of another.

    `values` has the points along its first axis. `fault` takes the index of the point to blame.
    """
    keep: NDArray[np.bool_] = np.r_[True, np.diff(frequency_hz) != 0]
    repeats = np.flatnonzero(~keep)
    if repeats.size > max(1, keep.size // 10) or (repeats.size and keep.sum() < 2):
        cause = "the frequency does not rise: are rows repeated, or written with too few digits?"
        raise fault(int(repeats[0]), cause)
    for index in repeats.tolist():
        # Two measurements of one point differ by noise, which the steps beside them show too.
        near = np.nan_to_num(values[max(index - 4, 0) : index + 4]).reshape(-1, values[0].size)
        steps = abs(np.diff(near, axis=0)).max(axis=1)
        own = min(index, 4) - 1
        if steps[own] > 3 * np.delete(steps, own).max() + 0.02 * abs(near).max():
            raise fault(index, "the frequency is repeated, with another value")
    return keep
