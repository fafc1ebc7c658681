"""Rooftop functions on a shape, their impedance matrix, and the voltages that drive them.

A rooftop carries 1 A from a cell into the next. Those along x are numbered first.
"""

import math

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from dsp.antenna.green import Spectra, green_functions, sommerfeld_integrals
from dsp.antenna.quadrature import graded_edges, panel_rule
from dsp.antenna.shape import Shape
from dsp.antenna.stack import Stack
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError
from dsp.free_space import WAVENUMBER_PER_HZ

_ORDER = 5
_ROWS_AT_ONCE = 128


def bytes_needed(shape: Shape, times: tuple[int, int]) -> int:
    """To solve `shape.split(times)`: the matrix, and the Green's functions over the whole grid."""
    nodes = (
        _ORDER * (cells * cut + 25) for cells, cut in zip(shape.metal.shape, times, strict=True)
    )
    return 17 * shape.unknowns(times) ** 2 + 100 * int(math.prod(nodes))


class Mesh:
    def __init__(self, shape: Shape, stack: Stack) -> None:
        self.shape = shape
        self.stack = stack
        self.diagonal_m = math.hypot(*shape.size_m)
        self._joints = shape.joints
        self._places = [np.argwhere(joint) for joint in self._joints]
        self.unknowns = shape.unknowns()
        self._nearest_m = 0.01 * min(*shape.cell_m, *(layer.height_m for layer in stack.layers))
        (x_m, self._pulse_x, self._rooftop_x), (y_m, self._pulse_y, self._rooftop_y) = (
            _averaging(cells, cell_m, self._nearest_m / 100)
            for cells, cell_m in zip(shape.metal.shape, shape.cell_m, strict=True)
        )
        self.distances_m = np.hypot(x_m[:, None], y_m)

    def with_stack(self, stack: Stack) -> "Mesh":
        return Mesh(self.shape, stack)

    def transformed(self, k0: complex, spectra: Spectra) -> Complexes:
        """Functions of the wavenumber along the board, as functions of `distances_m`."""
        return sommerfeld_integrals(
            spectra, self.stack, k0, self.distances_m, self._nearest_m, self.diagonal_m
        )

    def between_cells(self, kernel: Complexes | Reals) -> Complexes:
        """A function of `distances_m`, averaged over two cells: a table by their offset."""
        return _mirrored(self._pulse_x @ kernel @ self._pulse_y.T + 0j)

    def matrix(self, frequency_hz: complex, currents: float = 1, charges: float = 1) -> Complexes:
        """In ohm. `currents` and `charges` weigh its inductive and its capacitive part.

        This is Galerkin's method on the mixed-potential integral equation.
        An entry depends only on the offset between two rooftops, so it is looked up in a table.
        """
        k0 = frequency_hz * WAVENUMBER_PER_HZ
        of_current, of_charge = green_functions(
            self.stack, k0, self.distances_m, self._nearest_m, self.diagonal_m
        )
        cell_x_m, cell_y_m = self.shape.cell_m
        along = (
            _mirrored(self._rooftop_x @ of_current @ self._pulse_y.T) * cell_x_m**2 * currents,
            _mirrored(self._pulse_x @ of_current @ self._rooftop_y.T) * cell_y_m**2 * currents,
        )
        # The metal's loss is its surface impedance times the overlap of two rooftops.
        overlaps = np.array([1, 4, 1]) / 6 * self.stack.surface_impedance_ohm(k0) * currents
        for axis, table in enumerate(along):
            if self.shape.metal.shape[axis] > 1:
                line = np.moveaxis(table, axis, 1)[table.shape[1 - axis] // 2]
                squares = self.shape.cell_m[axis] / self.shape.cell_m[1 - axis]
                line[line.size // 2 - 1 : line.size // 2 + 2] += overlaps * squares
        between_cells = self.between_cells(of_charge) * charges
        keys = [places @ (between_cells.shape[1], 1) for places in self._places]
        starts = 0, len(keys[0])
        matrix = np.empty((self.unknowns, self.unknowns), dtype=complex)
        for tested, source in np.ndindex(2, 2):
            # Each rooftop takes charge from its cell and leaves it in the next.
            table = between_cells - np.roll(between_cells, -1, axis=tested)
            table = table - np.roll(table, 1, axis=source)
            if tested == source:
                table += along[source]
            columns = slice(starts[source], starts[source] + len(keys[source]))
            for first in range(0, len(keys[tested]), _ROWS_AT_ONCE):
                offsets = keys[tested][first : first + _ROWS_AT_ONCE, None] - keys[source]
                row = starts[tested] + first
                matrix[row : row + len(offsets), columns] = table.take(offsets + table.size // 2)
        return matrix

    def solve(self, frequency_hz: complex, volts: Reals | Complexes) -> Complexes:
        """The rooftops' currents in A, for one column of voltages or several."""
        # The transpose is in LAPACK's order, so it is factored in place.
        factors = lu_factor(self.matrix(frequency_hz).T, overwrite_a=True, check_finite=False)
        return np.asarray(lu_solve(factors, volts.astype(complex), trans=1, check_finite=False))

    def impedance(self, frequency_hz: complex, volts: Reals) -> complex:
        """What a source of these voltages sees: with `gap_volts`, the input impedance."""
        return complex(1 / (volts @ self.solve(frequency_hz, volts)))

    def gap_volts(self) -> Reals:
        """Each rooftop tested with the gap's even field: its integral over the gap."""
        gap = self.shape.gap
        if gap is None:
            raise InputError("the shape has no feed gap")
        along, across = gap.axis, 1 - gap.axis
        spans = np.array(gap.spans_m) / np.array(self.shape.cell_m)[:, None]
        places = self._places[along]
        ends = np.clip(spans[along][:, None] - (places[:, along] + 1), -1, 1)
        area = np.diff(ends - ends * abs(ends) / 2, axis=0)[0]
        covered = np.diff(np.clip(spans[across][:, None] - places[:, across], 0, 1), axis=0)[0]
        volts = [np.zeros(len(places)) for places in self._places]
        volts[along] = area * covered / np.diff(spans[along])
        return np.concatenate(volts)

    def field_volts(self, field_v_m: Reals) -> Reals:
        """From a field of shape (2, cells along x, cells along y) that is even within each cell."""
        x, y = field_v_m
        means = (x[:-1] + x[1:]) / 2, (y[:, :-1] + y[:, 1:]) / 2
        return np.concatenate(
            [means[axis][self._joints[axis]] * self.shape.cell_m[axis] for axis in (0, 1)]
        )

    def wave_volts(self, field_v_m: Complexes, wavenumber: Reals) -> Complexes:
        """From the field `field_v_m * exp(j wavenumber·r)`, with r from the grid's middle."""
        volts = []
        for axis, places in enumerate(self._places):
            x, y = self._spectra(axis, wavenumber[:, None])
            volts.append(field_v_m[axis] * x[0, places[:, 0]] * y[0, places[:, 1]])
        return np.concatenate(volts)

    def spectrum(self, amps: Complexes, wavenumbers: Reals, k0: float = 0.0) -> Complexes:
        """The current's Fourier transform in A·m. In and out: (2, directions), for x and y.

        Only a current that leaves the metal's plane needs `k0`.
        """
        parts = []
        for axis, grid in enumerate(self._on_grids(amps)):
            x, y = self._spectra(axis, wavenumbers)
            parts.append(((x @ grid) * y).sum(axis=1))
        return np.stack(parts)

    def current_density(self, amps: Complexes) -> Complexes:
        """In A/m at each cell's centre, shape (2, cells along x, cells along y)."""
        x, y = self._on_grids(amps)
        x, y = np.pad(x, ((1, 1), (0, 0))), np.pad(y, ((0, 0), (1, 1)))
        cell_x_m, cell_y_m = self.shape.cell_m
        return np.stack([(x[:-1] + x[1:]) / cell_y_m, (y[:, :-1] + y[:, 1:]) / cell_x_m]) / 2

    def _on_grids(self, amps: Complexes) -> list[Complexes]:
        grids = [np.zeros(joint.shape, dtype=complex) for joint in self._joints]
        for axis, part in enumerate(np.split(amps[: self.unknowns], [len(self._places[0])])):
            grids[axis][self._joints[axis]] = part
        return grids

    def _spectra(self, axis: int, wavenumbers: Reals) -> list[Complexes]:
        """The x and y factors of the transforms of rooftops along `axis`: (directions, places)."""
        factors = []
        for side, count in enumerate(self._joints[axis].shape):
            cell_m = self.shape.cell_m[side]
            phase = wavenumbers[side][:, None] * cell_m
            pulse = np.sinc(phase / (2 * np.pi))
            profile = cell_m * pulse**2 if side == axis else pulse
            factors.append(profile * np.exp(1j * phase * (np.arange(count) - (count - 1) / 2)))
        return factors


def _averaging(cells: int, cell_m: float, finest_m: float) -> tuple[Reals, Reals, Reals]:
    """Separations along one axis, and weights (offsets, separations) that average over them.

    Two pulses overlap as a triangle, two rooftops as a cubic B-spline.
    """
    nodes, weights = panel_rule(graded_edges(1, cells, finest_m / cell_m), _ORDER)
    offsets = np.arange(cells)[:, None]
    apart = np.abs([nodes - offsets, nodes + offsets])
    triangle = np.maximum(1 - apart, 0)
    cubic = (np.maximum(2 - apart, 0) ** 3 - 4 * triangle**3) / 6
    return nodes * cell_m, triangle.sum(axis=0) * weights, cubic.sum(axis=0) * weights


def _mirrored(table: Complexes) -> Complexes:
    """Extended to negative offsets, with offset 0 in the middle."""
    return np.pad(table, [(size - 1, 0) for size in table.shape], mode="reflect")
