"""From a focused spectrum to the likeliest words, and to the one among them that is an ID.

The search is blind to the check. Only the words that it ranks near its best are put to the check,
and their number is capped, so the chance that one of them passes by luck has a known bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Complexes, Integers
from dsp.phasors import phasor
from dsp.uwb.decoding.fit import Fitter, WordFit
from dsp.uwb.decoding.interference import Interference
from dsp.uwb.decoding.line_end import MAX_END_NATS_BEHIND, end_margin_nats
from dsp.uwb.decoding.neighbours import nearest_words
from dsp.uwb.decoding.peeling import DELAYS_S, peeled
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.tag.code import ArithmeticCode
from dsp.uwb.tag.formats import FORMATS

# In a search, and in a thorough one. A word that is less likely to be an ID counts for less: see
# `ArithmeticCode.chances`.
MAX_WORDS_CHECKED, _MAX_THOROUGH_WORDS_CHECKED = 2, 3
_MAX_NATS_BEHIND = 6.0  # a word this much less likely than the best is not checked
_LENIENT_NATS_BEHIND = 20.0
_HOPELESS_DB, _CERTAIN_DB = 6.5, 20.0  # outside these, a closer search changes nothing

_MAX_ROUNDS, _MAX_RIVALS = 4, 2  # of moves to a likelier word nearby
_AGAIN_WIDTH = 160  # of each further search
_MAX_SETTLED = 3  # of their words: the one that begins best often does not end best
_AGAIN_STRETCHES = np.linspace(-0.015, 0.015, 7)  # three known tags may all be slow, or all fast
_TURNED_NATS = 4.0  # few tags lie on their side
_CYCLE_S = 0.25e-9  # of the carrier


@dataclass(frozen=True, eq=False)
class Reading:
    """The fit of the word that passed the check, or else of the likeliest word."""

    fit: WordFit
    tag_id: int | None
    fit_db: float  # see `signal_to_residual_db`
    words_checked: int
    wrong_id_chance: float = 0.0  # that one of the other words checked might have passed
    is_turned: bool = False  # it fits best with its sign changed


def read_word(focused: Focused, code: ArithmeticCode, thorough: bool = False) -> Reading:
    """A `thorough` search that fails takes three times as long."""
    checker = _Checker(focused, code)
    zone_s = (DELAYS_S[0], DELAYS_S[-1] + focused.tag_format.code_s + 0.6e-9)
    interference = Interference(focused, zone_s)
    fitter = Fitter(focused, interference.whitener)
    level = float(np.clip(code_level(focused, code.sections), 0.2, 4) ** 0.7)
    first, *others = peeled(focused, interference, fitter, level)
    fit = fitter.fit(*first)
    if (clear := checker.reading(fit)).fit_db > _CERTAIN_DB:
        tag_id = code.id_of(fit.symbols.tolist())
        # This whitener allows for much error, so here no other end may be any likelier.
        if tag_id is not None and end_margin_nats(fitter, fit) > MAX_END_NATS_BEHIND - 1:
            return replace(clear, tag_id=tag_id, words_checked=1)
        checker.admitted(fit.symbols[None], MAX_WORDS_CHECKED)
    fit = min([fit, *(fitter.fit(*start) for start in others)], key=lambda one: one.cost)
    if checker.reading(fit).fit_db < _HOPELESS_DB:
        return checker.reading(fit)
    fitter, fit, words = _settled(focused, fit)
    if not thorough:
        return checker.check(fitter, fit, words) or checker.reading(fit)
    read = checker.check(fitter, fit, words, MAX_WORDS_CHECKED - 1)  # the rest are for what follows
    return read or _searched_again(focused, fit, checker)


def _searched_again(focused: Focused, fit: WordFit, checker: "_Checker") -> Reading:
    """A pulse's narrow band lets a wrong word, one cycle early or late, crowd out the right one.

    So the cycles before and after get a search each. So does the echo with its sign changed, which
    is how crossed antennas see a tag on its side.
    """
    interference = Interference(focused, _zone_s(fit), fit, lenient=True)
    level = max(fit.level, 0.2)
    cycles = (DELAYS_S - fit.delay_s) / _CYCLE_S
    spans = [cycles < -0.5, abs(cycles) <= 0.5, cycles > 0.5]
    turned = replace(focused, sensitivity=-focused.sensitivity)
    fits = [(focused, Fitter(focused, interference.whitener).fit(fit.symbols, fit.values))]
    for view, span in [*((focused, span) for span in spans), (turned, abs(cycles) < 1.7)]:
        if span.any():
            fitter = Fitter(view, interference.whitener)
            starts = peeled(
                view, interference, fitter, level, DELAYS_S[span], _AGAIN_WIDTH, _AGAIN_STRETCHES
            )
            fits += [(view, fitter.fit(*start)) for start in starts[:2]]

    def cost(view: Focused, fit: WordFit) -> float:
        """Each settles under clutter of its own, so they are compared under the same again."""
        if fit.whitener is not interference.whitener:
            fit = Fitter(view, interference.whitener).fit(fit.symbols, fit.values)
        return fit.cost + _TURNED_NATS * (view is turned)

    fits.sort(key=lambda pair: cost(*pair))
    settled = [(view, *_settled(view, fit, lenient=True)) for view, fit in fits[:_MAX_SETTLED]]
    view, fitter, fit, words = min(settled, key=lambda one: cost(one[0], one[2]))
    read = checker.check(fitter, fit, words, _MAX_THOROUGH_WORDS_CHECKED)
    reading = read or checker.reading(fit)
    return replace(reading, is_turned=view is turned)


class _Checker:
    """Puts one search's words to the check, and counts them."""

    def __init__(self, focused: Focused, code: ArithmeticCode) -> None:
        self._focused, self._code = focused, code
        self._chances: dict[bytes, float] = {}  # of each word that was checked

    def reading(self, fit: WordFit, tag_id: int | None = None) -> Reading:
        own = self._chances[fit.symbols.tobytes()] if tag_id is not None else 0.0
        chance = (sum(self._chances.values()) - own) / self._code.modulus
        fit_db = signal_to_residual_db(self._focused, fit)
        return Reading(fit, tag_id, fit_db, len(self._chances), chance)

    def admitted(self, words: Integers, limit: float) -> Integers | None:
        """The first that is an ID, of those that can be checked within the limit."""
        chances, spent = self._code.chances(words).tolist(), sum(self._chances.values())
        for word, chance, holds in zip(words, chances, self._code.holds(words), strict=True):
            if word.tobytes() not in self._chances:
                if spent + chance > limit:
                    continue
                self._chances[word.tobytes()], spent = chance, spent + chance
            if holds:
                return np.asarray(word)
        return None

    def check(
        self, fitter: Fitter, best: WordFit, words: Integers, limit: float = MAX_WORDS_CHECKED
    ) -> Reading | None:
        """The first of `words` that is an ID, if its line ends there."""
        if (word := self.admitted(words, limit)) is None:
            return None
        fit = fitter.fit(word, best.values)
        if end_margin_nats(fitter, fit) < 0:
            return None
        return self.reading(fit, self._code.id_of(word.tolist()))


def _fitter_beside(focused: Focused, fit: WordFit, lenient: bool = False) -> Fitter:
    """Under the clutter that this fit leaves."""
    return Fitter(focused, Interference(focused, _zone_s(fit), fit, lenient).whitener)


def _settled(
    focused: Focused, fit: WordFit, lenient: bool = False
) -> tuple[Fitter, WordFit, Integers]:
    """Moves to a likelier word nearby, until there is none. Gives it, and those close behind."""
    for _ in range(_MAX_ROUNDS):
        fitter = _fitter_beside(focused, fit, lenient)
        fit = fitter.fit(fit.symbols, fit.values)
        words, costs = nearest_words(fit.symbols, *fitter.level_quadratic(fit))
        # The ranking is only first order, so a promising word must prove itself.
        rivals = (fitter.fit(word, fit.values) for word in words[costs < -1e-6][:_MAX_RIVALS])
        better = next((rival for rival in rivals if rival.cost < fit.cost), None)
        if better is None:
            break
        fit = better
    near = words[costs <= costs[0] + (_LENIENT_NATS_BEHIND if lenient else _MAX_NATS_BEHIND)]
    return fitter, fit, np.vstack([fit.symbols, near])


def is_ghost(focused: Focused, fit: WordFit) -> bool:
    """A tag that was in the empty door's sweeps, and has gone, shows as its echo's negative.

    Half a cycle of delay nearly makes up for the sign, so both signs are tried at each delay.
    """
    fitter = _fitter_beside(focused, fit)
    delays_s = fit.delay_s + np.arange(-0.24e-9, 0.25e-9, 20e-12)
    delayed = fit.with_rounds(fit.chain.s11) * phasor(-np.outer(delays_s, fitter.grid.omega))
    positive, negative = np.split(fitter.costs_with_own_gain(np.vstack([delayed, -delayed])), 2)
    return bool(negative.min() < positive.min())


def code_level(focused: Focused, sections: int) -> float:
    """The amplitude at the code's delays, against a usual tag's at this range."""
    axis = delay_axis(focused.frequency_hz)
    energy = axis.profile(focused.spectrum) @ axis.between(
        -0.5e-9, FORMATS[sections].code_s + 0.7e-9
    )
    return float(np.sqrt(energy / np.mean(np.abs(focused.usual_echo * axis.window) ** 2)))


def signal_to_residual_db(focused: Focused, fit: WordFit) -> float:
    """Among the code's delays: the model's energy over that of what it leaves.

    This is what the word explains beyond no tag at all.
    """
    axis = delay_axis(focused.frequency_hz)
    zone = axis.between(
        fit.delay_s - 0.4e-9, fit.delay_s + FORMATS[fit.symbols.size].code_s + 0.6e-9
    )
    spectra: Complexes = np.array([fit.model, focused.spectrum - fit.model])
    signal, residual = axis.profile(spectra) @ zone
    return float(10 * np.log10(signal / residual + 1e-9))


def _zone_s(fit: WordFit) -> tuple[float, float]:
    return fit.delay_s - 0.8e-9, fit.delay_s + FORMATS[fit.symbols.size].code_s + 1.2e-9
