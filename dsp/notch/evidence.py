"""How sure a set of cells is: flips of neighbouring cells, worked out exactly, are its rivals."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.least_squares import gauss_newton_step
from dsp.notch.fit import LabelFit
from dsp.notch.lattice import HELD

_RIVALS_PER_SIZE, _MAX_FLIPS = 4, 4


@dataclass(frozen=True, eq=False)
class Evidence:
    """For a set of whole cells."""

    strain: float  # the chi-square, beyond noise's share, that fractions of cells would remove
    strain_sigma: float  # its standard deviation under noise alone
    margin: float  # the log-likelihood ratio against the nearest rival, less half the strain
    better: tuple[Reals, Reals] | None  # a rival that beats them: its cells, and its step in pose


def weighed(fit: LabelFit) -> Evidence:
    """Rivals differ in a run of neighbouring cells, and each gets its own best pose."""
    jacobian = fit.pose_slopes
    to_step = gauss_newton_step(jacobian, jacobian)  # from any residual to its step in pose

    def changes(groups: Integers) -> Reals:
        return fit.whitened(fit.lattice.flipped(fit.response, groups))

    def costs(residuals: Reals) -> Reals:
        """Negative log-likelihoods, each after its own step in pose."""
        refitted = (residuals @ jacobian.T * (residuals @ to_step.T)).sum(1)
        return np.asarray(((residuals**2).sum(1) - refitted) / 2)

    free = np.arange(HELD, fit.cells.size - HELD)
    singles = changes(free[:, None])
    rivals, residuals = list(free[:, None]), [fit.target - singles]
    # Sums of single flips ignore how notches interact, but serve to shortlist runs of flips.
    sums = singles
    for size in range(2, _MAX_FLIPS + 1):
        sums = sums[:-1] + singles[size - 1 :]
        likeliest = np.argsort(costs(fit.target - sums))[:_RIVALS_PER_SIZE]
        groups = free[likeliest, None] + np.arange(size)
        rivals += list(groups)
        residuals.append(fit.target - changes(groups))
    all_residuals = np.vstack(residuals)
    llrs = costs(all_residuals) - costs(fit.target[None])
    nearest = int(llrs.argmin())
    rival = fit.cells.copy()
    rival[rivals[nearest]] = 1 - rival[rivals[nearest]]
    better = (rival, to_step @ all_residuals[nearest]) if llrs[nearest] < 0 else None

    # A score test of whole cells against fractions. Under noise alone, the statistic has a mean
    # of about k and a variance of 2k, for k unknowns. Its excess is taken off every ratio.
    relaxed = np.vstack([jacobian, singles])
    score = relaxed @ fit.target
    chi_square = score @ gauss_newton_step(relaxed, score)
    excess_chi_square = max(float(chi_square) - score.size, 0)
    # A fixed coil hardly reaches the outer cells, so little of the excess can be theirs.
    powers = (singles**2).sum(1)
    exposure = np.minimum(2 * powers / (powers.mean() or 1), 1)
    llrs -= excess_chi_square / 2 * np.array([exposure[cells - HELD].max() for cells in rivals])
    return Evidence(excess_chi_square, (2 * score.size) ** 0.5, float(llrs.min()), better)
