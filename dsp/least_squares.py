"""The step that the line, notch and uwb fits share."""

import numpy as np

from dsp.arrays import Reals


def gauss_newton_step(jacobian: Reals, descent: Reals) -> Reals:
    """(J J' + I)^-1 `descent`: a step of least squares under a Gaussian prior.

    J is (unknowns, data). Data are in standard deviations of the noise and unknowns in those of
    their priors, so the prior adds the identity. `descent` is J r for the residual r, less the
    unknowns' distance from their priors' means.
    """
    curvature = jacobian @ jacobian.T
    curvature.flat[:: len(curvature) + 1] += 1
    return np.linalg.solve(curvature, descent)
