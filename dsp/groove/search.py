"""Three ways to find the tags worth weighing. Each gives them best first, at a fixed cost."""

from functools import lru_cache
from itertools import product

import numpy as np

from dsp.arrays import Reals
from dsp.groove.code import DEPTHS, PAIR_GAPS, PAIRS, gap_choices, issued_near
from dsp.groove.matching import Codebook, Matcher
from dsp.groove.model import ForwardModel, Tags
from dsp.swarm import minimise

SHORTLIST = 8
_PAIRS = np.array(PAIRS, float)
_LOWER_BOUNDS = np.array([DEPTHS[0], DEPTHS[0], PAIR_GAPS[0]], float)
_UPPER_BOUNDS = np.array([DEPTHS[-1], DEPTHS[-1], PAIR_GAPS[-1]], float)
_MARGINS = np.array([0.4, 0.4, 0])  # so that the outermost depths have a whole valley too


def pairs_at(points: Reals) -> Tags:
    """From rows of the two depths and the gap."""
    tags = np.zeros((len(points), 2, 2))
    tags[:, 0], tags[:, 1, 1] = points[:, :2], points[:, 2]
    return tags


def spaced(depths: Reals, gaps: Reals) -> Tags:
    """Either may be one row for all the tags."""
    tags = np.zeros((max(len(np.atleast_2d(rows)) for rows in (depths, gaps)), 2, depths.shape[-1]))
    tags[:, 0], tags[:, 1, 1:] = depths, gaps.cumsum(axis=-1)
    return tags


@lru_cache(maxsize=4)
def _codebook(model: ForwardModel) -> Codebook:
    return Codebook(model.responses(_PAIRS))


def by_codebook(matcher: Matcher, model: ForwardModel) -> Tags:
    return _PAIRS[matcher.best_of(_codebook(model), SHORTLIST)]


def by_swarm(matcher: Matcher, model: ForwardModel, evaluations: int, seed: int) -> Tags:
    def unexplained(points: Reals) -> Reals:
        return -matcher.match(model.responses(pairs_at(points))).explained

    rng = np.random.default_rng(seed)
    kept = evaluations // 10
    search = minimise(
        unexplained, _LOWER_BOUNDS - _MARGINS, _UPPER_BOUNDS + _MARGINS, rng, evaluations - kept
    )
    # A point on the side of the right valley can lose to the floor of a wrong one. So the last
    # of the budget goes on the real tags nearest to the best points.
    whole = search.positions.round()
    firsts = np.unique(whole @ [1, 16, 256], return_index=True)[1]  # one key for each tag
    nearest = whole[np.sort(firsts)[:kept]]
    return pairs_at(nearest[unexplained(nearest).argsort()[:SHORTLIST]])


def by_descent(matcher: Matcher, model: ForwardModel, raw: bool) -> Tags:
    """Block coordinate descent, for a probe on each groove: a channel is mostly its groove's."""
    count, slant = model.setup.grooves, model.setup.slant
    all_depths, choices = np.array(DEPTHS, float), np.array(gap_choices(count, raw), float)

    def explained(depths: Reals, gaps: Reals) -> Reals:
        return matcher.match(model.responses(spaced(depths, gaps))).explained

    lone = model.responses(spaced(all_depths[:, None], np.empty(0)))  # as each probe sees it
    depths, lags = np.empty(count), np.empty(count)
    for groove in range(count):
        match = matcher.match_channel(groove, lone[:, groove])
        best = match.explained.argmax()
        depths[groove], lags[groove] = all_depths[best], match.lag[best]
    # A slanting pulse times the gaps; otherwise start with the weakest coupling.
    timed = np.diff(lags) * model.interval / slant if slant else np.full(count - 1, choices.max())
    gaps = choices[np.abs(timed[:, None] - choices).argmin(axis=1)]

    def refine_gaps() -> None:
        # Two neighbours at a time: one alone sticks where a groove sits between the wrong pair.
        pairs = np.array(list(product(choices, choices)))
        for first in range(count - 2):
            trials = gaps[None].repeat(len(pairs), axis=0)
            trials[:, first : first + 2] = pairs
            gaps[:] = trials[explained(depths, trials).argmax()]

    def refine_depths() -> None:
        # Neighbours of like depth pull at each other, so the gap between them may change too.
        for first in range(count - 1):
            steps = np.array(list(product([0, -1, 1], [0, -1, 1], {gaps[first], choices.min()})))
            trial_depths, trial_gaps = (np.tile(row, (len(steps), 1)) for row in (depths, gaps))
            trial_depths[:, first : first + 2] += steps[:, :2]
            trial_depths = trial_depths.clip(DEPTHS[0], DEPTHS[-1])
            trial_gaps[:, first] = steps[:, 2]
            best = explained(trial_depths, trial_gaps).argmax()
            depths[:], gaps[:] = trial_depths[best], trial_gaps[best]

    def try_issued() -> None:
        # Only a start: the weighing still has to find each depth and gap in the capture.
        near = issued_near(depths.astype(int).tolist())
        trial_depths = np.array([depths, *(tag.depths for tag in near)])
        trial_gaps = np.array([gaps, *(tag.gaps for tag in near)])
        best = explained(trial_depths, trial_gaps).argmax()
        depths[:], gaps[:] = trial_depths[best], trial_gaps[best]

    refine = refine_gaps if raw else try_issued
    refine()
    refine_depths()
    refine_gaps()
    refine()
    return spaced(depths, gaps)
