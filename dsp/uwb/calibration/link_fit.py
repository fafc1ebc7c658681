"""Fits a link to known tags on known tracks.

The tags' own tolerances are unknown too, so this alternates: fit each tag under the link, then
the link under the tags.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from dsp.line.band import Grid
from dsp.line.unknowns import Unknown
from dsp.phasors import phasor
from dsp.plan import StreamPlan
from dsp.uwb.calibration.batch import refined_batch, refined_bend_errors
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.regression import KnownTag, fitted_mismatch, fitted_terms
from dsp.uwb.decoding.fit import LINE, Fitter, WordFit, chain_of, prior_of
from dsp.uwb.decoding.interference import Interference
from dsp.uwb.decoding.words import signal_to_residual_db
from dsp.uwb.imaging.focused import focus
from dsp.uwb.tag.formats import FORMAT_2, FORMATS

_MAX_RANGE_ERROR_M = 0.1  # of one passage against the others
_ROUNDS = 3
_STRETCHES = np.linspace(-0.03, 0.03, 5)  # a fit that starts 2 % out may slip a cycle
_DELAYS_S = np.arange(-1e-9, 1e-9, 10e-12)


def require_one_range(delays_s: Sequence[float]) -> None:
    """Of like echoes of the passages, which were all said to be at one range."""
    if (apart_m := np.ptp(delays_s) * LIGHT_M_S / 2) > _MAX_RANGE_ERROR_M:
        raise InputError(f"their ranges differ by {apart_m:.2f} m")


def faultless_reflection(
    symbols: Integers, plan: StreamPlan, batch: Reals | float = 0
) -> Complexes:
    tag_format = FORMATS[symbols.size]
    grid = Grid(plan.frequency_hz, tag_format.design_hz)
    return chain_of(grid, symbols, prior_of(tag_format).mean[LINE] + batch).s11


def fitted_link(
    tags: Sequence[KnownTag], plan: StreamPlan, equaliser: Complexes, lead_s: float
) -> tuple[LinkModel, list[float]]:
    """The link, and each tag's `signal_to_residual_db` under it."""
    starts, tag_format = [], FORMATS[tags[0].symbols.size]
    for batch in np.outer(_STRETCHES, np.eye(LINE.stop)[Unknown.STRETCH]):
        first = replace(tags[0], echo=faultless_reflection(tags[0].symbols, plan, batch))
        terms, mismatch = fitted_terms([first]), np.zeros_like(equaliser)
        link = LinkModel(plan, equaliser, terms, mismatch, lead_s, batch, tag_format)
        starts.append((_refitted(tags, link), link))
    tags, link = max(starts, key=lambda start: sum(_fits_db(*start)))
    for _ in range(_ROUNDS):
        tags, link = _refined(tags, link)
    for _ in range(_ROUNDS if tag_format == FORMAT_2 else 0):
        if not (errors := refined_bend_errors(link, [_fit(tag, link) for tag in tags])):
            break
        tags, link = _refined(tags, replace(link, bend_errors=errors))
    link = replace(link, terms=fitted_terms(tags := _refitted(tags, link), link))
    # The fits cannot tell a stronger link from stronger tags, and drift along that line.
    level = np.mean([tag.fit.level for tag in _refitted(tags, link) if tag.fit])
    link = replace(link, terms=level * link.terms)
    return link, _fits_db(_refitted(tags, link), link)


def residuals(tags: Sequence[KnownTag], link: LinkModel) -> list[Complexes]:
    """Each tag's focused spectrum, less its code as fitted under this link."""
    fitted = _refitted(_refitted(tags, link), link)
    return [focus(t.echoes, link, t.aperture).spectrum - t.fit.model for t in fitted if t.fit]


def _refined(tags: Sequence[KnownTag], link: LinkModel) -> tuple[list[KnownTag], LinkModel]:
    """One round: the batch with the tags, then the link's response, then its mismatch."""
    batch, fits = refined_batch(link.batch, [_fit(tag, link) for tag in tags], link.plan)
    moved = [tag.with_fit(fit) for tag, fit in zip(tags, fits, strict=True)]
    link = replace(link, batch=batch, terms=fitted_terms(moved, link))
    refitted = _refitted(moved, link)
    return refitted, replace(link, mismatch=fitted_mismatch(refitted, link))


def _fits_db(tags: Sequence[KnownTag], link: LinkModel) -> list[float]:
    return [
        signal_to_residual_db(focus(tag.echoes, link, tag.aperture), tag.fit)
        for tag in tags
        if tag.fit
    ]


def _refitted(tags: Sequence[KnownTag], link: LinkModel) -> list[KnownTag]:
    return [tag.with_fit(_fit(tag, link)[1]) for tag in tags]


def _fit(tag: KnownTag, link: LinkModel) -> tuple[Fitter, WordFit]:
    focused = focus(tag.echoes, link, tag.aperture)
    zone_s = (-1e-9, link.tag_format.code_s + 2e-9)
    fitter = Fitter(focused, Interference(focused, zone_s, tag.fit).whitener)
    if tag.fit:
        return fitter, fitter.fit(tag.symbols, tag.fit.values)
    # A matched filter finds the delay. Only its real part counts, or half a cycle of delay with a
    # negative gain would match as well.
    echo = faultless_reflection(tag.symbols, link.plan, link.batch) * focused.sensitivity
    delayed = fitter.whitened(echo * phasor(-np.outer(_DELAYS_S, fitter.grid.omega)))
    match = delayed @ fitter.whitened(focused.spectrum) / np.linalg.norm(delayed, axis=1)
    start = fitter.values_at(_DELAYS_S[match.argmax()], link.batch[Unknown.STRETCH], level=1)
    return fitter, fitter.fit(tag.symbols, fitter.fit(tag.symbols, start).values)
