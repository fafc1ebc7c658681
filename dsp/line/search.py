"""Layer peeling with decision feedback, as a beam search over a tag's symbols.

Each guess at the first sections has its whole response, multiple echoes included, taken from
the sweep. What is left begins with the next step's echo, which ranks the guess's extensions.
Unlike plain peeling this never divides by the transmission, so errors do not grow with depth.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band
from dsp.line.code import START_MARK
from dsp.line.model import LEVELS, Unknown, section_exponent, true_levels

_Singles = NDArray[np.complex64]  # half the memory traffic, and ample precision for ranking
_PORT = LEVELS.size  # the 50 ohm line at either end, as one more level


@dataclass(frozen=True, eq=False)
class Guess:
    symbols: Integers
    values: Reals


class _Steps:
    """The scattering of every step between two levels, as (from, to, points)."""

    def __init__(self, band: Band, values: Reals) -> None:
        nominal = np.r_[LEVELS, 0]
        impedance = np.exp(np.r_[true_levels(LEVELS, values), 0])
        near, far = impedance[:, None, None], impedance[None, :, None]
        jumps = (nominal[:, None, None] - nominal[None, :, None]) ** 2
        series_s, shunt_s = values[[Unknown.STEP_SERIES_S, Unknown.STEP_SHUNT_S]]
        half_series, shunt = 0.5j * band.omega * series_s * jumps, 1j * band.omega * shunt_s * jumps
        a = 1 + half_series * shunt
        b, c = half_series * (1 + a), shunt * near * far
        inverse = 1 / (a * (far + near) + b + c)
        self.near_echo = ((a * (far - near) + b - c) * inverse).astype(np.complex64)
        self.far_echo = ((a * (near - far) + b - c) * inverse).astype(np.complex64)
        self.there_and_back = (4 * near * far * inverse**2).astype(np.complex64)
        self.undo_delay = np.exp(1j * band.omega * (series_s + shunt_s) * jumps).astype(
            np.complex64
        )
        self.mean_echo = self.near_echo @ band.weights
        self.passed = 1 - ((far - near) / (far + near))[..., 0] ** 2


class _Beam:
    """The live guesses, one a row, each standing just before its next step."""

    def __init__(
        self, band: Band, s11: Complexes, values: Reals, delays_s: Reals, stretches: Reals
    ) -> None:
        self._band = band
        self._steps = _Steps(band, values)
        stretched = np.pi * np.multiply.outer(stretches - values[Unknown.STRETCH], band.x)
        exponent = section_exponent(band, values) + 1j * stretched
        self._section = np.exp(-2 * exponent).astype(np.complex64)  # (stretches, points)
        # Undoing the loss too keeps the next echoes flat, so that they cancel in the average.
        self._undo_section = _reciprocal(self._section)

        series, shunt = (
            1j * band.omega * values[name] for name in (Unknown.FEED_SERIES_S, Unknown.FEED_SHUNT_S)
        )
        launch = 1 / (2 + series + shunt)
        # The sweep is moved to the launch once, so the feed's delay drops out of all that follows.
        turn = (2 * np.outer(delays_s, band.omega)).astype(np.float32)
        moved = s11 * (np.cos(turn) + 1j * np.sin(turn))
        self.seed = np.arange(delays_s.size * stretches.size)
        self._stretch = self.seed % stretches.size

        def rows(row: Complexes) -> _Singles:
            return np.broadcast_to(row.astype(np.complex64), (self.seed.size, band.x.size))

        left = (moved - (series - shunt) * launch).astype(np.complex64)
        self._left: _Singles = np.repeat(left, stretches.size, axis=0)
        self._through = rows(4 * launch**2)
        self._looking_back = rows((series - shunt) * launch)
        self._aim = rows(band.weights * np.exp(series + shunt))
        self._passed = np.ones(self.seed.size)
        self._level = np.full(self.seed.size, _PORT)
        self.cost: Reals = np.zeros(self.seed.size)
        self.symbols = np.empty((self.seed.size, 0), np.int64)

    def costs_of(self, levels: Integers) -> Reals:
        """(guesses, levels): each guess's cost if that level came next."""
        seen = (self._left[:, None] @ self._aim[:, :, None])[:, 0, 0]
        miss = (
            seen[:, None]
            - self._passed[:, None] * self._steps.mean_echo[self._level[:, None], levels]
        )
        power = miss.real**2 + miss.imag**2 if self._band.whole_period else miss.real**2
        return np.asarray(self.cost[:, None] + power)

    def misfit(self) -> NDArray[np.float32]:
        """The energy that each guess leaves unexplained."""
        return np.asarray((self._left.real**2 + self._left.imag**2).sum(axis=1))

    def extend(self, levels: Integers, width: int) -> None:
        costs = self.costs_of(levels).ravel()
        kept = (
            np.argpartition(costs, width)[:width] if costs.size > width else np.arange(costs.size)
        )
        parent, level = kept // levels.size, levels[kept % levels.size]
        step, steps = (self._level[parent], level), self._steps
        self._stretch = self._stretch[parent]
        section = self._section[self._stretch]

        echo, back = steps.near_echo[step], self._looking_back[parent]
        bounces = _reciprocal(1 - back * echo)
        through = self._through[parent] * bounces
        onward = steps.there_and_back[step] * bounces
        self._left = self._left[parent] - through * echo
        self._through = through * onward * section
        self._looking_back = (steps.far_echo[step] + onward * back) * section
        undo_section = self._undo_section[self._stretch]
        self._aim = self._aim[parent] * steps.undo_delay[step] * undo_section
        self._passed = self._passed[parent] * steps.passed[step]
        self._level, self.cost, self.seed = level, costs[kept], self.seed[parent]
        self.symbols = np.column_stack([self.symbols[parent], level])


def _reciprocal(values: _Singles) -> _Singles:
    """Several times faster than numpy's complex division, which guards against overflow."""
    return np.asarray(values.conj() * (1 / (values.real**2 + values.imag**2)))


def search(
    band: Band,
    s11: Complexes,
    sections: int,
    values: Reals,
    delays_s: Reals,
    stretches: Reals,
    width: int,
) -> Guess:
    """The likeliest symbols, trying every pair of feed delay and stretch in place of `values`."""
    beam = _Beam(band, s11, values, delays_s, stretches)
    beam.extend(np.array([START_MARK]), width)
    for _ in range(sections - 1):
        beam.extend(np.arange(LEVELS.size), width)
    beam.extend(np.array([_PORT]), width)
    best = int(beam.misfit().argmin())
    delay, stretch = divmod(int(beam.seed[best]), stretches.size)
    found = values.copy()
    found[[Unknown.FEED_DELAY_S, Unknown.STRETCH]] = delays_s[delay], stretches[stretch]
    return Guess(beam.symbols[best, :-1], found)
