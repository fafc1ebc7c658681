"""The stream's clock against made-up instruments and hosts, whose true times are known."""

from dataclasses import dataclass

import numpy as np
import pytest

from drivers.litevna.clock import StreamClock
from drivers.litevna.records import Records

POINTS = 71
START_S = 86_400.0


def measured_s(points_per_s, seconds, pauses_s=None):
    """`pauses_s` is by the index that each comes before."""
    steps_s = np.full(POINTS, 1 / points_per_s)
    for index, pause_s in (pauses_s or {}).items():
        steps_s[index] += pause_s
    return START_S + np.cumsum(np.tile(steps_s, int(seconds / steps_s.sum())))


def arrivals_s(true_s, batch_s=0.004, jitter_s=0.001, away=(), seed=1):
    """USB hands records over in batches, and the host reads each a little later, in order."""
    rng = np.random.default_rng(seed)
    count = int(2 * (true_s[-1] - START_S) / batch_s) + 9
    batches_s = START_S + np.cumsum(batch_s * rng.uniform(0.8, 1.2, count))
    reads_s = np.maximum.accumulate(batches_s + 0.0003 + rng.exponential(jitter_s, count))
    arrived_s = reads_s[batches_s.searchsorted(true_s)]
    for from_s, until_s in START_S + np.array(away).reshape(-1, 2):
        waiting = np.flatnonzero((arrived_s > from_s) & (arrived_s < until_s))
        arrived_s[waiting] = until_s + (waiting - waiting[0]) // 128 * 0.001
    return np.maximum.accumulate(arrived_s)


@dataclass
class Timed:
    number: np.ndarray  # of each point given
    error_s: np.ndarray

    def require_true(self, within_s=0.003):
        assert np.abs(self.error_s).max() < within_s
        error_s = np.full(self.number[-1] + 1, np.nan)
        error_s[self.number] = self.error_s
        assert np.nanmax(np.abs(error_s[POINTS:] - error_s[:-POINTS])) < 0.0003

    def after(self, number):
        return Timed(self.number[self.number >= number], self.error_s[self.number >= number])


def timed(true_s, arrived_s, lost=(), clock=None, index=None):
    """Fed in 30 ms at a time. Each record carries its own number as its value."""
    clock = clock or StreamClock(POINTS)
    number = np.delete(np.arange(true_s.size), np.array(lost, int))
    index = number % POINTS if index is None else index[number]
    records = Records(index, number + 0j, arrived_s[number])
    ends = np.flatnonzero(np.diff(records.arrived_s // 0.03, append=np.inf)) + 1
    parts = [clock.add(records[a:b]) for a, b in zip([0, *ends], ends, strict=False)]
    time_s = np.concatenate([time_s for time_s, _ in parts])
    given = np.concatenate([part.s21.real for _, part in parts]).astype(int)
    assert (np.diff(time_s) > 0).all()
    return Timed(given, time_s - true_s[given])


@pytest.mark.parametrize("points_per_s", [200, 613, 10_000])
@pytest.mark.parametrize("pauses_s", [{}, {0: 0.02}, {0: 0.004, 11: 0.008, 40: 0.003}])
def test_times_follow_any_rate_and_any_pauses(points_per_s, pauses_s):
    batch_s = 0.016
    true_s = measured_s(points_per_s, 12, pauses_s)
    result = timed(true_s, arrivals_s(true_s, batch_s))
    assert result.number.size > 0.99 * true_s.size
    result.require_true(within_s=0.002 + batch_s / 2)
    assert result.after(true_s.size * 3 // 4).error_s.std() < 0.001


@pytest.mark.parametrize("points_per_s", [200, 1000, 10_000])
def test_a_host_that_is_often_away_loses_nothing(points_per_s):
    true_s, clock = measured_s(points_per_s, 12), StreamClock(POINTS)
    away = [(at, at + 0.4) for at in np.arange(3, 11, 0.45)]
    timed(true_s, arrivals_s(true_s, away=away), clock=clock).require_true()
    assert clock.lost_points == 0


@pytest.mark.parametrize("points_per_s", [200, 10_000])
@pytest.mark.parametrize("count", [30, POINTS, 2 * POINTS + 1, 4 * POINTS - 1])
def test_points_lost_to_a_full_fifo_are_counted_even_in_whole_sweeps(points_per_s, count):
    true_s, clock = measured_s(points_per_s, 10, {0: 0.002}), StreamClock(POINTS)
    first = int(true_s.searchsorted(START_S + 4.5))
    away = [(4, true_s[first + count] - START_S)]
    result = timed(true_s, arrivals_s(true_s, away=away), range(first, first + count), clock)
    result.require_true()
    assert result.number[-1] > true_s.size - 5
    assert clock.lost_points == result.number[-1] + 1 - result.number[0] - result.number.size
    if count % POINTS:  # else nothing shows where the loss was, and the backlog goes too
        assert clock.lost_points == count


def test_whole_sweeps_lost_soon_after_another_gap_mistime_nothing():
    true_s = measured_s(1000, 7)
    lost = [4100, *range(4500, 4500 + 3 * POINTS)]
    timed(true_s, arrivals_s(true_s, away=[(4, 4.5 + 0.213)]), lost).require_true()


def test_scattered_losses_are_counted_from_the_start():
    true_s, clock = measured_s(500, 8), StreamClock(POINTS)
    lost = np.random.default_rng(1).choice(np.arange(100, 3800), 200, replace=False)
    timed(true_s, arrivals_s(true_s), lost, clock).require_true()
    assert clock.lost_points == 200


def test_sweeps_lost_while_the_pace_is_learnt_do_not_spoil_it():
    true_s = measured_s(1000, 9)
    result = timed(true_s, arrivals_s(true_s, away=[(0.2, 0.85)]), range(700, 700 + 2 * POINTS))
    result.require_true()
    assert result.number.size > 7000


@pytest.mark.parametrize("factor", [0.5, 0.97, 1.004, 1.1, 4])
def test_a_change_of_rate_is_learnt(factor):
    true_s = measured_s(1000, 4)
    true_s = np.r_[true_s, true_s[-1] + measured_s(1000 / factor, 16) - START_S]
    result = timed(true_s, arrivals_s(true_s))
    late = result.after(true_s.searchsorted(START_S + 17))
    late.require_true()
    assert late.number.size == late.number[-1] + 1 - late.number[0]


@pytest.mark.parametrize(("stall_s", "index_jump"), [(0.1, 0), (0.0, 40), (0.05, 5)])
def test_an_instrument_that_stalls_or_starts_its_sweep_afresh_is_followed(stall_s, index_jump):
    true_s = measured_s(500, 8)
    later = np.arange(true_s.size) >= 2000
    true_s += stall_s * later
    index = (np.arange(true_s.size) + index_jump * later) % POINTS
    result = timed(true_s, arrivals_s(true_s), index=index)
    assert np.abs(result.error_s).max() < 0.003
    assert result.number.size > true_s.size - 20


@pytest.mark.parametrize(("empty_share", "loaded_share"), [(0.03, 0.15), (0.1, 0)])
def test_points_measured_again_while_a_load_passes_are_followed(empty_share, loaded_share):
    rng, number = np.random.default_rng(1), np.arange(3600)
    again = np.resize(rng.random(POINTS) < empty_share, number.size)
    again[1500:2400] = rng.random(900) < loaded_share
    true_s = START_S + np.cumsum(1 + 0.4 * again) / 300  # it slips by 0.1 s or more
    result = timed(true_s, arrivals_s(true_s))
    assert result.number.size == true_s.size
    assert np.abs(result.error_s).max() < 0.015


def test_after_a_restart_the_pace_is_remembered():
    clock, true_s = StreamClock(POINTS), measured_s(300, 4, {0: 0.01})
    timed(true_s, arrivals_s(true_s), clock=clock)
    clock.restart()
    brief_s = true_s[:20] + 100.123
    result = timed(brief_s, arrivals_s(brief_s), clock=clock)
    assert (result.number.size, clock.lost_points) == (20, 0)
    assert np.abs(result.error_s).max() < 0.003


@pytest.mark.parametrize("seed", [4, 7, 11])
def test_times_rise_whatever_comes_and_are_true_again_afterwards(seed):
    rng = np.random.default_rng(seed)
    steps_s = np.repeat(rng.choice([0.0005, 0.001, 0.0011, 0.003], 12), 300)
    steps_s += (rng.random(steps_s.size) < 0.003) * rng.exponential(0.1, steps_s.size)
    true_s = START_S + np.cumsum(np.r_[steps_s, np.full(9000, 0.001)])
    gaps = zip(rng.integers(3000, size=8), rng.integers(1, 300, size=8), strict=True)
    lost = [number for first, count in gaps for number in range(first, first + count)]
    result = timed(true_s, arrivals_s(true_s, seed=seed), lost).after(true_s.size - 2000)
    assert result.number.size > 1990
    result.require_true(within_s=0.021)
