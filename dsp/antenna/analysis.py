"""An antenna solved on two meshes, with the mesh error extrapolated away and reported.

The current is singular at the metal's edges, so the error falls only in step with the cell size:
by Richardson's extrapolation, the limit is twice the fine value less the coarse one. That last
correction is the error reported.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from dsp.antenna.mesh import Mesh, bytes_needed
from dsp.antenna.probe import Probe, ProbedMesh
from dsp.antenna.radiation import Radiation, Wave, radiation
from dsp.antenna.resonance import Tick, lowest_mode, natural_frequency, reactance_zero
from dsp.antenna.shape import Shape
from dsp.antenna.stack import Stack
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S

MAX_BYTES = 2 * 10**9
MAX_WAVELENGTHS = 12  # across the metal, in the densest layer
MAX_WAVELENGTHS_DEEP = 3
MIN_WAVELENGTHS = 0.005
MIN_CELLS_A_WAVELENGTH = 6

_WIDE_SCAN = np.geomspace(0.6, 2.2, 44)
_NEAR_SCAN = 1 + np.array([0, -0.01, 0.01, -0.03, 0.03, -0.06, 0.06, -0.12, 0.12])


class Resonance(NamedTuple):
    coarse_hz: float
    fine_hz: float
    quality_factor: float | None  # of a natural mode

    @property
    def frequency_hz(self) -> float:
        return 2 * self.fine_hz - self.coarse_hz

    @property
    def mesh_error_hz(self) -> float:
        return abs(self.fine_hz - self.coarse_hz)


class Point(NamedTuple):
    """One frequency. The impedance needs a gap, and the echo a wave."""

    frequency_hz: float
    z_in_ohm: complex | None
    mesh_error_ohm: float | None
    echo_m2: float | None
    amps: Complexes  # on the fine mesh: driven by the wave if there is one, else by 1 V at the gap


class Analysis:
    """`times` cuts the shape's cells for the coarse mesh; the fine one halves them again.

    With `mode_field`, a direction along the board, the resonance is that of the lowest natural mode
    which an even field that way drives. Without, it is where the gap's reactance rises through 0.
    A `probe` feeds the shape in place of its gap; the natural mode is that of the unfed shape.
    """

    def __init__(
        self,
        shape: Shape,
        stack: Stack,
        times: tuple[int, int],
        mode_field: Reals | None = None,
        most_bytes: int = MAX_BYTES,
        tick: Tick = lambda: None,
        probe: Probe | None = None,
    ) -> None:
        if not shape.unknowns(times):
            raise InputError("no current can flow: the mesh needs two metal cells side by side")
        twice = 2 * times[0], 2 * times[1]
        if (needed := bytes_needed(shape, twice)) > most_bytes:
            raise InputError(
                f"the fine mesh has {shape.unknowns(twice):,} unknowns and needs"
                f" {needed // 10**6:,} MB, over the limit of {most_bytes // 10**6:,} MB:"
                " use fewer cells"
            )
        self.coarse, self.fine = (Mesh(shape.split(cuts), stack) for cuts in (times, twice))
        self.probe = probe
        self._fed = {
            mesh: ProbedMesh(mesh.shape, stack, probe) if probe else mesh
            for mesh in (self.coarse, self.fine)
        }
        self._mode_field = mode_field
        self._tick = tick

    @cached_property
    def resonance(self) -> Resonance | None:
        """None if the reactance never crosses zero, or the mode is too damped to ring."""
        if self._mode_field is None:
            volts = self.coarse.gap_volts()
        else:
            everywhere = np.ones(self.coarse.shape.metal.shape)
            volts = self.coarse.field_volts(np.multiply.outer(self._mode_field, everywhere))
        mode = lowest_mode(self.coarse, volts)
        if mode is None:
            return None
        self._require_size(mode[0])
        return self._series(mode[0]) if self._mode_field is None else self._natural(*mode)

    def require_frequency(self, frequency_hz: float) -> None:
        self._require_size(frequency_hz)
        wavelength_m = LIGHT_M_S / frequency_hz / self.coarse.stack.index_at_metal
        cells = wavelength_m / max(self.coarse.shape.cell_m)
        if cells < MIN_CELLS_A_WAVELENGTH:
            raise InputError(
                f"at {frequency_hz / 1e6:g} MHz the mesh has {cells:.1f} cells a wavelength and"
                f" needs {MIN_CELLS_A_WAVELENGTH}: use more cells"
            )

    def at(self, frequency_hz: float, wave: Wave | None = None) -> Point:
        """Under a wave, the gap is shorted."""
        self.require_frequency(frequency_hz)
        if wave and self.probe:
            raise InputError("a plane wave cannot be combined with a probe or an edge feed")
        coarse_ohm, coarse_m2, _ = self._solved(self.coarse, frequency_hz, wave)
        fine_ohm, fine_m2, amps = self._solved(self.fine, frequency_hz, wave)
        z_in_ohm = error_ohm = echo_m2 = None
        if coarse_ohm is not None and fine_ohm is not None:
            resistance_ohm = _positive_limit(coarse_ohm.real, fine_ohm.real)
            z_in_ohm = complex(resistance_ohm, 2 * fine_ohm.imag - coarse_ohm.imag)
            error_ohm = abs(z_in_ohm - fine_ohm)
            if self.resonance:
                # Lining the meshes up hid the resonance's own error; the slope of Z shows it.
                fed = self._fed[self.coarse]
                unshifted_ohm = fed.impedance(frequency_hz, fed.gap_volts())
                error_ohm += abs(unshifted_ohm - coarse_ohm) / 2
        if coarse_m2 is not None and fine_m2 is not None:
            echo_m2 = _positive_limit(coarse_m2, fine_m2)
        return Point(frequency_hz, z_in_ohm, error_ohm, echo_m2, amps)

    def radiation(self, point: Point) -> Radiation:
        return radiation(
            self._fed[self.fine], self._lined_up(self.fine, point.frequency_hz), point.amps
        )

    def _solved(
        self, mesh: Mesh, frequency_hz: float, wave: Wave | None
    ) -> tuple[complex | None, float | None, Complexes]:
        frequency_hz, mesh = self._lined_up(mesh, frequency_hz), self._fed[mesh]
        fed = mesh.shape.gap is not None or wave is None
        columns = [mesh.gap_volts() + 0j] if fed else []
        columns += [wave.volts(mesh, frequency_hz)] if wave else []
        amps = mesh.solve(frequency_hz, np.stack(columns, axis=1))
        self._tick()
        return (
            complex(1 / (columns[0] @ amps[:, 0])) if fed else None,
            wave.echo_m2(mesh, frequency_hz, amps[:, -1]) if wave else None,
            amps[:, -1],
        )

    def _lined_up(self, mesh: Mesh, frequency_hz: float) -> float:
        """Each mesh is asked as far from its own resonance as `frequency_hz` is from the true one.

        Extrapolating between two sharp peaks that do not coincide would give nonsense.
        """
        if self.resonance is None:
            return frequency_hz
        own_hz = self.resonance.fine_hz if mesh is self.fine else self.resonance.coarse_hz
        return frequency_hz * own_hz / self.resonance.frequency_hz

    def _series(self, estimate_hz: float) -> Resonance | None:
        coarse_hz = reactance_zero(self.coarse, estimate_hz * _WIDE_SCAN, self._tick)
        if coarse_hz is None:
            return None
        fine_hz = reactance_zero(self.fine, coarse_hz * _NEAR_SCAN, self._tick)
        return None if fine_hz is None else Resonance(coarse_hz, fine_hz, None)

    def _natural(self, estimate_hz: float, density: Reals) -> Resonance | None:
        coarse = natural_frequency(self.coarse, density, estimate_hz, self._tick)
        if coarse is None:
            return None
        finer = density.repeat(2, axis=1).repeat(2, axis=2)
        fine = natural_frequency(self.fine, finer, coarse, self._tick)
        if fine is None:
            return None
        quality = fine.real / (2 * fine.imag) if fine.imag > 0 else None
        return Resonance(coarse.real, fine.real, quality)

    def _require_size(self, frequency_hz: float) -> None:
        if not 1 <= frequency_hz <= 1e15:
            raise InputError(f"{frequency_hz:g} Hz is not a usable frequency")
        stack, at = self.coarse.stack, f"at {frequency_hz / 1e6:g} MHz"
        wavelength_m = LIGHT_M_S / frequency_hz / stack.highest_index
        across, deep = self.coarse.diagonal_m / wavelength_m, stack.height_m / wavelength_m
        if not MIN_WAVELENGTHS <= across <= MAX_WAVELENGTHS:
            raise InputError(
                f"{at} the metal is {across:.3g} wavelengths across;"
                f" the limits are {MIN_WAVELENGTHS} and {MAX_WAVELENGTHS}"
            )
        if deep > MAX_WAVELENGTHS_DEEP:
            raise InputError(
                f"{at} the board is {deep:.3g} wavelengths thick;"
                f" the limit is {MAX_WAVELENGTHS_DEEP}"
            )


def _positive_limit(coarse: float, fine: float) -> float:
    """Extrapolate what cannot be negative: a fall is carried on as a ratio."""
    if fine >= coarse:
        return max(2 * fine - coarse, 0.0)
    return fine**2 / coarse if fine > 0 else 0.0
