import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.swarm import minimise

LOWER, UPPER = np.array([-4.0, 0, 1]), np.array([6.0, 3, 9])


def bowl(points):
    return ((points - [1, 3, 2]) ** 2).sum(axis=1)


@given(st.integers(1, 300), st.integers(1, 40), st.sampled_from([0, 0.5, 1]))
@settings(max_examples=40, deadline=None, derandomize=True)
def test_it_spends_its_budget_in_bounds_and_returns_the_best_seen(budget, particles, scouting):
    seen = []

    def objective(points):
        seen.extend(points.copy())
        return bowl(points)

    found = minimise(objective, LOWER, UPPER, np.random.default_rng(1), budget, particles, scouting)
    seen = np.array(seen)
    assert len(seen) == budget
    assert ((seen >= LOWER) & (seen <= UPPER)).all()
    assert np.array_equal(found.best, seen[bowl(seen).argmin()])


@pytest.mark.parametrize("scouting", [0, 0.5])
def test_it_converges_on_a_minimum_at_a_wall(scouting):
    found = minimise(bowl, LOWER, UPPER, np.random.default_rng(2), scouting=scouting)
    assert found.best == pytest.approx([1, 3, 2], abs=0.1)


def test_the_seed_decides_the_path():
    first, again, other = (
        minimise(bowl, LOWER, UPPER, np.random.default_rng(seed), 100).best for seed in (1, 1, 2)
    )
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_scouting_finds_a_narrow_valley_that_the_plain_swarm_misses():
    def trap(points):
        return np.minimum(1 + bowl(points), 2 * ((points - [4.5, 1, 7.5]) ** 2).sum(axis=1))

    def successes(scouting):
        runs = (
            minimise(trap, LOWER, UPPER, np.random.default_rng(seed), scouting=scouting)
            for seed in range(30)
        )
        return sum(run.costs[0] < 1 for run in runs)

    assert successes(0) < 25 < successes(0.5)
