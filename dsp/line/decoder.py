"""From a corrected sweep to a verdict, within a fixed number of searches and fits.

A wide beam search guesses the sections, and a fit finds the board's loss, delay and parasitics.
Narrower searches then repeat with those values. A last fit frees each section's impedance, and the
limits below judge it. `quality` is 1 less the largest share of any limit.
"""

from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.capture import Sweep
from dsp.line.band import Band, BandError, band_of
from dsp.line.code import CODES, PORT_OHM, has_weak_check, id_of, impedances_of
from dsp.line.fit import Fit, fit_offsets, fit_unknowns
from dsp.line.model import LEVELS, Chain, design_loss, true_levels
from dsp.line.search import Search
from dsp.line.settings import LineSettings
from dsp.line.unknowns import (
    DB_PER_NEPER,
    LEVEL_STEP,
    LOAD_ECHOES,
    OFFSETS,
    Prior,
    Unknown,
    prior_for,
    slower_prior,
)
from dsp.verdict import Reason, Trace, Verdict

# The budget: one wide search, then at most this many narrow ones, each with its fit.
_WIDE_BEAM, _NARROW_BEAM, _MAX_ROUNDS = 64, 16, 2
_FEED_DELAYS_S = np.arange(-8e-12, 133e-12, 4e-12)
_STRETCHES = np.linspace(-0.008, 0.008, 5)  # the wide search tries each with each feed delay
# Past this stretch, or this cost a point, a wide search for a slower board takes one round's place.
_SLOW_STRETCH, _DEFEATED_COST = 0.012, 5.0

# The limits of acceptance.
_MAX_OFFSET = 0.4  # of a section from its level, in steps between levels
_MAX_KINK = 0.35  # that offset, less the mean of its neighbours'
_MAX_SIGMAS = 5.0  # of any unknown from its prior's mean
_MAX_MISFIT = 0.04  # rms, beyond the noise
_WEAK_CHECK_STRICTNESS = 2.0  # an ID that its check does little for needs a closer fit
_MAX_ECHO_BEYOND = 0.045  # the smallest step, from 44 or 57 to 50 ohm, reflects 0.064
_MAX_NOISE = 0.1  # rms; past this the other limits no longer tell good from bad
_MIN_SIGNAL = 0.1  # rms; the plainest tag reflects twice as much
_LONE_ECHO_SHARE = 0.9  # of the power; an open or a short has it all in one echo
_MAX_REFLECTION = 3.0  # far past anything passive

# When the length is not given.
_CLEAR_QUALITY = 0.6  # a fit this good needs no comparing with longer ones
_PENALTY_PER_SECTION = 0.05  # more sections always fit a little better


def decode_line(sweep: Sweep, settings: LineSettings, lengths: list[int], raw: bool) -> Verdict:
    """The verdict for whichever of `lengths`, given shortest first, explains the sweep best."""
    try:
        band = band_of(sweep.frequency_hz, settings.design_hz)
        band.require_fine_enough(lengths[0])
    except BandError as error:
        return Verdict(Reason.BAND_NOT_COVERED, str(error))
    s11 = np.asarray(sweep.s11[band.chosen], np.complex128)
    if np.abs(s11).max() > _MAX_REFLECTION:
        detail = "the reflection is far above 1: is the calibration right?"
        return Verdict(Reason.BAD_CAPTURE, detail, trace=_trace(band, s11))
    power = _power(s11) - band.noise_power(s11)
    lone_echo = band.strongest_echo(s11) ** 2 > _LONE_ECHO_SHARE * max(power, _MIN_SIGNAL**2)
    if lone_echo or _power(s11) < _MIN_SIGNAL**2:
        return Verdict(Reason.EMPTY_SCENE, "an open, a short or a load", trace=_trace(band, s11))

    # Model order selection: take the first clear fit, or else the least penalised cost.
    prior, judged = prior_for(settings), []
    for sections in (length for length in lengths if length <= band.most_sections):
        cost, verdict = _decode_length(band, s11, sections, prior)
        if verdict.quality > _CLEAR_QUALITY or verdict.tag_id is not None:
            break
        judged.append((cost * (1 + sections * _PENALTY_PER_SECTION), verdict))
    else:
        verdict = min(judged, key=lambda pair: pair[0])[1]
    return verdict if raw else verdict.needing_id("sections")


def _decode_length(
    band: Band, s11: Complexes, sections: int, prior: Prior
) -> tuple[float, Verdict]:
    """The fit's cost, and the verdict on the fit alone."""
    symbols, fit, prior = _settle_symbols(band, s11, sections, prior)
    free = fit_offsets(band, s11, symbols, prior, fit)

    tag_id = id_of(symbols.tolist())
    offsets = free.values[OFFSETS] / LEVEL_STEP
    if tag_id is not None and has_weak_check(sections):
        offsets = offsets * _WEAK_CHECK_STRICTNESS
    kinks = np.convolve(offsets, [-0.5, 1, -0.5], "same")
    z_scores = prior.sigmas(free.values)
    residual = s11 - free.chain.s11
    noise_variance = band.noise_power(residual)
    misfit = np.sqrt(max(_power(residual) - noise_variance, 0))
    shares_of_limits = {
        f"the model misses the sweep by {misfit:.3f} rms": misfit / _MAX_MISFIT,
        f"the noise is {noise_variance**0.5:.3f} rms": noise_variance**0.5 / _MAX_NOISE,
        f"section {np.abs(offsets).argmax() + 1} is off its level": _peak(offsets) / _MAX_OFFSET,
        f"section {np.abs(kinks).argmax() + 1} is out of step": _peak(kinks) / _MAX_KINK,
        "loss, delay or tolerances are not those of a real tag": _peak(z_scores) / _MAX_SIGMAS,
        "the line goes on past the last one": _echo_beyond(band, residual, free, sections)
        / _MAX_ECHO_BEYOND,
    }
    worst, share = max(shares_of_limits.items(), key=lambda item: item[1])
    if share < 1 and (shorter := _shorter_length(band, s11, symbols, fit.values)):
        worst, share = f"the line seems to end after {shorter}", 1
    trace = _trace(band, s11, free.chain.s11)
    fitted = _fitted(symbols, free.values)
    if not share < 1:
        detail = f"as {sections} sections, {worst}"
        return free.cost, Verdict(Reason.POOR_FIT, detail, trace=trace, fitted=fitted)
    return free.cost, Verdict(
        tag_id=tag_id,
        geometry={"impedances_ohm": impedances_of(symbols.tolist())},
        quality=float(1 - share),
        trace=trace,
        fitted=fitted,
    )


def _fitted(symbols: Integers, values: Reals) -> dict[str, float | list[float]]:
    """Loss and delay are one way, and the loss is at the design frequency."""
    levels = true_levels(LEVELS[symbols], values) + values[OFFSETS]
    return {
        "impedances_ohm": (PORT_OHM * np.exp(levels)).tolist(),
        "loss_db_per_section": float(DB_PER_NEPER * design_loss(values)),
        "feed_delay_s": float(values[Unknown.FEED_DELAY_S]),
        "stretch": float(values[Unknown.STRETCH]),
    }


@lru_cache(maxsize=4)
def _wide_search(band: Band, prior: Prior) -> Search:
    return Search(band, prior.mean, _FEED_DELAYS_S, prior.mean[Unknown.STRETCH] + _STRETCHES)


def _first_fit(band: Band, s11: Complexes, sections: int, prior: Prior) -> tuple[Integers, Fit]:
    # The wide search is costly, and a fine grid has points to spare.
    thin = band.thinned(sections)
    searched = s11 if thin is None else s11[::2][thin.chosen]
    guess = _wide_search(thin or band, prior).run(searched, sections, _WIDE_BEAM)
    return guess.symbols, fit_unknowns(band, s11, guess.symbols, prior, guess.values)


def _settle_symbols(
    band: Band, s11: Complexes, sections: int, prior: Prior
) -> tuple[Integers, Fit, Prior]:
    """Search for the symbols and fit the unknowns in turn, while the cost falls."""
    (symbols, fit), rounds = _first_fit(band, s11, sections, prior), _MAX_ROUNDS
    # A board that is slower than the search allows either pulls the fit after it, or defeats it.
    if fit.values[Unknown.STRETCH] > _SLOW_STRETCH or fit.cost > _DEFEATED_COST * s11.size:
        slower, rounds = slower_prior(prior), rounds - 1
        again, refit = _first_fit(band, s11, sections, slower)
        if refit.cost < fit.cost:
            symbols, fit, prior = again, refit, slower
    for _ in range(rounds):
        delay_s, stretch = fit.values[[Unknown.FEED_DELAY_S]], fit.values[[Unknown.STRETCH]]
        again = Search(band, fit.values, delay_s, stretch).run(s11, sections, _NARROW_BEAM).symbols
        if np.array_equal(again, symbols):
            break
        refit = fit_unknowns(band, s11, again, prior, fit.values)
        if refit.cost >= fit.cost:
            break
        symbols, fit = again, refit
    return symbols, fit, prior


def _echo_beyond(band: Band, residual: Complexes, fit: Fit, sections: int) -> float:
    """The largest step where a longer tag would have one. Its first two can pass for a load."""
    longer = [length for length in CODES if sections < length <= band.most_sections]
    if not longer:
        return 0.0
    # A matched filter for a reflection that lies so many sections past the load.
    path = fit.chain.there_and_back
    delays = np.arange(3, longer[0] - sections + 1)
    echoes = np.exp(2j * np.pi * np.outer(delays, band.x)) @ (residual * path.conj())
    return float(np.abs(echoes).max() / np.vdot(path, path).real)


def _shorter_length(band: Band, s11: Complexes, symbols: Integers, values: Reals) -> int | None:
    """The line behind a shorter tag can pass for sections near 50 ohm and a poor load."""
    matched = values.copy()
    matched[LOAD_ECHOES] = 0
    # Only a tail of the two middle levels can be mistaken so.
    lengths = [n for n in CODES if n < symbols.size and _peak(LEVELS[symbols[n:]]) < LEVEL_STEP]
    if not lengths:
        return None
    best = min(
        [symbols.size, *lengths], key=lambda n: _power(s11 - Chain(band, symbols[:n], matched).s11)
    )
    return best if best < symbols.size else None


def _power(values: Complexes) -> float:
    return float(np.vdot(values, values).real) / values.size


def _peak(values: Reals) -> float:
    return float(np.abs(values).max())


def _trace(band: Band, s11: Complexes, fitted: Complexes | None = None) -> Trace:
    return Trace(
        "frequency (GHz)",
        "S11, real and imaginary",
        band.x * band.design_hz / 1e9,
        np.array([s11.real, s11.imag]),
        None if fitted is None else np.array([fitted.real, fitted.imag]),
    )
