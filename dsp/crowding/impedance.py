"""The impedance matrix of dipoles that each carry a sinusoidal current.

Such a dipole's field is exactly that of three point sources, at its tips and its middle. A mutual
impedance is that field, weighted by the other dipole's current and summed along it.

Two of the paper's equations are corrected: (21) has the wrong sign, and (3) needs |s| for s.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import sici

from dsp.arrays import Complexes, Reals
from dsp.crowding.geometry import Dipole, DipoleLayout, Pairs, pair_indices, pairs_of
from dsp.errors import InputError
from dsp.free_space import IMPEDANCE_OHM, LIGHT_M_S, WAVENUMBER_PER_HZ

# Near a whole wavelength the assumed current vanishes at the feed, and impedances are infinite.
WAVELENGTHS_LONG = 0.05, 0.75

_SOURCES = np.array([1.0, -1.0, 0.0])
_NEAR_FIELD = 0.35  # half lengths of clearance, within which the even rule is not enough
_PAIRS_AT_ONCE = 320  # small enough to stay in the cache
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _WEIGHTS = (_NODES[:, None] + 1) / 2, _WEIGHTS[:, None] / 2
_EVEN_RULE = np.vstack([-_NODES, _NODES]), np.vstack([_WEIGHTS, _WEIGHTS])


def self_impedance(dipole: Dipole, frequency_hz: float) -> complex:
    """The induced-EMF method's closed form in sine and cosine integrals, referred to the feed."""
    phase = 2 * _half_phase(dipole, frequency_hz)
    radius_term = phase / 2 * (dipole.diameter_m / dipole.length_m) ** 2
    (si, si2, _), (ci, ci2, ci_wire) = (v.tolist() for v in sici([phase, 2 * phase, radius_term]))
    sin, cos, euler = math.sin(phase), math.cos(phase), np.euler_gamma
    resistance = 2 * (euler + math.log(phase) - ci) + sin * (si2 - 2 * si)
    resistance += cos * (euler + math.log(phase / 2) + ci2 - 2 * ci)
    reactance = 2 * si + cos * (2 * si - si2) - sin * (2 * ci - ci2 - ci_wire)
    return complex(resistance, reactance) * IMPEDANCE_OHM / (4 * math.pi * math.sin(phase / 2) ** 2)


class Coupling:
    """One layout or a batch of them, checked once and then asked at any frequency."""

    def __init__(self, layout: DipoleLayout, dipole: Dipole, names: Sequence[str] = ()) -> None:
        self.layout = layout
        self.dipole = dipole
        self._pairs = pairs_of(layout, dipole)
        clearance = self._pairs.clearance()
        self._near = np.flatnonzero(clearance < _NEAR_FIELD)
        self.least_clearance_m = float(clearance.min(initial=np.inf)) * dipole.length_m / 2
        if not self.least_clearance_m > dipole.diameter_m:
            touching = np.flatnonzero(~(clearance * dipole.length_m / 2 > dipole.diameter_m))
            first, second = (at[touching[0] % len(at)] for at in pair_indices(layout.size))
            one, other = (names[at] if names else at + 1 for at in (first, second))
            more = f", as do {len(touching) - 1} more pairs" if len(touching) > 1 else ""
            raise InputError(f"dipoles {one} and {other} touch or cross{more}")

    def matrix(self, frequency_hz: float) -> Complexes:
        """In ohm, shape (..., dipoles, dipoles)."""
        phase = _half_phase(self.dipole, frequency_hz)
        mutual = np.empty(len(self._pairs.cos), dtype=complex)
        for start in range(0, len(mutual), _PAIRS_AT_ONCE):
            chosen = slice(start, start + _PAIRS_AT_ONCE)
            mutual[chosen] = _mutual(self._pairs.take(chosen), phase, *_EVEN_RULE)
        for start in range(0, len(self._near), _PAIRS_AT_ONCE // 6):
            near = self._near[start : start + _PAIRS_AT_ONCE // 6]
            pairs = self._pairs.take(near)
            mutual[near] = _mutual(pairs, phase, *_graded_rule(pairs))
        batch, count = self.layout.axes.shape[:-2], self.layout.size
        first, second = pair_indices(count)
        matrix = np.full((*batch, count, count), self_impedance(self.dipole, frequency_hz))
        matrix[..., first, second] = matrix[..., second, first] = mutual.reshape(*batch, len(first))
        return matrix


def _half_phase(dipole: Dipole, frequency_hz: float) -> float:
    wavelengths = dipole.length_m * frequency_hz / LIGHT_M_S
    least, most = WAVELENGTHS_LONG
    if not least <= wavelengths <= most:
        raise InputError(
            f"at {frequency_hz / 1e6:g} MHz the dipole is {wavelengths:.3g} wavelengths long;"
            f" the method holds from {least} to {most}"
        )
    return frequency_hz * WAVENUMBER_PER_HZ * dipole.length_m / 2


def _mutual(pairs: Pairs, phase: float, along: Reals, weights: Reals) -> Complexes:
    """`along` and `weights` are a rule over the second dipole, shape (nodes, pairs or 1).

    Z21 = -jη / (4π sin² kh) ∫ E(s) sin k(h - |s|) ds. E is the field along the second dipole of
    the first one's three spherical waves exp(-jkR) / R, with weights 1, 1 and -2 cos kh.
    """
    side = pairs.side + pairs.sin * along
    # The floor keeps 0/0 off the axis beyond the tips, where the radial field vanishes.
    radius_squared = side * side + (pairs.miss_squared + 1e-20)
    height = pairs.height + pairs.cos * along - _SOURCES[:, None, None]
    distance = np.sqrt(height * height + radius_squared)
    integrand = (height * (side * pairs.sin / radius_squared) - pairs.cos) / distance
    integrand[2] *= -2 * math.cos(phase)
    integrand *= weights * np.sin(phase * (1 - abs(along)))
    distance *= phase
    real = np.einsum("snp,snp->p", integrand, np.sin(distance))
    imaginary = np.einsum("snp,snp->p", integrand, np.cos(distance))
    scale = -IMPEDANCE_OHM / (4 * math.pi * math.sin(phase) ** 2)
    return np.asarray(scale * (real + 1j * imaginary))


def _graded_rule(pairs: Pairs) -> tuple[Reals, Reals]:
    """Nodes that crowd towards each place where the first dipole's field may peak."""
    marks = np.empty((7, len(pairs.cos)))
    marks[:3], marks[3:6] = _SOURCES[:, None], pairs.facing(_SOURCES[:, None])
    marks[6] = pairs.nearest()
    marks.sort(axis=0)
    # Each stretch is worked from both ends to its middle, by Gauss's rule after a sinh
    # substitution, which flattens the 1/R peak.
    ends = np.concatenate([marks[:-1], marks[1:]])[:, None]
    half = (marks[1:] - marks[:-1]) / 2
    half = np.concatenate([half, -half])[:, None]
    width = pairs.distance(ends)
    limit = np.arcsinh(half / width)
    u = limit * _NODES
    along, weights = ends + width * np.sinh(u), width * abs(limit) * np.cosh(u) * _WEIGHTS
    return along.reshape(-1, len(pairs.cos)), weights.reshape(-1, len(pairs.cos))
