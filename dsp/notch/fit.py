"""The cells that explain a scan best, in a fixed number of steps.

Cells are first let be fractions, which makes the problem smooth. A beam search rounds them, and
flips of neighbouring cells, worked out exactly, then mend the result and measure its margin.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.notch.lattice import HELD, LIFT_RANGE, Lattice, Response
from dsp.notch.profile import Profile

# The budget. Crowded notches interact more, and a fixed coil starts from a poorer guess.
_RELAXED_STEPS, _CROWDED_STEPS, _FIXED_COIL_STEPS = 1, 2, 5
_CROWDED_BELOW_MM = 2.0
_BEAM_WIDTH, _BOUND_PASSES = 32, 3
_RIVALS_A_SIZE, _MOST_FLIPS = 4, 4
_SETTLED = 0.1  # the share of the residual's power below which a step in pose is not worth taking
# How far one step is trusted: shift and stretch in mm at the label's end, lift, the coil in mm.
_POSE_SPREADS = np.array([0.3, 0.3, 0.4, 0.5])
_CELL_SPREAD = 0.5


@dataclass(frozen=True)
class Pose:
    """Where the label lies in the scan, and the probe over it."""

    centre_mm: float
    scale: float = 1.0  # reported travel over true
    lift: float = 0.0
    coil_mm: float = 0.0  # a fixed coil's place, from the label's centre


@dataclass(frozen=True, eq=False)
class Evidence:
    """For a set of whole cells."""

    strain: float  # the chi-square, beyond noise's share, that fractions of cells would remove
    strain_sigma: float  # its spread by noise alone
    margin: float  # the least log-likelihood by which they beat a rival, less the strain
    better: tuple[Reals, Reals] | None  # a rival that beats them: its cells, and its step in pose


class Fit:
    """One set of cells at one pose. Gain, offset and drift are solved for and projected out."""

    def __init__(self, lattice: Lattice, profile: Profile, response: Response, pose: Pose) -> None:
        self.lattice, self.profile, self.response, self.pose = lattice, profile, response, pose
        self.cells = response.cells
        self.position_mm = pose.centre_mm + pose.scale * lattice.y_mm
        self.measured = profile.binned(self.position_mm)
        self._basis, triangle = np.linalg.qr(
            np.vstack([self.response.backgrounds, self.response.field]).T
        )
        amounts = self._basis.conj().T @ self.measured
        self.gain = complex(amounts[-1] / triangle[-1, -1])
        self.residual = self.measured - self._basis @ amounts
        self.residual_power = max(float(np.mean(np.abs(self.residual) ** 2)), 1e-30)

    def stepped(self, cells: Reals, step: Reals) -> "Fit":
        """With other cells, and the pose moved by `step`, which is in spreads."""
        pose, spreads = self.pose, _POSE_SPREADS[: step.size]
        shift_mm, stretch_mm, lift, *coil_mm = (np.clip(step, -2, 2) * spreads).tolist()
        pose = replace(
            pose,
            centre_mm=pose.centre_mm + pose.scale * shift_mm,
            scale=pose.scale * (1 + 2 * stretch_mm / self.lattice.settings.span_mm),
            lift=min(max(pose.lift + lift, -LIFT_RANGE), LIFT_RANGE),
            coil_mm=pose.coil_mm + sum(coil_mm),
        )
        response = self.lattice.respond(cells, pose.lift, pose.coil_mm)
        return Fit(self.lattice, self.profile, response, pose)

    @cached_property
    def pose_slopes(self) -> Reals:
        """Whitened, and by the spread: (unknowns, 2 x bins)."""
        lattice, field = self.lattice, self.response.field
        slope = np.gradient(field, lattice.bin_mm)
        slope[1:-1] -= np.diff(slope, 2) / 6  # to fourth order: bins are wide
        stretch = slope * lattice.y_mm * 2 / lattice.settings.span_mm
        slopes = np.vstack([-slope, -stretch, self.response.slopes])
        return np.asarray(self.whitened(slopes) * _POSE_SPREADS[: len(slopes), None])

    def whitened(self, changes: Complexes) -> Reals:
        """Changes of the model's field as real rows, in standard deviations of the residual."""
        changes = changes - (changes @ self._basis.conj()) @ self._basis.T
        return np.asarray(changes * (self.gain * self._per_sigma)).view(np.float64)

    @cached_property
    def target(self) -> Reals:
        """The residual, likewise."""
        return np.asarray(self.residual * self._per_sigma).view(np.float64)

    @property
    def _per_sigma(self) -> float:
        return float(np.sqrt(2 / self.residual_power))


def settle_pose(fit: Fit, most_steps: int) -> Fit:
    for _ in range(most_steps):
        slopes = fit.pose_slopes
        pull = slopes @ fit.target
        step = np.linalg.solve(slopes @ slopes.T + np.eye(len(slopes)), pull)
        if pull @ step < _SETTLED * fit.target.size:
            break
        fit = fit.stepped(fit.cells, step)
    return fit


def fit_cells(lattice: Lattice, profile: Profile, pose: Pose) -> tuple[Fit, Evidence]:
    start = lattice.undecided
    if pose.coil_mm:
        start = lattice.respond(start.cells, pose.lift, pose.coil_mm)
    fit = Fit(lattice, profile, start, pose)
    steps = _CROWDED_STEPS if lattice.settings.pitch_mm < _CROWDED_BELOW_MM else _RELAXED_STEPS
    for _ in range(_FIXED_COIL_STEPS if lattice.settings.probe == "fixed" else steps):
        fit = _relaxed_step(fit)
    fit = settle_pose(_rounded(fit), 1)
    evidence = _weighed(fit)
    if evidence.better:
        fit = fit.stepped(*evidence.better)
        evidence = _weighed(fit)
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


def _weighed(fit: Fit) -> Evidence:
    """Rivals differ in a run of neighbouring cells, and each gets its own best pose."""
    slopes = fit.pose_slopes
    to_step = np.linalg.solve(slopes @ slopes.T + np.eye(len(slopes)), slopes)

    def changes(groups: Integers) -> Reals:
        return fit.whitened(fit.lattice.flipped(fit.response, groups))

    def costs(misses: Reals) -> Reals:
        return (
            np.asarray((misses**2).sum(1) - (misses @ slopes.T * (misses @ to_step.T)).sum(1)) / 2
        )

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
