"""Learns a door's link from passages of known tags, carried slowly and alone at a known range.

The tags' own tolerances are unknown too, so this alternates: fit each tag under the link, then
the link under the tags.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Complexes, Integers
from dsp.capture import KnownPassage
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from dsp.line.band import Grid
from dsp.phasors import phasor
from dsp.plan import StreamPlan
from dsp.uwb.aperture import Aperture
from dsp.uwb.autofocus import candidate_tracks
from dsp.uwb.code import CODES
from dsp.uwb.delay_axis import delay_axis
from dsp.uwb.detection import Survey
from dsp.uwb.diagnosis import overload
from dsp.uwb.echoes import EMPTY_SWEEPS, Echoes, echoes_of
from dsp.uwb.fit import PRIOR, Fitter, WordFit, batch_of, chain_of
from dsp.uwb.focused import focus
from dsp.uwb.interference import Interference
from dsp.uwb.link import Link
from dsp.uwb.regression import KnownTag, fitted_mismatch, fitted_terms
from dsp.uwb.settings import BOARD, code_span_s
from dsp.uwb.sweeps import described, grid_of, sweeps_of
from dsp.uwb.words import signal_to_residual_db

_USUAL_LEAD_S, _LEADS_S = 6.8e-9, (5.8e-9, 9e-9)
_ROUNDS = 4
_CHIRPS_S = np.arange(-4e-9, 4.1e-9, 0.25e-9)  # change of group delay across the band
_OVERSAMPLING = 8
_MAX_STORED_SWEEPS = 150
_MIN_LOOKS = 2.6
_SATURATED_S21 = 0.9  # a fit may still look good, but of a link that no load will see
_MIN_FIT_DB = 19.0
_MAX_RANGE_ERROR_M = 0.1  # of one passage against the others


class PoorPassageError(InputError):
    """One calibration passage cannot be used. `place` counts from 0."""

    def __init__(self, place: int, passage: KnownPassage, cause: str) -> None:
        super().__init__(f"passage {place + 1}, of tag {passage.tag_id}: {cause}")
        self.place, self.cause = place, cause


@dataclass(frozen=True, eq=False)
class _Passage:
    echoes: Echoes
    symbols: Integers
    reflection: Complexes  # of a faultless tag
    range_m: float


def learn_link(passages: Sequence[KnownPassage]) -> Link:
    """PoorPassageError names the first passage that is unfit, and why."""
    plan, prepared = None, []
    for place, passage in enumerate(passages):
        try:
            own_plan = grid_of(passage)
            if own_plan != (plan := plan or own_plan):
                raise InputError(f"it sweeps {described(own_plan)}, the first {described(plan)}")
            prepared.append(_prepared(passage, plan))
        except InputError as error:
            raise PoorPassageError(place, passage, str(error)) from None
    if plan is None:
        raise InputError("a calibration needs the passage of at least one known tag")
    try:
        return _learned(prepared, plan)
    except InputError as together:
        # One poor passage spoils the fit of all, so each is tried alone to find it.
        for place, (passage, one) in enumerate(zip(passages, prepared, strict=True)):
            try:
                _learned([one], plan)
            except InputError as error:
                raise PoorPassageError(place, passage, overload(passage) or str(error)) from None
        raise InputError(
            f"each passage is sound alone, but they disagree ({together}): pass every tag "
            "upright, at the same range and height, and touch no cable in between"
        ) from None


def shortened(passage: KnownPassage) -> KnownPassage:
    """Only the empty door's sweeps, and few enough of those with the tag, to be worth storing."""
    sweeps = sweeps_of(passage, grid_of(passage))
    if len(sweeps) <= _MAX_STORED_SWEEPS + EMPTY_SWEEPS:
        return passage
    power = np.mean(np.abs(echoes_of(sweeps).sweeps.s21) ** 2, axis=1)
    power = np.maximum(power - power[:EMPTY_SWEEPS].mean(), 0)[EMPTY_SWEEPS:]
    first, last = EMPTY_SWEEPS + np.flatnonzero(power >= 0.01 * power.max())[[0, -1]]
    rows = np.arange(first, last + 1, (last - first) // _MAX_STORED_SWEEPS + 1)
    return replace(passage, **vars(sweeps[np.r_[:EMPTY_SWEEPS, rows]].as_stream()))


def _prepared(passage: KnownPassage, plan: StreamPlan) -> _Passage:
    symbols = np.array(CODES[passage.sections].symbols_of(passage.tag_id))
    if cause := overload(passage, _SATURATED_S21):
        raise InputError(cause)
    sweeps = sweeps_of(passage, plan)
    if len(sweeps) <= EMPTY_SWEEPS:
        raise InputError("it is too short: begin with ten sweeps of the empty door")
    reflection = chain_of(Grid(plan.frequency_hz, BOARD.design_hz), symbols, PRIOR.mean).s11
    return _Passage(echoes_of(sweeps), symbols, reflection, passage.range_m)


def _learned(passages: Sequence[_Passage], plan: StreamPlan) -> Link:
    equaliser = _equaliser(passages[0])
    tags, leads_s = zip(*(_tracked(passage, equaliser) for passage in passages), strict=True)
    if np.ptp(leads_s) * LIGHT_M_S / 2 > _MAX_RANGE_ERROR_M:
        raise InputError(f"their ranges differ by {np.ptp(leads_s) * LIGHT_M_S / 2:.2f} m")
    lead_s = float(np.mean(leads_s))
    lead_s = lead_s if _LEADS_S[0] < lead_s < _LEADS_S[1] else _USUAL_LEAD_S
    link = Link(
        plan, equaliser, fitted_terms(tags[:1]), np.zeros_like(equaliser), lead_s, batch_of()
    )
    for _ in range(_ROUNDS):
        link = replace(link, mismatch=fitted_mismatch(tags := _refitted(tags, link), link))
        link = replace(link, terms=fitted_terms(tags := _refitted(tags, link), link))
        link = replace(link, batch=batch_of([tag.fit for tag in tags if tag.fit]))
    for tag in _refitted(tags, link):
        assert tag.fit
        fit_db = signal_to_residual_db(focus(tag.echoes, link, tag.aperture), tag.fit)
        if fit_db < _MIN_FIT_DB:
            raise InputError(
                f"its echo matches this ID to only {fit_db:.0f} dB, where {_MIN_FIT_DB:.0f} are "
                "needed: check the ID, and pass the tag alone, on no load"
            )
    return link


def _equaliser(passage: _Passage) -> Complexes:
    """Undoes the link's dispersion, and the delay at which the known code shows, less the air's."""
    sweeps, envelope = passage.echoes.sweeps.presummed(256), passage.echoes.envelope
    frequency_hz, axis = sweeps.frequency_hz, delay_axis(sweeps.frequency_hz)
    abreast = sweeps.s21[np.argsort(np.mean(np.abs(sweeps.s21) ** 2, axis=1))[-3:]] / envelope
    # The dispersion is that which makes the echoes sharpest.
    bend = np.pi * (frequency_hz - frequency_hz.mean()) ** 2 / np.ptp(frequency_hz)
    dechirps = phasor(np.outer(_CHIRPS_S, bend))
    dechirp = dechirps[(axis.profile(abreast * dechirps[:, None]) ** 2).sum(axis=(1, 2)).argmax()]
    abreast = abreast * dechirp
    # The match is taken as a share of the energy at the code's delays, or else the tag's own
    # face, which echoes more strongly, would win.
    template = (passage.reflection * axis.window**2).conj()
    matched = (np.abs(np.fft.ifft(abreast * template, _OVERSAMPLING * axis.bins)) ** 2).sum(axis=0)
    span = axis.between(-1e-9, code_span_s(passage.symbols.size) + 3.5e-9)  # its ringing too
    energy = np.fft.irfft(np.fft.rfft(axis.profile(abreast).sum(axis=0)) * np.fft.rfft(span).conj())
    share = matched / np.repeat(energy + 0.002 * energy.max() + 1e-30, _OVERSAMPLING)
    delay_s = share.argmax() * axis.bin_s / _OVERSAMPLING - 2 * passage.range_m / LIGHT_M_S
    return np.asarray(dechirp * np.exp(2j * np.pi * frequency_hz * delay_s))


def _tracked(passage: _Passage, equaliser: Complexes) -> tuple[KnownTag, float]:
    """The tag on its track, and by how much its first echo leads its code."""
    echoes, span_s = passage.echoes.equalised(equaliser), code_span_s(passage.symbols.size)
    detection = next(Survey(echoes, _USUAL_LEAD_S, span_s).detections(), None)
    if detection is None:
        raise InputError("no tag was seen: nothing changed before the antennas")
    track = candidate_tracks(echoes, replace(detection, range_m=passage.range_m), span_s)[0]
    if not track.speed_m_s:
        raise InputError("the tag stood still: carry it past the antennas without a stop")
    if (looks := track.looks(echoes.sweeps.sweep_s)) < _MIN_LOOKS:
        slow_m_s = track.speed_m_s * looks / (3 * _MIN_LOOKS)
        raise InputError(f"the tag went by too fast: pass it at about {slow_m_s:.2f} m/s")
    lead_s = _USUAL_LEAD_S + 2 * (passage.range_m - detection.range_m) / LIGHT_M_S
    return KnownTag(
        echoes, Aperture.along(track, echoes.sweeps), passage.symbols, passage.reflection
    ), lead_s


def _refitted(tags: Sequence[KnownTag], link: Link) -> tuple[KnownTag, ...]:
    return tuple(tag.with_fit(_fit(tag, link)) for tag in tags)


def _fit(tag: KnownTag, link: Link) -> WordFit:
    focused = focus(tag.echoes, link, tag.aperture)
    zone_s = (-1e-9, code_span_s(tag.symbols.size) + 2e-9)
    fitter = Fitter(focused, Interference(focused, zone_s, tag.fit).whitener)
    if tag.fit:
        return fitter.fit(tag.symbols, tag.fit.values)
    delays_s = np.arange(-1e-9, 1e-9, 10e-12)
    delayed = tag.echo * phasor(-np.outer(delays_s, fitter.grid.omega))
    start = fitter.values_at(
        delays_s[fitter.costs_with_own_gain(delayed).argmin()], stretch=0, level=1
    )
    return fitter.fit(tag.symbols, fitter.fit(tag.symbols, start).values)
