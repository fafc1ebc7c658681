"""The optimisers that Kadlec compares, each held to the same 1,000 evaluations."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution, minimize

from dsp.arrays import Reals
from dsp.swarm import Objective, minimise

LOWER, UPPER = np.array([3.0, 3, 1]), np.array([10.0, 10, 10])
EVALUATIONS, AGENTS = 1000, 20
Optimiser = Callable[[Objective, np.random.Generator], object]


class _SpentError(Exception):
    """The budget of evaluations has been spent."""


def best_found(optimiser: Optimiser, objective: Objective, rng: np.random.Generator) -> Reals:
    """The best point evaluated before the optimiser ends or is cut off."""
    points: list[Reals] = []
    costs: list[float] = []

    def counted(positions: Reals) -> Reals:
        allowed = positions[: EVALUATIONS - len(costs)].copy()
        values = objective(allowed).astype(float)
        points.extend(allowed)
        costs.extend(values)
        if len(costs) == EVALUATIONS:
            raise _SpentError
        return values

    with suppress(_SpentError):
        optimiser(counted, rng)
    return points[int(np.argmin(costs))]


def _anywhere(rng: np.random.Generator, count: int = AGENTS) -> Reals:
    return rng.uniform(LOWER, UPPER, (count, LOWER.size))


def _bfgs(objective: Objective, rng: np.random.Generator) -> None:
    nudge = 1e-3

    def cost_and_slope(point: Reals) -> tuple[float, Reals]:
        costs = objective(point + nudge * np.eye(4, 3, k=-1))
        return costs[0], (costs[1:] - costs[0]) / nudge

    start = _anywhere(rng, 1)[0]
    minimize(cost_and_slope, start, jac=True, method="L-BFGS-B", bounds=Bounds(LOWER, UPPER))


def _differential_evolution(objective: Objective, rng: np.random.Generator) -> None:
    def of_columns(columns: Any, /) -> Any:
        return objective(columns.T)

    differential_evolution(
        of_columns,
        Bounds(LOWER, UPPER),
        strategy="rand1bin",
        init=_anywhere(rng),
        tol=0,
        seed=rng,
        vectorized=True,
        updating="deferred",
    )


def _soma(objective: Objective, rng: np.random.Generator) -> None:
    """All to one: each agent samples a path through the leader, in some of the dimensions."""
    steps = np.arange(0.31, 3, 0.31)[:, None, None]
    agents = _anywhere(rng)
    costs = objective(agents)
    while True:
        moving = np.flatnonzero(np.arange(AGENTS) != costs.argmin())
        used = rng.random((steps.size, moving.size, 3)) < 0.6
        paths = agents[moving] + steps * used * (agents[costs.argmin()] - agents[moving])
        paths = paths.clip(LOWER, UPPER)
        along = objective(paths.reshape(-1, 3)).reshape(steps.size, -1)
        better = np.flatnonzero(along.min(axis=0) < costs[moving])
        agents[moving[better]] = paths[along.argmin(axis=0)[better], better]
        costs[moving[better]] = along.min(axis=0)[better]


def _genetic(objective: Objective, rng: np.random.Generator) -> None:
    """Real-coded: tournaments of two, blend crossover, Gaussian mutation; the fittest survive."""
    agents = _anywhere(rng)
    costs = objective(agents)
    while True:
        drawn = rng.integers(AGENTS, size=(2, 2, AGENTS))
        first, second = agents[np.where(costs[drawn[0]] < costs[drawn[1]], drawn[0], drawn[1])]
        young = first + rng.uniform(-0.5, 1.5, first.shape) * (second - first)
        young += (rng.random(young.shape) < 0.2) * rng.normal(0, 1, young.shape)
        young = young.clip(LOWER, UPPER)
        everyone, all_costs = np.vstack([agents, young]), np.append(costs, objective(young))
        fittest = all_costs.argsort()[:AGENTS]
        agents, costs = everyone[fittest], all_costs[fittest]


OPTIMISERS: dict[str, Optimiser] = {
    "BFGS": _bfgs,
    "DE": _differential_evolution,
    "SOMA": _soma,
    "GA": _genetic,
    "PSO": lambda objective, rng: minimise(objective, LOWER, UPPER, rng, scouting=0),
    "PSO, scouted": lambda objective, rng: minimise(objective, LOWER, UPPER, rng),
}
