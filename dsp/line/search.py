"""Layer peeling with decision feedback, as a beam search over a tag's symbols.

Each guess at the first sections has its whole response, multiple echoes included, taken from
the sweep. What is left begins with the next step's echo, which ranks the guess's extensions.
Unlike plain peeling this never divides by the transmission, so errors do not grow with depth.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.line.band import Band
from dsp.line.code import START_MARK
from dsp.line.model import LEVELS, section_exponent, step_tees, true_levels
from dsp.line.unknowns import Unknown
from dsp.phasors import joined, turn

_PORT = LEVELS.size  # the 50 ohm line at either end, as one more level
_NOMINAL = np.r_[LEVELS, 0]
_JUMPS = np.square(_NOMINAL[:, None, None] - _NOMINAL[None, :, None]).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Guess:
    symbols: Integers
    values: Reals


class Search:
    """Tries every pair of feed delay and stretch in place of those in `values`.

    Its tables do not depend on the sweep, so one search can be run on many.
    """

    def __init__(self, band: Band, values: Reals, delays_s: Reals, stretches: Reals) -> None:
        self._values, self._delays_s, self._stretches = values, delays_s, stretches
        self._whole_period = band.whole_period
        self._tabulate_steps(band)

        series, shunt = (
            1j * band.omega * values[name] for name in (Unknown.FEED_SERIES_S, Unknown.FEED_SHUNT_S)
        )
        launch = 1 / (2 + series + shunt)
        echo, aim = (series - shunt) * launch, band.weights * np.exp(-series - shunt)
        self._launch = np.array([-echo, 4 * launch**2, echo, aim], np.complex64)
        # The sweep is moved to the launch once, so the feed's delay drops out of all that follows.
        self._to_launch = turn(np.outer(2 * delays_s, band.omega))

    def _tabulate_steps(self, band: Band) -> None:
        """Each step between two levels, with the section behind it, by (stretch, from, to)."""
        values = self._values
        impedance = np.exp(np.append(true_levels(LEVELS, values), 0)).astype(np.float32)
        near, far = impedance[:, None, None], impedance[None, :, None]
        a, b, susceptance = step_tees(band, _JUMPS, values)
        c = susceptance * (near * far)
        inverse = np.reciprocal(joined(a * (far + near), b + c))
        near_echo = joined(a * (far - near), b - c) * inverse
        there_and_back = inverse * inverse * (4 * near * far)

        stretched = np.pi * np.outer(self._stretches - values[Unknown.STRETCH], band.x)
        exponent = 2 * (section_exponent(band, values) + 1j * stretched)[:, None, None]
        section = np.exp(-exponent).astype(np.complex64)
        tables = np.empty((4, self._stretches.size, *inverse.shape), np.complex64)
        tables[0] = near_echo
        tables[1] = there_and_back * section
        tables[2] = joined(a * (near - far), b - c) * inverse * section
        # Undoing the loss too keeps the next echoes flat, so that they cancel in the average.
        step_s = values[Unknown.STEP_SERIES_S] + values[Unknown.STEP_SHUNT_S]
        tables[3] = turn(_JUMPS * (-step_s * band.omega)) * np.reciprocal(section).conj()
        self._steps = tables.reshape(4, -1, band.x.size)
        self._mean_echo = near_echo @ band.weights.astype(np.complex64)
        self._passed = (1 - ((far - near) / (far + near)) ** 2).ravel()

    def run(self, s11: Complexes, sections: int, width: int) -> Guess:
        """The likeliest symbols. Each row of the beam is a guess, just before its next step."""
        delay, stretch = np.divmod(
            np.arange(self._delays_s.size * self._stretches.size), self._stretches.size
        )
        beam = self._launch[:, None].repeat(self._delays_s.size, axis=1)
        beam[0] += s11.astype(np.complex64) * self._to_launch
        rows, level = delay, np.full(delay.size, _PORT)
        cost, passed = np.zeros(delay.size, np.float32), np.ones(delay.size, np.float32)
        history = []
        for first, count in [(START_MARK, 1), *[(0, LEVELS.size)] * (sections - 1), (_PORT, 1)]:
            expected = self._mean_echo[:, first : first + count].take(level, axis=0)
            miss = np.vecdot(beam[3], beam[0])[rows, None] - passed[:, None] * expected
            costs = (cost[:, None] + np.abs(miss if self._whole_period else miss.real) ** 2).ravel()
            kept = costs.argpartition(min(width, costs.size - 1))[:width]
            parent, symbol = np.divmod(kept, count)
            symbol += first
            step = level[parent] * _NOMINAL.size + symbol
            cost, passed = costs[kept], passed[parent] * self._passed[step]
            level, stretch = symbol, stretch[parent]
            beam = beam.take(rows[parent], axis=1)
            _cross(beam, self._steps.take(stretch * _NOMINAL.size**2 + step, axis=1))
            rows = np.arange(kept.size)
            history.append((parent, symbol))

        best = int(np.vecdot(beam[0], beam[0]).real.argmin())
        found, symbols = self._values.copy(), []
        found[Unknown.STRETCH] = self._stretches[stretch[best]]
        for parent, symbol in reversed(history):
            symbols.append(symbol[best])
            best = int(parent[best])
        found[Unknown.FEED_DELAY_S] = self._delays_s[delay[best]]
        return Guess(np.array(symbols[:0:-1]), found)


def _cross(beam: Complexes, steps: Complexes) -> None:
    """Take each guess over its step and along the next section, in place.

    A guess is what it leaves of the sweep, its transmission there and back, its reflection
    looking back, and the conjugate of the weights that single out its next echo.
    """
    left, through, looking_back, aim = beam
    near_echo, onward, far_echo, undo_delay = steps
    bounces = np.reciprocal(1 - looking_back * near_echo)
    through *= bounces
    onward *= bounces
    near_echo *= through
    left -= near_echo
    through *= onward
    looking_back *= onward
    looking_back += far_echo
    aim *= undo_delay
