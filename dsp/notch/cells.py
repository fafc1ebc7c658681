"""The cells that explain a scan best, in a fixed number of steps.

This is binary least squares. Cells are first relaxed to fractions, which makes the problem smooth.
A beam search rounds them, and the likeliest rival then gets one chance to take their place.
"""

import numpy as np

from dsp.arrays import Reals
from dsp.notch.evidence import Evidence, weighed
from dsp.notch.fit import LabelFit, Pose, settle_pose
from dsp.notch.lattice import HELD, Lattice
from dsp.notch.profile import ScanProfile

# The budget. Crowded notches interact more, and a fixed coil starts from a poorer guess.
_RELAXED_STEPS, _CROWDED_STEPS, _FIXED_COIL_STEPS = 1, 2, 5
_CROWDED_BELOW_MM = 2.0
_BEAM_WIDTH, _BOUND_PASSES = 32, 3
_CELL_SD = 0.5  # of a relaxed cell's prior, whose mean is a half


def fit_cells(lattice: Lattice, profile: ScanProfile, pose: Pose) -> tuple[LabelFit, Evidence]:
    start = lattice.undecided
    if pose.coil_mm:
        start = lattice.respond(start.cells, pose.lift, pose.coil_mm)
    fit = LabelFit(lattice, profile, start, pose)
    steps = _CROWDED_STEPS if lattice.settings.pitch_mm < _CROWDED_BELOW_MM else _RELAXED_STEPS
    for _ in range(_FIXED_COIL_STEPS if lattice.settings.probe == "fixed" else steps):
        fit = _relaxed_step(fit)
    fit = settle_pose(_rounded(fit), most_steps=1)
    evidence = weighed(fit)
    if evidence.better:
        fit = fit.stepped(*evidence.better)
        evidence = weighed(fit)
    return fit, evidence


def _normal_equations(fit: LabelFit) -> tuple[Reals, Reals, int]:
    """H and g of H step = g, for the pose and then the free cells; and the pose's size."""
    pose_jacobian = fit.pose_slopes
    pose_count = len(pose_jacobian)
    cell_jacobian = fit.whitened(fit.lattice.by_cell(fit.response)[HELD:-HELD])
    jacobian = np.vstack([pose_jacobian, cell_jacobian])
    precision = np.r_[np.ones(pose_count), np.full(len(cell_jacobian), _CELL_SD**-2)]
    descent = jacobian @ fit.target
    descent[pose_count:] += (0.5 - fit.cells[HELD:-HELD]) / _CELL_SD**2
    return jacobian @ jacobian.T + np.diag(precision), descent, pose_count


def _relaxed_step(fit: LabelFit) -> LabelFit:
    """Gauss-Newton, with the cells kept between 0 and 1 by a few passes of an active set."""
    normal, descent, pose_count = _normal_equations(fit)
    min_step = np.r_[np.full(pose_count, -np.inf), -fit.cells[HELD:-HELD]]
    max_step = np.r_[np.full(pose_count, np.inf), 1 - fit.cells[HELD:-HELD]]
    step = np.zeros(descent.size)
    for _ in range(_BOUND_PASSES):
        downhill = descent - normal @ step
        free = ~(((step <= min_step) & (downhill < 0)) | ((step >= max_step) & (downhill > 0)))
        step[free] += np.linalg.solve(normal[np.ix_(free, free)], downhill[free])
        step = np.clip(step, min_step, max_step)
    return fit.stepped(fit.cells + np.pad(step[pose_count:], HELD), step[:pose_count])


def _rounded(fit: LabelFit) -> LabelFit:
    """A beam search (the M-algorithm) on the linearised problem.

    With the Cholesky factor H = L L', the cost is |target - L' x|^2, where x is the step in pose
    and then the cells. The prior costs a 0 and a 1 the same.
    """
    normal, descent, pose_count = _normal_equations(fit)
    lower = np.linalg.cholesky(normal)
    target = np.linalg.solve(lower, descent) + lower[pose_count:].T @ fit.cells[HELD:-HELD]
    # Row k of L' involves unknowns k and up, so cells are decided from the last.
    residuals, costs, chosen = target[None], np.zeros(1), np.zeros((1, descent.size))
    for k in range(descent.size - 1, pose_count - 1, -1):
        costs = np.concatenate(
            [costs + residuals[:, k] ** 2, costs + (residuals[:, k] - lower[k, k]) ** 2]
        )
        best = np.argsort(costs)[:_BEAM_WIDTH]
        cut, parent = np.divmod(best, len(residuals))
        costs, chosen = costs[best], chosen[parent]
        residuals = residuals[parent] - cut[:, None] * lower[k]
        chosen[:, k] = cut
    # The pose is continuous, so it takes up all of the rows that remain.
    step = np.linalg.solve(lower[:pose_count, :pose_count].T, residuals[0, :pose_count])
    return fit.stepped(np.r_[1, 0, chosen[0, pose_count:], 0, 1], step)
