"""One set of cells fitted to a scan, and steps in its pose."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.least_squares import gauss_newton_step
from dsp.notch.lattice import LIFT_RANGE, LabelResponse, Lattice
from dsp.notch.profile import ScanProfile

_MIN_IMPROVEMENT = 0.1  # of the residual's power: a step in pose that promises less is not taken
# The standard deviations of the prior on one step in pose.
_POSE_SDS = np.array(
    [
        0.3,  # shift, in mm
        0.3,  # stretch, in mm at the label's end
        0.4,  # lift, the logarithm of the lift-off
        0.5,  # a fixed coil's place, in mm
    ]
)


@dataclass(frozen=True)
class Pose:
    """Where the label lies in the scan, and the probe over it."""

    centre_mm: float
    scale: float = 1.0  # reported travel over true
    lift: float = 0.0
    coil_mm: float = 0.0  # a fixed coil's place, from the label's centre


class LabelFit:
    """One set of cells at one pose.

    The complex gain, offset and drift are linear, so a QR factorisation solves for them and
    projects them out of the residual and of every derivative (variable projection).
    """

    def __init__(
        self, lattice: Lattice, profile: ScanProfile, response: LabelResponse, pose: Pose
    ) -> None:
        self.lattice, self.profile, self.response, self.pose = lattice, profile, response, pose
        self.cells = response.cells
        self.position_mm = pose.centre_mm + pose.scale * lattice.y_mm
        self.measured = profile.binned(self.position_mm)
        self._basis, triangle = np.linalg.qr(
            np.vstack([self.response.backgrounds, self.response.field]).T
        )
        coefficients = self._basis.conj().T @ self.measured
        self.gain = complex(coefficients[-1] / triangle[-1, -1])
        self.residual = self.measured - self._basis @ coefficients
        self.residual_power = max(float(np.mean(np.abs(self.residual) ** 2)), 1e-30)

    def stepped(self, cells: Reals, step: Reals) -> "LabelFit":
        """With other cells, and the pose moved by `step`, which is in standard deviations."""
        pose, sds = self.pose, _POSE_SDS[: step.size]
        shift_mm, stretch_mm, lift, *coil_mm = (np.clip(step, -2, 2) * sds).tolist()
        pose = replace(
            pose,
            centre_mm=pose.centre_mm + pose.scale * shift_mm,
            scale=pose.scale * (1 + 2 * stretch_mm / self.lattice.settings.span_mm),
            lift=min(max(pose.lift + lift, -LIFT_RANGE), LIFT_RANGE),
            coil_mm=pose.coil_mm + sum(coil_mm),
        )
        response = self.lattice.respond(cells, pose.lift, pose.coil_mm)
        return LabelFit(self.lattice, self.profile, response, pose)

    @cached_property
    def pose_slopes(self) -> Reals:
        """The whitened Jacobian, for a standard deviation of each unknown: (unknowns, 2 x bins)."""
        lattice, field = self.lattice, self.response.field
        slope = np.gradient(field, lattice.bin_mm)
        slope[1:-1] -= np.diff(slope, 2) / 6  # to fourth order: bins are wide
        stretch = slope * lattice.y_mm * 2 / lattice.settings.span_mm
        slopes = np.vstack([-slope, -stretch, self.response.slopes])
        return np.asarray(self.whitened(slopes) * _POSE_SDS[: len(slopes), None])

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


def settle_pose(fit: LabelFit, most_steps: int) -> LabelFit:
    """Gauss-Newton on the pose alone."""
    for _ in range(most_steps):
        jacobian = fit.pose_slopes
        descent = jacobian @ fit.target
        step = gauss_newton_step(jacobian, descent)
        if descent @ step < _MIN_IMPROVEMENT * fit.target.size:
            break
        fit = fit.stepped(fit.cells, step)
    return fit
