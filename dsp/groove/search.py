"""Three ways to find the tags worth weighing. Each gives them best first, at a fixed cost."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from dsp.arrays import Reals
from dsp.groove.code import DEPTHS, PAIR_GAPS, PAIRS
from dsp.groove.matching import Matcher
from dsp.groove.model import NO_GROOVE, Model, Tags
from dsp.swarm import minimise

SHORTLIST = 8
_PAIRS = np.array(PAIRS, float)
_LOWEST = np.array([DEPTHS[0], DEPTHS[0], PAIR_GAPS[0]], float)
_HIGHEST = np.array([DEPTHS[-1], DEPTHS[-1], PAIR_GAPS[-1]], float)
_BEYOND = np.array([0.4, 0.4, 0])  # so that the outermost depths have a whole valley too


def pairs_at(points: Reals) -> Tags:
    """From rows of the two depths and the gap."""
    tags = np.zeros((len(points), 2, 2))
    tags[:, 0], tags[:, 1, 1] = points[:, :2], points[:, 2]
    return tags


def spaced(depths: Reals, gaps: Reals) -> Tags:
    """Either may be one row for all the tags."""
    positions = np.cumsum(np.insert(np.atleast_2d(gaps), 0, 0, axis=1), axis=1)
    return np.stack(np.broadcast_arrays(np.atleast_2d(depths), positions), axis=1).astype(float)


@lru_cache(maxsize=4)
def _codebook(model: Model) -> Reals:
    return model.responses(_PAIRS)


def by_codebook(matcher: Matcher, model: Model) -> Tags:
    explained = matcher.match(_codebook(model)).explained
    return _PAIRS[np.argsort(-explained)[:SHORTLIST]]


def by_swarm(matcher: Matcher, model: Model, evaluations: int, seed: int) -> Tags:
    def unexplained(points: Reals) -> Reals:
        return -matcher.match(model.responses(pairs_at(points))).explained

    rng = np.random.default_rng(seed)
    search = minimise(unexplained, _LOWEST - _BEYOND, _HIGHEST + _BEYOND, rng, evaluations)
    whole = search.positions.round()
    firsts = np.unique(whole @ [1, 16, 256], return_index=True)[1]
    return pairs_at(whole[np.sort(firsts)[:SHORTLIST]])


def by_descent(matcher: Matcher, model: Model, gap_choices: Sequence[int]) -> Tags:
    """For a probe on each of many grooves, where each channel is mostly its own groove's."""
    count, slant = model.setup.grooves, model.setup.slant
    all_depths, choices = np.array(DEPTHS, float), np.array(gap_choices, float)

    def explained(depths: Reals, gaps: Reals) -> Reals:
        return matcher.match(model.responses(spaced(depths, gaps))).explained

    depths, lags = np.empty(count), np.empty(count)
    for groove in range(count):
        lone = spaced(np.full((len(DEPTHS), count), NO_GROOVE), np.zeros(count - 1))
        lone[:, 0, groove] = all_depths
        lone[:, 1, np.arange(count) != groove] = np.arange(2, count + 1)
        match = matcher.match_channel(groove, model.responses(lone)[:, groove])
        best = match.explained.argmax()
        depths[groove], lags[groove] = all_depths[best], match.lag[best]
    # A slanting pulse times the gaps; otherwise start with the weakest coupling.
    timed = np.diff(lags) * model.interval / slant if slant else np.full(count - 1, choices.max())
    gaps = choices[np.abs(timed[:, None] - choices).argmin(axis=1)]

    def mend_gaps() -> None:
        # Two neighbours at a time: one alone sticks where a groove sits between the wrong pair.
        for first in range(count - 2):
            trials = np.tile(gaps, (choices.size**2, 1))
            trials[:, first : first + 2] = list(product(choices, choices))
            gaps[:] = trials[explained(depths, trials).argmax()]

    mend_gaps()
    trials = np.where(np.eye(count, dtype=bool)[:, None], all_depths[:, None], depths)
    depths = all_depths[explained(trials.reshape(-1, count), gaps).reshape(count, -1).argmax(1)]
    mend_gaps()
    return spaced(depths, gaps)
