"""When each scan was taken. No port or clock is touched.

The radar scans at a steady pace, numbers its scans, and stamps each in whole milliseconds. A tag
moves 3 mm in one of those, so scans are timed by their ids, along a line fitted to the stamps.
"""

import itertools

import numpy as np

from dsp.arrays import Integers, Reals

ID_MODULUS, CLOCK_MODULUS_MS = 2**16, 2**32
_STAMP_SLACK_MS = 3.0


def unwrapped_ms(clock_ms: Integers) -> Integers:
    """The time since the first of these stamps. The radar's clock wraps after 50 days."""
    half_ms = CLOCK_MODULUS_MS // 2
    return np.asarray((clock_ms - clock_ms[0] + half_ms) % CLOCK_MODULUS_MS - half_ms)


def fitted_times_s(ids: Integers, elapsed_ms: Integers) -> Reals:
    """The scans must be in order. Where the radar paused between two, a new line is fitted."""
    id_steps, steps_ms = np.diff(ids) % ID_MODULUS, np.diff(elapsed_ms)
    time_ms: Reals = elapsed_ms.astype(float)
    if not id_steps.size:
        return 1e-3 * time_ms
    periods_ms = steps_ms / np.maximum(id_steps, 1)
    typical_ms = np.sort(periods_ms)[(periods_ms.size - 1) // 2]
    due_ms = id_steps * periods_ms[abs(periods_ms - typical_ms) <= _STAMP_SLACK_MS].mean()
    pauses = np.flatnonzero(abs(steps_ms - due_ms) > _STAMP_SLACK_MS)
    numbers = np.r_[0, id_steps.cumsum()]
    for start, stop in itertools.pairwise([0, *(pauses + 1), ids.size]):
        run_ms, places = time_ms[start:stop], numbers[start:stop] - numbers[start:stop].mean()
        if places.any():
            mean_ms = run_ms.mean()
            run_ms[:] = mean_ms + places * (places @ (run_ms - mean_ms)) / (places @ places)
    return 1e-3 * time_ms


def scan_numbers(time_s: Reals) -> Integers:
    """Each scan's place in its run, counted from 0. A scan that was lost keeps its number."""
    steps_s = np.diff(time_s)
    period_s = np.quantile(steps_s, 0.25, method="lower") if steps_s.size else 1.0
    return np.cumsum(np.r_[0, np.maximum(np.rint(steps_s / period_s), 1)], dtype=np.int64)
