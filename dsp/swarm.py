"""Particle swarm optimisation on a fixed budget (Kennedy and Eberhart)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals

# Takes positions (count, dimensions), and gives a cost for each.
Objective = Callable[[Reals], Reals]

_FIRST_INERTIA, _LAST_INERTIA = 0.9, 0.4
_ACCELERATION = 1.5  # the cognitive and the social coefficient alike


@dataclass(frozen=True, eq=False)
class Evaluations:
    """Every evaluation made, the lowest cost first."""

    positions: Reals  # (evaluations, dimensions)
    costs: Reals  # (evaluations,)

    @property
    def best(self) -> Reals:
        return np.asarray(self.positions[0])


def minimise(
    objective: Objective,
    lower: Reals,
    upper: Reals,
    rng: np.random.Generator,
    evaluations: int = 1000,
    particles: int = 20,
    scouting: float = 0.5,
) -> Evaluations:
    """Spend exactly `evaluations` within the bounds.

    A swarm that starts at random sometimes settles in the wrong valley. So the share `scouting`
    of the budget first covers the space evenly, and the swarm starts from the best of those
    points. With `scouting` at 0 it is the textbook swarm.
    """
    size = upper - lower
    scouts = min(max(round(scouting * evaluations), particles), evaluations)
    unit = _quasi_random(scouts, size.size, rng) if scouting else rng.random((scouts, size.size))
    tried = [lower + size * unit]
    costs = [objective(tried[0])]

    chosen = np.argsort(costs[0])[:particles]
    position, best_cost = tried[0][chosen], costs[0][chosen]
    personal_best = position.copy()
    # At first a particle moves by about the distance between scouts.
    velocity = rng.uniform(-0.5, 0.5, position.shape) * size / scouts ** (1 / size.size)
    remaining = range(evaluations - scouts, 0, -particles)
    inertias = np.linspace(_FIRST_INERTIA, _LAST_INERTIA, len(remaining))
    for left, inertia in zip(remaining, inertias, strict=True):
        # v = inertia v + c r1 (personal best - x) + c r2 (global best - x), with r uniform.
        cognitive, social = _ACCELERATION * rng.random((2, *position.shape))
        global_best = personal_best[best_cost.argmin()]
        velocity = (
            inertia * velocity
            + cognitive * (personal_best - position)
            + social * (global_best - position)
        )
        # The bounds reflect a particle, and reverse that part of its velocity.
        unbounded = position + velocity
        clipped = unbounded.clip(lower, upper)
        velocity[unbounded != clipped] *= -1
        position = (2 * clipped - unbounded).clip(lower, upper)
        tried.append(position[:left])
        costs.append(objective(tried[-1]))
        better = np.flatnonzero(costs[-1] < best_cost[:left])
        personal_best[better], best_cost[better] = position[better], costs[-1][better]

    all_costs = np.concatenate(costs)
    order = np.argsort(all_costs)
    return Evaluations(np.concatenate(tried)[order], all_costs[order])


def _quasi_random(count: int, dimensions: int, rng: np.random.Generator) -> Reals:
    """A low-discrepancy (Kronecker) sequence in the unit cube, from a random start."""
    # Fixed-point iteration for the generalised golden ratio, the root of x^(d + 1) = x + 1.
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimensions + 1))
    strides = ratio ** -np.arange(1.0, dimensions + 1)
    return np.asarray((rng.random(dimensions) + np.outer(np.arange(count), strides)) % 1)
