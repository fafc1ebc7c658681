"""Resonances of one mesh. A quasi-static eigenproblem says where to look, so none is skipped."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import brentq

from dsp.antenna.green import clears_poles
from dsp.antenna.mesh import Mesh
from dsp.arrays import Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ

Tick = Callable[[], object]  # called after each solution

_MIN_COUPLING = 1e-3  # a mode's share of the static response, below which it counts as not driven
_TOLERANCE = 1e-6
_MAX_STEPS = 30


def lowest_mode(mesh: Mesh, volts: Reals) -> tuple[float, Reals] | None:
    """Of those that `volts` drives: its frequency without retardation, and its current density."""
    extent_m = max(mesh.diagonal_m, mesh.stack.height_m) * mesh.stack.highest_index
    low_hz = 0.01 * LIGHT_M_S / extent_m
    mesh = mesh.with_stack(replace(mesh.stack, conductor=None))  # whose resistance would rule there
    inductive = mesh.matrix(low_hz, charges=0).imag
    capacitive = -mesh.matrix(low_hz, currents=0).imag
    # The quasi-static modes solve the generalised eigenproblem X_C i = (f / low_hz)² X_L i.
    eigenvalues, modes = eigh(capacitive, inductive)
    # Closed loops of current hold no charge, and come out at zero frequency.
    oscillating = eigenvalues > 1
    eigenvalues, modes = eigenvalues[oscillating], modes[:, oscillating]
    coupling = (volts @ modes) ** 2 / eigenvalues
    if coupling.sum() <= 1e-20 * (volts @ volts) / inductive.max():
        return None
    first = np.argmax(coupling >= _MIN_COUPLING * coupling.max())
    return low_hz * float(np.sqrt(eigenvalues[first])), mesh.current_density(
        modes[:, first] + 0j
    ).real


def natural_frequency(mesh: Mesh, density: Reals, start_hz: complex, tick: Tick) -> complex | None:
    """The complex frequency at which a current like `density` rings on with no source.

    It is a zero of the impedance that such a source sees, found by the secant method.
    """
    volts = mesh.field_volts(density)

    def impedance(frequency_hz: complex) -> complex:
        tick()
        return mesh.impedance(frequency_hz, volts)

    last_hz, now_hz = start_hz, start_hz * 0.995
    last = impedance(last_hz)
    for _ in range(_MAX_STEPS):
        now = impedance(now_hz)
        step_hz = now * (last_hz - now_hz) / (now - last)
        last_hz, last = now_hz, now
        now_hz += step_hz * min(1, 0.1 * abs(now_hz) / abs(step_hz)) if step_hz else 0
        if not clears_poles(mesh.stack, now_hz * WAVENUMBER_PER_HZ, mesh.diagonal_m):
            return None
        if abs(step_hz) < _TOLERANCE * abs(now_hz):
            return now_hz
    return None


def reactance_zero(mesh: Mesh, scan_hz: Reals, tick: Tick) -> float | None:
    """The first place along `scan_hz` where the gap's reactance rises with frequency through 0."""
    volts = mesh.gap_volts()

    @cache
    def reactance(frequency_hz: float) -> float:
        tick()
        return mesh.impedance(frequency_hz, volts).imag

    for known, frequency_hz in enumerate(scan_hz, start=1):
        reactance(frequency_hz)
        for low_hz, high_hz in pairwise(sorted(scan_hz[:known])):
            if reactance(low_hz) < 0 <= reactance(high_hz):
                return float(brentq(reactance, low_hz, high_hz, rtol=_TOLERANCE))
    return None
