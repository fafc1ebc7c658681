"""A feed between the ground and the metal: a coaxial probe, or a microstrip that meets an edge.

It is one more basis function: 1 A that rises evenly through the substrate, spread over the cells
round the feed, and leaves its charge in them. Such a current couples to TM waves alone.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.antenna.mesh import Mesh
from dsp.antenna.shape import Shape
from dsp.antenna.stack import Stack
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError
from dsp.free_space import IMPEDANCE_OHM, WAVENUMBER_PER_HZ

_STRIP_MEAN_DISTANCE = math.exp(-1.5)  # of a thin strip from itself, in widths


class Probe(NamedTuple):
    centre_m: tuple[float, float]  # from the grid's corner
    breadth_m: float  # along y, over which its current enters the metal
    mean_distance_m: float  # the geometric mean distance of its cross-section from itself
    name: str


def coaxial_probe(shape: Shape, offset_m: float, diameter_m: float) -> Probe:
    """On a rectangle's centre line, `offset_m` from its middle."""
    length_m, width_m = shape.size_m
    if not (abs(offset_m) <= length_m / 2 and diameter_m <= min(length_m, width_m) / 4):
        raise InputError("the probe must lie on the patch, and be under a quarter as wide")
    return Probe((length_m / 2 + offset_m, width_m / 2), 0.0, diameter_m / 2, "probe")


def edge_feed(shape: Shape, stack: Stack, strip_m: float) -> Probe:
    """A microstrip at the middle of a rectangle's edge, as a sheet of current of its width.

    Its fringing field makes the strip act about one substrate height wider on each side.
    """
    length_m, width_m = shape.size_m
    if not strip_m <= width_m / 3:
        raise InputError("the microstrip must be at most a third as wide as the patch")
    effective_m = strip_m + 2 * stack.substrate[-1].height_m
    return Probe((length_m, width_m / 2), strip_m, _STRIP_MEAN_DISTANCE * effective_m, "edge")


class ProbedMesh(Mesh):
    """The probe's current is the last unknown, and its foot is the gap."""

    def __init__(self, shape: Shape, stack: Stack, probe: Probe) -> None:
        if len(stack.substrate) > 1:
            raise InputError("a probe or an edge feed needs a substrate of one layer")
        super().__init__(shape, stack)
        self.probe = probe
        # The share of the probe's current in each column of cells, and in each row.
        self._shares = [
            _shares(cells, centre_m / cell_m, breadth_m / cell_m)
            for cells, cell_m, centre_m, breadth_m in zip(
                shape.metal.shape, shape.cell_m, probe.centre_m, (0, probe.breadth_m), strict=True
            )
        ]

    def with_stack(self, stack: Stack) -> "ProbedMesh":
        return ProbedMesh(self.shape, stack, self.probe)

    def matrix(self, frequency_hz: complex, currents: float = 1, charges: float = 1) -> Complexes:
        k0 = frequency_hz * WAVENUMBER_PER_HZ
        mutual, own = self.transformed(k0, lambda k: self.stack.probe_response(k0, k)[1:])
        potential = self._at_cells(mutual)
        # A rooftop takes charge from its cell and leaves it in the next.
        border = [
            np.diff(potential, axis=axis)[joint] for axis, joint in enumerate(self.shape.joints)
        ]
        matrix = np.pad(super().matrix(frequency_hz, currents, charges), (0, 1))
        matrix[-1, :-1] = matrix[:-1, -1] = np.concatenate(border)
        # The real probe is thinner than the cells. Between two plates, that adds an inductance of
        # μh/2π times the logarithm of the ratio of their geometric mean distances.
        log_ratio = self._over_probe(np.log(self.distances_m / self.probe.mean_distance_m))
        reactance_ohm = k0 * IMPEDANCE_OHM * self.stack.substrate[0].height_m / (2 * np.pi)
        matrix[-1, -1] = self._over_probe(own) + 1j * reactance_ohm * log_ratio
        return matrix

    def gap_volts(self) -> Reals:
        return np.append(np.zeros(self.unknowns), 1.0)

    def spectrum(self, amps: Complexes, wavenumbers: Reals, k0: float = 0.0) -> Complexes:
        """The probe counts as the current along the board that has the same field above it."""
        footprint = self.stack.probe_response(k0, np.hypot(*wavenumbers) + 0j)[0]
        for shares, cell_m, wavenumber in zip(
            self._shares, self.shape.cell_m, wavenumbers, strict=True
        ):
            phase = wavenumber * cell_m
            places = np.arange(shares.size) - (shares.size - 1) / 2
            footprint *= np.sinc(phase / (2 * np.pi)) * (
                np.exp(1j * np.outer(phase, places)) @ shares
            )
        return np.asarray(
            super().spectrum(amps, wavenumbers) - 1j * wavenumbers * footprint * amps[-1]
        )

    def _at_cells(self, kernel: Complexes | Reals) -> Complexes:
        """A function of distance, averaged over each cell and over the probe's footprint."""
        windows = sliding_window_view(self.between_cells(kernel), self.shape.metal.shape)
        return np.asarray(windows @ self._shares[1][::-1] @ self._shares[0][::-1])

    def _over_probe(self, kernel: Complexes | Reals) -> complex:
        return complex(self._shares[0] @ self._at_cells(kernel) @ self._shares[1])


def _shares(cells: int, centre: float, breadth: float) -> Reals:
    """All in cells. A narrow feed is shared by the two nearest, which keeps its centre in place."""
    half = max(breadth, 1) / 2
    covered = np.diff(np.clip(np.arange(cells + 1), centre - half, centre + half))
    return np.asarray(covered / covered.sum())
