"""Damped Gauss-Newton fit of a tag's unknowns, its symbols held."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band
from dsp.line.model import Chain
from dsp.line.unknowns import OFFSETS, Prior

_DATA_SPREAD = 0.02  # noise and what the model leaves out, together
_MOST_TRIALS = 5
_SETTLED = 0.02  # a relative gain in cost not worth another trial


@dataclass(frozen=True, eq=False)
class Fit:
    values: Reals
    chain: Chain
    cost: float


def fit_unknowns(band: Band, s11: Complexes, symbols: Integers, prior: Prior, start: Reals) -> Fit:
    """Each section stays on its level."""
    values = np.concatenate([start[: OFFSETS.start], np.zeros(symbols.size)])
    return _descend(band, s11, symbols, prior, _trial(band, s11, symbols, prior, values))


def fit_offsets(band: Band, s11: Complexes, symbols: Integers, prior: Prior, start: Fit) -> Fit:
    """Each section may leave its level too."""
    return _descend(band, s11, symbols, prior.with_offsets(symbols.size), start)


def _trial(band: Band, s11: Complexes, symbols: Integers, prior: Prior, values: Reals) -> Fit:
    chain = Chain(band, symbols, values)
    misfit, departure = (s11 - chain.s11) / _DATA_SPREAD, prior.sigmas(values)
    return Fit(values, chain, float(np.vdot(misfit, misfit).real + departure @ departure))


def _descend(band: Band, s11: Complexes, symbols: Integers, prior: Prior, best: Fit) -> Fit:
    """Only the unknowns that the prior covers are free."""
    free, scale = prior.mean.size, (prior.spread / _DATA_SPREAD)[:, None]
    step: Reals = np.zeros(free)
    improved = True
    for _ in range(_MOST_TRIALS):
        if improved:
            # In units of the prior's spread, with real and imaginary parts side by side.
            slopes = best.chain.jacobian[:free].view(np.float32) * scale
            misfit = (s11 - best.chain.s11).view(np.float64) / _DATA_SPREAD
            pull = slopes @ misfit - prior.sigmas(best.values)
            step = np.linalg.solve(slopes @ slopes.T + np.eye(free), pull)
            if step @ pull < _SETTLED * best.cost:
                break
            step /= max(1, np.abs(step).max() / 10)  # junk must not run the model to overflow
        values = best.values.copy()
        values[:free] += step * prior.spread
        tried = _trial(band, s11, symbols, prior, values)
        improved = tried.cost < best.cost
        if improved:
            best = tried
        else:
            step /= 3
    return best
