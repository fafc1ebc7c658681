"""How sure a set of cells is: flips of neighbouring cells, worked out exactly, are its rivals."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Integers, Reals
from dsp.notch.fit import Fit
from dsp.notch.lattice import HELD

_RIVALS_A_SIZE, _MOST_FLIPS = 4, 4


@dataclass(frozen=True, eq=False)
class Evidence:
    """For a set of whole cells."""

    strain: float  # the chi-square, beyond noise's share, that fractions of cells would remove
    strain_sigma: float  # its spread by noise alone
    margin: float  # the least log-likelihood by which they beat a rival, less the strain
    better: tuple[Reals, Reals] | None  # a rival that beats them: its cells, and its step in pose


def weighed(fit: Fit) -> Evidence:
    """Rivals differ in a run of neighbouring cells, and each gets its own best pose."""
    slopes = fit.pose_slopes
    to_step = np.linalg.solve(slopes @ slopes.T + np.eye(len(slopes)), slopes)

    def changes(groups: Integers) -> Reals:
        return fit.whitened(fit.lattice.flipped(fit.response, groups))

    def costs(misses: Reals) -> Reals:
        refitted = (misses @ slopes.T * (misses @ to_step.T)).sum(1)
        return np.asarray(((misses**2).sum(1) - refitted) / 2)

    free = np.arange(HELD, fit.cells.size - HELD)
    singles = changes(free[:, None])
    rivals, misses = list(free[:, None]), [fit.target - singles]
    # Sums of single flips ignore how notches interact, but serve to shortlist runs of flips.
    sums = singles
    for size in range(2, _MOST_FLIPS + 1):
        sums = sums[:-1] + singles[size - 1 :]
        likeliest = np.argsort(costs(fit.target - sums))[:_RIVALS_A_SIZE]
        groups = free[likeliest, None] + np.arange(size)
        rivals += list(groups)
        misses.append(fit.target - changes(groups))
    all_misses = np.vstack(misses)
    margins = costs(all_misses) - costs(fit.target[None])
    nearest = int(margins.argmin())
    rival = fit.cells.copy()
    rival[rivals[nearest]] = 1 - rival[rivals[nearest]]
    better = (rival, to_step @ all_misses[nearest]) if margins[nearest] < 0 else None

    loosened = np.vstack([slopes, singles])
    pull = loosened @ fit.target
    chi_square = pull @ np.linalg.solve(loosened @ loosened.T + np.eye(pull.size), pull)
    strain = max(float(chi_square) - pull.size, 0)
    # A fixed coil hardly reaches the outer cells, so little of the strain can be theirs.
    powers = (singles**2).sum(1)
    exposure = np.minimum(2 * powers / (powers.mean() or 1), 1)
    margins -= strain / 2 * np.array([exposure[cells - HELD].max() for cells in rivals])
    return Evidence(strain, (2 * pull.size) ** 0.5, float(margins.min()), better)
