"""Composite Gauss rules."""

import math
from functools import cache

import numpy as np

from dsp.arrays import Reals


@cache
def _gauss(order: int) -> tuple[Reals, Reals]:
    return np.polynomial.legendre.leggauss(order)


def panel_rule(edges: Reals, order: int) -> tuple[Reals, Reals]:
    """Nodes and weights, with `order` nodes between each two edges."""
    nodes, weights = _gauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + nodes)).ravel(), (half * weights).ravel()


def graded_edges(step: float, count: int, finest: float) -> Reals:
    """`count` equal panels from 0, the first split ever finer towards a singularity at 0."""
    levels = max(1, math.ceil(math.log(step / finest, 2.5)))
    edges = np.concatenate([[0], 2.5 ** np.arange(-levels, 0), np.arange(1, count + 1)])
    return np.asarray(step * edges)
