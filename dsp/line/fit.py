"""Damped Gauss-Newton fit of a tag's unknowns, its symbols held."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band
from dsp.line.model import Chain, Prior

_DATA_SPREAD = 0.02  # noise and what the model leaves out, together
_MOST_TRIALS = 5
_SETTLED = 0.02  # a relative gain in cost not worth another trial


@dataclass(frozen=True, eq=False)
class Fit:
    values: Reals
    chain: Chain
    cost: float


def fit_unknowns(band: Band, s11: Complexes, symbols: Integers, prior: Prior, start: Reals) -> Fit:
    def trial(values: Reals) -> Fit:
        chain = Chain(band, symbols, values)
        misfit, departure = (s11 - chain.s11) / _DATA_SPREAD, (values - prior.mean) / prior.spread
        return Fit(values, chain, float(np.vdot(misfit, misfit).real + departure @ departure))

    best = trial(start)
    step: Reals = np.zeros(start.size)
    improved = True
    for _ in range(_MOST_TRIALS):
        if improved:
            # In units of the prior's spread, with real and imaginary parts side by side.
            slopes = best.chain.jacobian().view(np.float64) * (prior.spread / _DATA_SPREAD)[:, None]
            misfit = (s11 - best.chain.s11).view(np.float64) / _DATA_SPREAD
            pull = slopes @ misfit - (best.values - prior.mean) / prior.spread
            step = np.linalg.solve(slopes @ slopes.T + np.eye(start.size), pull)
            if step @ pull < _SETTLED * best.cost:
                break
            step /= max(1, np.abs(step).max() / 10)  # junk must not run the model to overflow
        tried = trial(best.values + step * prior.spread)
        improved = tried.cost < best.cost
        if improved:
            best = tried
        else:
            step /= 3
    return best
