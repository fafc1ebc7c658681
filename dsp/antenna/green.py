"""The stack's two Green's functions against distance, by Sommerfeld integrals.

The path leaves the real axis on a half ellipse, over the branch point and every surface-wave pole.
Past them J0 is split into two Hankel functions, and each follows a ray on which it dies away. So
nothing is cut off and no asymptote is subtracted, however thin a layer is.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import hankel1, jv

from dsp.antenna.quadrature import panel_rule
from dsp.antenna.stack import Stack
from dsp.arrays import Complexes, Reals

Spectra = Callable[[Complexes], Complexes]  # from (wavenumbers,) to (functions, wavenumbers)

_PATH_FREQUENCY_RATIO = 1.3  # nearby frequencies share a path, and so its Bessel functions
_RAY_STEP = 0.25  # in the logarithm of distance along a ray
_SAMPLE_GROWTH = 1.12
_MAX_GROWTH = 6.0  # J0 grows as exp(the arc's height times distance), which costs digits


class _Path(NamedTuple):
    wavenumbers: Complexes  # (nodes,)
    distances_m: Reals  # (samples,)
    transform: Complexes  # (samples, nodes): from a spectrum to distance times its Green's function


def green_functions(
    stack: Stack, k0: complex, distances_m: Reals, nearest_m: float, farthest_m: float
) -> Complexes:
    """Shape (2, ...): between currents, in ohm/m², and between charges, in ohm.

    Nothing changes on a scale finer than `nearest_m` but the 1/distance singularity.
    """

    def spectra(wavenumbers: Complexes) -> Complexes:
        # The mixed-potential form: the vector potential's kernel, then the scalar potential's.
        te, tm = stack.response(k0, wavenumbers / k0).impedance_ohm
        return np.stack([te, (tm - te) / wavenumbers**2])

    return sommerfeld_integrals(spectra, stack, k0, distances_m, nearest_m, farthest_m)


def sommerfeld_integrals(
    spectra: Spectra,
    stack: Stack,
    k0: complex,
    distances_m: Reals,
    nearest_m: float,
    farthest_m: float,
) -> Complexes:
    """The Hankel transform (1/2π) ∫ F(k) J0(kr) k dk of each spectrum F, at each distance r.

    It is worked out at a few distances and splined, after multiplying by r to make it smooth.
    """
    path = _path(
        _path_wavenumber(abs(k0)), stack.highest_index, nearest_m, farthest_m, stack.height_m
    )
    spline = CubicSpline(path.distances_m, spectra(path.wavenumbers) @ path.transform.T, axis=1)
    return np.asarray(spline(distances_m) / distances_m)


def clears_poles(stack: Stack, k0: complex, farthest_m: float) -> bool:
    """A decaying oscillation lifts the poles towards the path. Are they still well below it?"""
    end, height = _arc(_path_wavenumber(abs(k0)), stack.highest_index, farthest_m)
    poles = k0 * np.array([1, stack.highest_index])
    return bool((np.hypot(2 * poles.real / end - 1, poles.imag / (0.85 * height)) < 1).all())


def _path_wavenumber(k0: float) -> float:
    return float(_PATH_FREQUENCY_RATIO ** math.ceil(math.log(k0, _PATH_FREQUENCY_RATIO)))


def _arc(k0: float, index: float, farthest_m: float) -> tuple[float, float]:
    end = (0.5 + 1.5 * index) * k0
    return end, min(end / 2, _MAX_GROWTH / farthest_m)


@lru_cache(maxsize=8)
def _path(k0: float, index: float, nearest_m: float, farthest_m: float, depth_m: float) -> _Path:
    end, height = _arc(k0, index, farthest_m)
    distances_m = _sample_distances(nearest_m, farthest_m, 0.15 / (index * k0))
    # The arc takes Gauss panels. A ray, at 45°, takes the trapezium rule in log distance.
    panels = 4 + math.ceil(end * (1 / min(height, k0) + depth_m))
    angle, angle_step = panel_rule(np.linspace(0, np.pi, panels + 1), 10)
    arc = end / 2 * (1 - np.cos(angle)) + 1j * height * np.sin(angle)
    arc_step = (end / 2 * np.sin(angle) + 1j * height * np.cos(angle)) * angle_step
    along = np.exp(np.arange(math.log(1e-10 * end), math.log(40 / nearest_m), _RAY_STEP))
    along = along * np.exp(0.25j * np.pi)
    ray = end + along
    argument = np.outer(distances_m, ray)
    # J0 = (H0⁽¹⁾ + H0⁽²⁾) / 2. The second, on the mirrored ray, is the first one's conjugate.
    significant = argument.imag < 40
    ray_weights = np.zeros_like(argument)
    ray_weights[significant] = hankel1(0, argument[significant])
    ray_weights *= ray * along * _RAY_STEP / 2
    arc_weights = jv(0, np.outer(distances_m, arc)) * arc * arc_step
    transform: Complexes = np.hstack([arc_weights, ray_weights, ray_weights.conj()])
    transform *= distances_m[:, None] / (2 * np.pi)
    return _Path(np.concatenate([arc, ray, ray.conj()]), distances_m, transform)


def _sample_distances(nearest_m: float, farthest_m: float, longest_step_m: float) -> Reals:
    distances_m = [nearest_m]
    while (last := distances_m[-1]) < farthest_m:
        distances_m.append(min(last * _SAMPLE_GROWTH, last + longest_step_m))
    return np.array(distances_m)
