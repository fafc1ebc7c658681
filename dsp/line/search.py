"""Layer peeling with decision feedback, as a beam search (the M-algorithm) over a tag's symbols.

Each path, a guess at the first sections, has its whole response taken from the sweep, multiple
echoes included. The residual then begins with the next step's echo, which ranks the path's
extensions. Unlike plain peeling this never divides by the transmission, so errors do not grow
with depth.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band, Grid
from dsp.line.code import START_MARK
from dsp.line.model import LEVELS, section_exponent, step_tees, true_levels
from dsp.line.unknowns import Unknown
from dsp.phasors import joined, phasor

_PORT = LEVELS.size  # the 50 ohm line at either end, as one more level
_NOMINAL = np.r_[LEVELS, 0]
_JUMPS = np.square(_NOMINAL[:, None, None] - _NOMINAL[None, :, None]).astype(np.float32)
# What the beam holds of each path, against frequency; see `_cross`.
_RESIDUAL, _ECHO_FILTER = 0, 3


@dataclass(frozen=True, eq=False)
class Guess:
    symbols: Integers
    values: Reals


@dataclass(frozen=True, eq=False)
class Survivors:
    """The paths that reached the load, a row for each."""

    symbols: Integers  # (paths, sections)
    start: Integers  # which of the reflections it explains
    stretch: Reals
    residual: Complexes  # (paths, points): that reflection less the path's own


class Peeler:
    """Finds the words that explain reflections at the launch, trying each of `stretches`.

    Summing a residual with `weights` singles out its first echo. With `real_only`, the later
    echoes cancel in the real part of that sum alone.
    """

    def __init__(
        self,
        grid: Grid,
        values: Reals,
        stretches: Reals,
        weights: Reals | Complexes,
        real_only: bool,
    ) -> None:
        self._stretches, self._real_only = stretches, real_only
        self._tabulate_steps(grid, values, weights)
        series, shunt = (
            1j * grid.omega * values[name] for name in (Unknown.FEED_SERIES_S, Unknown.FEED_SHUNT_S)
        )
        launch = 1 / (2 + series + shunt)
        echo, echo_filter = (series - shunt) * launch, weights.conj() * np.exp(-series - shunt)
        self._launch = np.array([-echo, 4 * launch**2, echo, echo_filter], np.complex64)

    def _tabulate_steps(self, grid: Grid, values: Reals, weights: Reals | Complexes) -> None:
        """Each step between two levels, with the section behind it, by (stretch, from, to)."""
        impedance = np.exp(np.append(true_levels(LEVELS, values), 0)).astype(np.float32)
        near, far = impedance[:, None, None], impedance[None, :, None]
        a, b, susceptance = step_tees(grid, _JUMPS, values)
        c = susceptance * (near * far)
        inverse = np.reciprocal(joined(a * (far + near), b + c))
        near_echo = joined(a * (far - near), b - c) * inverse
        there_and_back = inverse * inverse * (4 * near * far)

        stretched = np.pi * np.outer(self._stretches - values[Unknown.STRETCH], grid.x)
        exponent = 2 * (section_exponent(grid, values) + 1j * stretched)[:, None, None]
        section = np.exp(-exponent).astype(np.complex64)
        tables = np.empty((4, self._stretches.size, *inverse.shape), np.complex64)
        tables[0] = near_echo
        tables[1] = there_and_back * section
        tables[2] = joined(a * (near - far), b - c) * inverse * section
        # Undoing the loss too keeps the next echoes flat, so that they cancel in the average.
        step_s = values[Unknown.STEP_SERIES_S] + values[Unknown.STEP_SHUNT_S]
        tables[3] = phasor(_JUMPS * (-step_s * grid.omega)) * np.reciprocal(section).conj()
        self._steps = tables.reshape(4, -1, grid.x.size)
        self._mean_echo = near_echo @ weights.astype(np.complex64)
        self._transmission = (1 - ((far - near) / (far + near)) ** 2).ravel()

    def peel(
        self,
        reflections: Complexes,
        sections: int,
        width: int,
        start_costs: Reals | None = None,
        cost_scales: Reals | None = None,
    ) -> Survivors:
        """`reflections`, (starts, points), are rival views of one tag, such as at several delays.

        A path's cost is its start's, plus the squared errors of its echoes times its start's
        scale. The `width` cheapest paths go on at each step.
        """
        start, stretch = np.divmod(
            np.arange(len(reflections) * self._stretches.size), self._stretches.size
        )
        beam = self._launch[:, None].repeat(len(reflections), axis=1)
        beam[_RESIDUAL] += reflections
        level = np.full(start.size, _PORT)
        transmission = np.ones(start.size, np.float32)
        cost = np.zeros_like(transmission) if start_costs is None else start_costs[start]
        history: list[tuple[Integers, Integers]] = []
        seen = np.vecdot(beam[_ECHO_FILTER], beam[_RESIDUAL])[start]
        for first, count in [(START_MARK, 1), *[(0, LEVELS.size)] * (sections - 1), (_PORT, 1)]:
            expected = self._mean_echo[:, first : first + count].take(level, axis=0)
            error = seen[:, None] - transmission[:, None] * expected
            squared = (error.real if self._real_only else np.abs(error)) ** 2
            if cost_scales is not None:
                squared *= cost_scales[start, None]
            costs = (cost[:, None] + squared).ravel()
            kept = costs.argpartition(min(width, costs.size - 1))[:width]
            parent, symbol = np.divmod(kept, count)
            if first:
                symbol += first
            step = level[parent] * _NOMINAL.size + symbol
            cost, transmission = costs[kept], transmission[parent] * self._transmission[step]
            level, stretch, start = symbol, stretch[parent], start[parent]
            beam = beam.take(parent if history else start, axis=1)  # at first, a row for each start
            _cross(beam, self._steps.take(stretch * _NOMINAL.size**2 + step, axis=1))
            seen = np.vecdot(beam[_ECHO_FILTER], beam[_RESIDUAL])
            history.append((parent, symbol))

        rows, symbols = np.arange(start.size), np.empty((sections + 1, start.size), np.int64)
        for k, (parent, symbol) in reversed(list(enumerate(history))):
            symbols[k], rows = symbol[rows], parent[rows]
        return Survivors(symbols[:-1].T, start, self._stretches[stretch], beam[_RESIDUAL])


class Search:
    """A cable sweep's search: tries every pair of feed delay and stretch in place of `values`'.

    Its tables do not depend on the sweep, so one search can be run on many.
    """

    def __init__(self, band: Band, values: Reals, delays_s: Reals, stretches: Reals) -> None:
        self._values, self._delays_s = values, delays_s
        self._peeler = Peeler(band, values, stretches, band.weights, not band.whole_period)
        # The sweep is moved to the launch once, so the feed's delay drops out of all that follows.
        self._to_launch = phasor(np.outer(2 * delays_s, band.omega))

    def run(self, s11: Complexes, sections: int, width: int) -> Guess:
        """The symbols that leave the least of the sweep."""
        found = self._peeler.peel(s11.astype(np.complex64) * self._to_launch, sections, width)
        best = int(np.vecdot(found.residual, found.residual).real.argmin())
        values = self._values.copy()
        values[Unknown.STRETCH] = found.stretch[best]
        values[Unknown.FEED_DELAY_S] = self._delays_s[found.start[best]]
        return Guess(found.symbols[best], values)


def _cross(beam: Complexes, steps: Complexes) -> None:
    """Take each path over its step and along the next section, in place.

    This cascades two-ports. With t the path's transmission there and back, b its reflection
    looking back, and r the step's, the step adds t r / (1 - b r) to the path's response.
    The echo filter is the conjugate of the weights that single out the path's next echo.
    """
    # Indexed, since unpacking an array ends in a costly exception.
    residual, transmission, looking_back, echo_filter = beam[0], beam[1], beam[2], beam[3]
    near_echo, onward, far_echo, undo_delay = steps[0], steps[1], steps[2], steps[3]
    bounces = looking_back * near_echo
    np.reciprocal(np.subtract(1, bounces, out=bounces), out=bounces)
    transmission *= bounces
    onward *= bounces
    near_echo *= transmission
    residual -= near_echo
    transmission *= onward
    looking_back *= onward
    looking_back += far_echo
    echo_filter *= undo_delay
