"""An analyser's front end: its stream of points, laid out as whole sweeps."""

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.capture import Stream
from dsp.errors import InputError
from dsp.plan import StreamPlan
from dsp.uwb.imaging.sweeps import GridError, S21Sweeps

MAX_POINTS = 401
MAX_STEP_HZ = 75e6  # any coarser, and the load's echoes fold onto the code's
NEEDED_BAND_HZ = (3.2e9, 4.8e9)
_MAX_S21 = 1e6
_OFF_GRID = 0.02  # of a step; a synthesiser rounds each frequency a little
MIN_FILL = 0.5  # of a sweep's points; with fewer, the rest cannot be interpolated


def grid_of(stream: Stream) -> StreamPlan:
    """The even grid that the stream sweeps. GridError if there is none that can read a tag."""
    steps_hz = np.diff(stream.frequency_hz)
    if not (steps_hz > 0).any():
        raise GridError("the frequency never rises: this is no sweep")
    low_hz, high_hz = float(stream.frequency_hz.min()), float(stream.frequency_hz.max())
    steps = round((high_hz - low_hz) / float(np.quantile(steps_hz[steps_hz > 0], 0.25)))
    plan = StreamPlan(round(low_hz), round((high_hz - low_hz) / steps), steps + 1)
    if plan.points > MAX_POINTS:
        raise GridError(f"a sweep has {plan.points} points; the limit is {MAX_POINTS}")
    if plan.step_hz > MAX_STEP_HZ:
        raise GridError(
            f"{described(plan)} is too coarse: step by {MAX_STEP_HZ / 1e6:g} MHz or less"
        )
    if low_hz > NEEDED_BAND_HZ[0] or high_hz < NEEDED_BAND_HZ[1]:
        raise GridError(f"{described(plan)} is too narrow: sweep 2.5 to 6 GHz")
    places_on(plan, stream.frequency_hz)
    return plan


def described(plan: StreamPlan) -> str:
    return f"{plan.start_hz / 1e9:g} to {plan.stop_hz / 1e9:g} GHz in {plan.points} points"


def places_on(plan: StreamPlan, frequency_hz: Reals) -> Integers:
    """The index of each frequency on the plan's grid. GridError if one is off it."""
    exact = (frequency_hz - plan.start_hz) / plan.step_hz
    places = np.rint(np.clip(exact, 0, plan.points - 1))
    if (off := np.abs(exact - places) > _OFF_GRID).any():
        stray_ghz = frequency_hz[off.argmax()] / 1e9
        raise GridError(f"{stray_ghz:g} GHz is not on the grid of {described(plan)}")
    return np.asarray(places, np.int64)


def sweeps_of(stream: Stream, plan: StreamPlan) -> S21Sweeps:
    """Sweeps that lack half their points are left out."""
    if np.abs(stream.s21).max() > _MAX_S21:
        raise InputError(f"S21 is past the limit of {_MAX_S21:g}: it should be a ratio, near 0.01")
    place, time_s = places_on(plan, stream.frequency_hz), stream.time_s - stream.time_s[0]
    advance, took_s = np.diff(place), np.diff(time_s)
    sweep = np.r_[0, np.cumsum(advance <= 0)]  # the number of each point's sweep
    sweep_s = _sweep_s(time_s, sweep, plan.points)
    # After a long dropout the next point may lie further along a later sweep.
    is_late = took_s > (0.75 + advance / plan.points) * sweep_s
    sweep = np.r_[0, np.cumsum((advance <= 0) | is_late)]
    full = np.bincount(sweep) >= MIN_FILL * plan.points
    if full.sum() < 2:
        raise GridError(f"there are not two whole sweeps of {described(plan)}")
    kept = full[sweep]
    row, place, time_s = (np.cumsum(full) - 1)[sweep[kept]], place[kept], time_s[kept]

    s21 = np.zeros((row[-1] + 1, plan.points), np.complex64)
    missing = np.ones(s21.shape, bool)
    s21[row, place], missing[row, place] = stream.s21[kept], False
    if missing.all(axis=0).mean() > 0.1:
        raise GridError(f"many frequencies of {described(plan)} are never measured")
    # Every sweep keeps the same rhythm, so times averaged over all lose their jitter.
    offset_s = sweep_s / plan.points * np.arange(plan.points)
    for _ in range(2):
        start_s = _means(row, time_s - offset_s[place], len(s21))
        offset_s += _means(place, time_s - start_s[row] - offset_s[place], plan.points)
    return S21Sweeps(plan.frequency_hz, start_s[:, None] + offset_s, s21, missing, sweep_s)


def _sweep_s(time_s: Reals, sweep: Integers, points: int) -> float:
    starts_s = time_s[np.flatnonzero(np.diff(sweep)) + 1]
    if starts_s.size < 2:
        raise GridError(f"there are not two whole sweeps of {points} points")
    sweep_s = float(np.median(np.diff(starts_s)))
    if not sweep_s > 0:
        raise InputError("the times do not advance from one sweep to the next")
    return sweep_s


def _means(group: Integers, values: Reals, groups: int) -> Reals:
    counts = np.maximum(np.bincount(group, minlength=groups), 1)
    return np.asarray(np.bincount(group, values, groups) / counts)
