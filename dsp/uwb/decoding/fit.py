"""Fits one word to a focused spectrum. Costs are negative log-likelihoods, in nats.

    spectrum = sensitivity x gain x exp(-jw delay) x G / (1 - mismatch x G)

G is the reflection of the line tag's model. The denominator is the code going round again,
between the sections and the antenna.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.least_squares import gauss_newton_step
from dsp.line.band import Grid
from dsp.line.code import PORT_OHM
from dsp.line.model import LEVELS, Chain, design_loss, section_exponent, true_levels
from dsp.line.unknowns import DB_PER_NEPER, LEVEL_STEP, OFFSETS, Prior, Unknown, prior_for
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.settings import BOARD
from dsp.uwb.tag.bends import bend_slopes
from dsp.uwb.tag.formats import TagFormat

LINE = slice(0, OFFSETS.start)


class _Own(IntEnum):
    """Places in the vector of unknowns, after the line tag's. The gain's terms follow."""

    DELAY_S = LINE.stop  # of the start mark, there and back, beyond what the range explains
    MISMATCH_NEPERS = LINE.stop + 1
    MISMATCH_DELAY_S = LINE.stop + 2  # each delay line is a little long or short


_GAIN = slice(LINE.stop + len(_Own), None)
# Of each Legendre term of the gain across the band, real and imaginary. The gain takes up yaw,
# roll, height, sway and a detuned antenna. Its phase is held, since that is what fixes the delay.
_GAIN_SPREADS = np.array([(0.5, 0.12), (0.15, 0.15), (0.1, 0.1), (0.06, 0.06), (0.04, 0.04)])
_OFFSET_SPREAD = LEVEL_STEP / 4
TO_UNIT_VARIANCE = 2**0.5  # a whitened point's real and imaginary parts have half each
_MAX_TRIALS = 4
_SETTLED_NATS = 0.3


@lru_cache(maxsize=4)
def prior_of(tag_format: TagFormat) -> Prior:
    line = prior_for(BOARD.but(design_ghz=tag_format.design_hz / 1e9))
    mean, spread = line.mean.copy(), line.spread.copy()
    mean[Unknown.FEED_DELAY_S], spread[Unknown.FEED_DELAY_S] = 0, 1e-15  # there is no connector
    spread[Unknown.STRETCH] = 0.006
    own = {
        _Own.DELAY_S: (0, 2e-9),
        _Own.MISMATCH_NEPERS: (0, 0.2),
        _Own.MISMATCH_DELAY_S: (0, 35e-12),
    }
    own_mean, own_spread = np.array([own[unknown] for unknown in _Own]).T
    unit_gain = np.eye(_GAIN_SPREADS.size)[0]
    return Prior(np.r_[mean, own_mean, unit_gain], np.r_[spread, own_spread, _GAIN_SPREADS.ravel()])


@lru_cache(maxsize=4)
def _tables(frequency_hz: bytes, design_hz: float) -> tuple[Grid, Complexes]:
    grid = Grid(np.frombuffer(frequency_hz), design_hz)
    across = np.linspace(-1, 1, grid.x.size)
    legendre = np.polynomial.legendre.legvander(across, len(_GAIN_SPREADS) - 1).T
    return grid, (legendre[:, None] * np.array([1, 1j])[:, None]).reshape(-1, grid.x.size)


def chain_of(grid: Grid, symbols: Integers, values: Reals) -> Chain:
    return Chain(grid, symbols, np.concatenate([values[LINE], np.zeros(symbols.size)]))


@dataclass(frozen=True, eq=False)
class WordFit:
    symbols: Integers
    values: Reals
    chain: Chain
    mismatch: Complexes  # (points,), as the sections see it
    gain: Complexes  # (points,), with the delay
    model: Complexes  # of the focused spectrum
    cost: float
    whitener: Complexes  # under which it was fitted

    @property
    def delay_s(self) -> float:
        return float(self.values[_Own.DELAY_S])

    @property
    def mismatch_delay_s(self) -> float:
        return float(self.values[_Own.MISMATCH_DELAY_S])

    @property
    def level(self) -> float:
        """The echo's amplitude, against what the calibration expects at this range."""
        return float(self.values[_GAIN.start])

    def with_rounds(self, reflections: Complexes) -> Complexes:
        return np.asarray(reflections / (1 - self.mismatch * reflections))


class Fitter:
    def __init__(self, focused: Focused, whitener: Complexes) -> None:
        design_hz, usual = focused.tag_format.design_hz, prior_of(focused.tag_format)
        self.grid, self._gain_terms = _tables(focused.frequency_hz.tobytes(), design_hz)
        self._focused, self._whitener = focused, whitener
        mean = usual.mean.copy()
        mean[LINE] += focused.batch
        self.prior = Prior(mean, usual.spread)

    def values_at(self, delay_s: float, stretch: float, level: float) -> Reals:
        """The usual unknowns, but for these."""
        values = self.prior.mean.copy()
        values[[_Own.DELAY_S, Unknown.STRETCH, _GAIN.start]] = delay_s, stretch, level
        return values

    def fit(self, symbols: Integers, start: Reals) -> WordFit:
        """Damped Gauss-Newton, for a fixed number of trials."""
        best, improved = self.trial(symbols, start), True
        step: Reals = np.zeros(start.size)
        for _ in range(_MAX_TRIALS):
            if improved:
                slopes = self.slopes(best)
                pull = 2 * slopes @ self.residual(best)
                pull -= self.prior.sigmas(best.values)
                step = gauss_newton_step(TO_UNIT_VARIANCE * slopes, pull)
                if step @ pull / 2 < _SETTLED_NATS:
                    break
                step /= max(1, np.abs(step).max() / 5)  # junk must not run the model to overflow
            tried = self.trial(symbols, best.values + step * self.prior.spread)
            improved = tried.cost < best.cost
            if improved:
                best = tried
            else:
                step /= 3
        return best

    def level_quadratic(self, fit: WordFit) -> tuple[Reals, Reals]:
        """How the cost goes with the levels after the start mark, the unknowns following.

        Changing them by e costs e' gram e - 2 pull' e: the Schur complement of the unknowns.
        """
        return self._quadratic(fit, fit.chain.jacobian[OFFSETS][1:])

    def end_quadratic(self, fit: WordFit, sections: int) -> tuple[Reals, Reals]:
        """The same for so many last sections, and then for as many more of 50 ohm beyond them."""
        delays = np.exp(-2 * section_exponent(self.grid, fit.values)) ** np.c_[: sections + 1]
        beyond = -np.diff(delays, axis=0) * fit.chain.there_and_back / 2
        return self._quadratic(fit, np.vstack([fit.chain.jacobian[-sections:], beyond]))

    def _quadratic(self, fit: WordFit, reflection_slopes: Complexes) -> tuple[Reals, Reals]:
        slopes = self.slopes(fit)
        by_level = self.whitened(reflection_slopes * self._by_reflection(fit))
        residual = self.residual(fit)
        shared = by_level @ slopes.T
        following = gauss_newton_step(TO_UNIT_VARIANCE * slopes, shared.T).T
        gram = by_level @ by_level.T - 2 * following @ shared.T
        pull = by_level @ residual - following @ (
            2 * slopes @ residual - self.prior.sigmas(fit.values)
        )
        return gram, pull

    def described(self, fit: WordFit) -> dict[str, float | list[float]]:
        """The fit for people. Each section is let off its level, by one Gauss-Newton step."""
        gram, pull = self.level_quadratic(fit)
        offsets = np.linalg.solve(gram + np.eye(pull.size) / (2 * _OFFSET_SPREAD**2), pull)
        levels = true_levels(LEVELS[fit.symbols], fit.values) + np.append(0, offsets)
        return {
            "impedances_ohm": (PORT_OHM * np.exp(levels)).tolist(),
            "loss_db_per_section": float(DB_PER_NEPER * design_loss(fit.values)),
            "stretch": float(fit.values[Unknown.STRETCH]),
            "delay_s": fit.delay_s,
            "level": fit.level,
        }

    def costs_with_own_gain(self, reflections: Complexes) -> Reals:
        """The cost of each, (words, points), with only the gain's first three terms fitted."""
        spreads = _GAIN_SPREADS[:3].ravel()
        shapes = self._gain_terms[: spreads.size : 2] * self._focused.sensitivity
        shaped = (shapes.T[:, :, None] * self._whitener[:, None]).astype(np.complex64)
        white = reflections.astype(np.complex64) @ shaped.reshape(len(shaped), -1)
        white = white.reshape(len(reflections), len(shapes), -1)
        residuals = (self._focused.spectrum @ self._whitener).astype(np.complex64) - white[:, 0]
        pulls = 2 * np.vecdot(white, residuals[:, None]).view(np.float32) * spreads
        # Each complex product stands for four real ones, of the terms' real and imaginary parts.
        gram = np.vecdot(white[:, :, None], white[:, None])
        curvatures = np.stack([gram.conj(), 1j * gram.conj()], axis=2).view(np.float32)
        curvatures = curvatures.reshape(-1, spreads.size, spreads.size) * np.outer(
            spreads, 2 * spreads
        )
        curvatures += np.eye(spreads.size)
        regained = np.vecdot(pulls, np.linalg.solve(curvatures, pulls[..., None])[..., 0]) / 2
        return np.asarray(np.vecdot(residuals, residuals).real - regained)

    def trial(self, symbols: Integers, values: Reals) -> WordFit:
        focused, jw = self._focused, 1j * self.grid.omega
        chain = chain_of(self.grid, symbols, values)
        if focused.bend_errors:
            chain.s11 = chain.s11 + focused.bend_errors @ bend_slopes(chain, symbols)
        mismatch = focused.mismatch * np.exp(-jw * values[_Own.MISMATCH_DELAY_S])
        mismatch *= np.exp(values[_Own.MISMATCH_NEPERS])
        gain = values[_GAIN] @ self._gain_terms * np.exp(-jw * values[_Own.DELAY_S])
        model = chain.s11 / (1 - mismatch * chain.s11) * gain * focused.sensitivity
        residual, sigmas = self.whitened(focused.spectrum - model), self.prior.sigmas(values)
        cost = float(residual @ residual + sigmas @ sigmas / 2)
        return WordFit(symbols, values, chain, mismatch, gain, model, cost, self._whitener)

    def slopes(self, fit: WordFit) -> Reals:
        """The whitened model's derivatives, by unknown, each in units of its prior's spread."""
        jw, sensitivity = 1j * self.grid.omega, self._focused.sensitivity
        rounds = 1 / (1 - fit.mismatch * fit.chain.s11)
        by_mismatch = fit.model * (rounds - 1)  # for a relative change
        rows = np.empty((fit.values.size, jw.size), complex)
        rows[LINE] = fit.chain.jacobian[LINE] * self._by_reflection(fit)
        rows[_Own.DELAY_S] = -jw * fit.model
        rows[_Own.MISMATCH_NEPERS] = by_mismatch
        rows[_Own.MISMATCH_DELAY_S] = -jw * by_mismatch
        ungained = fit.chain.s11 * rounds * sensitivity * np.exp(-jw * fit.delay_s)
        rows[_GAIN] = self._gain_terms * ungained
        return self.whitened(rows) * self.prior.spread[:, None]

    def bend_slopes(self, fit: WordFit) -> Reals:
        """The whitened model's derivatives by the two `BendErrors`."""
        return self.whitened(bend_slopes(fit.chain, fit.symbols) * self._by_reflection(fit))

    def residual(self, fit: WordFit) -> Reals:
        return self.whitened(self._focused.spectrum - fit.model)

    def _by_reflection(self, fit: WordFit) -> Complexes:
        """The model's derivative by the sections' reflection."""
        return fit.gain * self._focused.sensitivity / (1 - fit.mismatch * fit.chain.s11) ** 2

    def whitened(self, spectra: Complexes) -> Reals:
        """With real and imaginary parts side by side."""
        return np.asarray(spectra @ self._whitener).view(np.float64)
