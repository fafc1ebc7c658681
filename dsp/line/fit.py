"""Damped Gauss-Newton fit of a tag's unknowns, its symbols held.

The estimate is the maximum a posteriori (MAP) one. Its cost is
|S11 - model|^2 / sd^2, summed over the sweep, plus the squared z-scores of the unknowns.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.least_squares import gauss_newton_step
from dsp.line.band import Band
from dsp.line.model import Chain
from dsp.line.unknowns import OFFSETS, Prior

_DATA_SD = 0.02  # noise and what the model leaves out, together
_MAX_TRIALS = 5
_MIN_IMPROVEMENT = 0.02  # of the cost: a step that promises less is not tried
_MAX_STEP_SIGMAS = 10  # so that junk cannot run the model to overflow


@dataclass(frozen=True, eq=False)
class Fit:
    values: Reals
    chain: Chain
    cost: float


def fit_unknowns(band: Band, s11: Complexes, symbols: Integers, prior: Prior, start: Reals) -> Fit:
    """Each section stays on its level."""
    values = np.concatenate([start[: OFFSETS.start], np.zeros(symbols.size)])
    return _gauss_newton(band, s11, symbols, prior, _evaluate(band, s11, symbols, prior, values))


def fit_offsets(band: Band, s11: Complexes, symbols: Integers, prior: Prior, start: Fit) -> Fit:
    """Each section may leave its level too."""
    return _gauss_newton(band, s11, symbols, prior.with_offsets(symbols.size), start)


def _evaluate(band: Band, s11: Complexes, symbols: Integers, prior: Prior, values: Reals) -> Fit:
    chain = Chain(band, symbols, values)
    residual, z_scores = (s11 - chain.s11) / _DATA_SD, prior.sigmas(values)
    return Fit(values, chain, float(np.vdot(residual, residual).real + z_scores @ z_scores))


def _gauss_newton(band: Band, s11: Complexes, symbols: Integers, prior: Prior, best: Fit) -> Fit:
    """Only the unknowns that the prior covers are free."""
    free, scale = prior.mean.size, (prior.spread / _DATA_SD)[:, None]
    step: Reals = np.zeros(free)
    improved = True
    for _ in range(_MAX_TRIALS):
        if improved:
            # In units of the prior's spread, with real and imaginary parts side by side.
            jacobian = best.chain.jacobian[:free].view(np.float32) * scale
            residual = (s11 - best.chain.s11).view(np.float64) / _DATA_SD
            descent = jacobian @ residual - prior.sigmas(best.values)
            step = gauss_newton_step(jacobian, descent)
            if step @ descent < _MIN_IMPROVEMENT * best.cost:
                break
            step /= max(1, np.abs(step).max() / _MAX_STEP_SIGMAS)
        values = best.values.copy()
        values[:free] += step * prior.spread
        tried = _evaluate(band, s11, symbols, prior, values)
        improved = tried.cost < best.cost
        if improved:
            best = tried
        else:
            step /= 3  # backtrack along the same direction
    return best
