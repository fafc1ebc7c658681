"""The cells that explain a scan best, in a fixed number of steps.

Cells are first let be fractions, which makes the problem smooth. A beam search rounds them, and
the likeliest rival then gets one chance to take their place.
"""

import numpy as np

from dsp.arrays import Reals
from dsp.notch.evidence import Evidence, weighed
from dsp.notch.fit import Fit, Pose, settle_pose
from dsp.notch.lattice import HELD, Lattice
from dsp.notch.profile import Profile

# The budget. Crowded notches interact more, and a fixed coil starts from a poorer guess.
_RELAXED_STEPS, _CROWDED_STEPS, _FIXED_COIL_STEPS = 1, 2, 5
_CROWDED_BELOW_MM = 2.0
_BEAM_WIDTH, _BOUND_PASSES = 32, 3
_CELL_SPREAD = 0.5


def fit_cells(lattice: Lattice, profile: Profile, pose: Pose) -> tuple[Fit, Evidence]:
    start = lattice.undecided
    if pose.coil_mm:
        start = lattice.respond(start.cells, pose.lift, pose.coil_mm)
    fit = Fit(lattice, profile, start, pose)
    steps = _CROWDED_STEPS if lattice.settings.pitch_mm < _CROWDED_BELOW_MM else _RELAXED_STEPS
    for _ in range(_FIXED_COIL_STEPS if lattice.settings.probe == "fixed" else steps):
        fit = _relaxed_step(fit)
    fit = settle_pose(_rounded(fit), 1)
    evidence = weighed(fit)
    if evidence.better:
        fit = fit.stepped(*evidence.better)
        evidence = weighed(fit)
    return fit, evidence


def _normal_equations(fit: Fit) -> tuple[Reals, Reals, int]:
    """For a step in the pose and then the free cells; with the number of unknowns in the pose."""
    pose_slopes = fit.pose_slopes
    posed = len(pose_slopes)
    slopes = np.vstack([pose_slopes, fit.whitened(fit.lattice.by_cell(fit.response)[HELD:-HELD])])
    prior = np.r_[np.ones(posed), np.full(len(slopes) - posed, _CELL_SPREAD**-2)]
    pull = slopes @ fit.target
    pull[posed:] += (0.5 - fit.cells[HELD:-HELD]) / _CELL_SPREAD**2
    return slopes @ slopes.T + np.diag(prior), pull, posed


def _relaxed_step(fit: Fit) -> Fit:
    """Gauss-Newton, with the cells kept between 0 and 1 by a few passes of an active set."""
    normal, pull, posed = _normal_equations(fit)
    lowest = np.r_[np.full(posed, -np.inf), -fit.cells[HELD:-HELD]]
    highest = np.r_[np.full(posed, np.inf), 1 - fit.cells[HELD:-HELD]]
    step = np.zeros(pull.size)
    for _ in range(_BOUND_PASSES):
        downhill = pull - normal @ step
        free = ~(((step <= lowest) & (downhill < 0)) | ((step >= highest) & (downhill > 0)))
        step[free] += np.linalg.solve(normal[np.ix_(free, free)], downhill[free])
        step = np.clip(step, lowest, highest)
    return fit.stepped(fit.cells + np.pad(step[posed:], HELD), step[:posed])


def _rounded(fit: Fit) -> Fit:
    """A beam search on the linearised problem. The prior costs a 0 and a 1 the same."""
    normal, pull, posed = _normal_equations(fit)
    lower = np.linalg.cholesky(normal)
    aim = np.linalg.solve(lower, pull) + lower[posed:].T @ fit.cells[HELD:-HELD]
    # Row k of the triangle involves unknowns k and up, so cells are decided from the last.
    misses, costs, chosen = aim[None], np.zeros(1), np.zeros((1, pull.size))
    for k in range(pull.size - 1, posed - 1, -1):
        costs = np.concatenate(
            [costs + misses[:, k] ** 2, costs + (misses[:, k] - lower[k, k]) ** 2]
        )
        best = np.argsort(costs)[:_BEAM_WIDTH]
        cut, parent = np.divmod(best, len(misses))
        costs, chosen = costs[best], chosen[parent]
        misses = misses[parent] - cut[:, None] * lower[k]
        chosen[:, k] = cut
    step = np.linalg.solve(lower[:posed, :posed].T, misses[0, :posed])
    return fit.stepped(np.r_[1, 0, chosen[0, posed:], 0, 1], step)
