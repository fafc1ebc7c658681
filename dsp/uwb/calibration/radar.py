"""Learns a radar's link: first roughly from the tag boards' own echoes, then from their codes."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import KnownScans
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.plan import StreamPlan
from dsp.uwb.calibration.late_echoes import late_echo_response
from dsp.uwb.calibration.link_fit import (
    faultless_reflection,
    fitted_link,
    require_one_range,
    residuals,
)
from dsp.uwb.calibration.link_model import LinkModel, usual_reflection
from dsp.uwb.calibration.pulse import (
    WIDEST_BAND,
    band_of,
    board_delay_s,
    board_echo,
    inverse_of,
    window_of,
)
from dsp.uwb.calibration.regression import KnownTag
from dsp.uwb.front_ends.radar import EMPTY_S, empty_power, radar_echoes, samples_in, thinned
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.track import aperture_weights
from dsp.uwb.tag.formats import FORMAT_2, FORMATS, TagFormat

_STORED_SCANS = 100  # with the tag in view; up to twice as many may be kept
_MAX_INTEGRATION_INDEX = 13
_MAX_PERIOD_S = 0.04
_MIN_GAP_S = 1.0  # a shorter one would be taken for lost scans
# How much of the board's echo is taken for the pulse. A pulse rings for about the first of these.
# The second is tried if that fits badly, since it stops short of a person behind the tag.
_RINGING_S = (6e-9, 2.5e-9)
_CODE_SLOPE = -2.5  # against a load's echoes, a code falls with this power of the frequency
# The board's echo is much the same in every scan, and does not average away. Counted as if it did,
# it would bend the response at the band's edges, where it cannot be told from the code.
_INDEPENDENT_SCANS = 20
_GOOD_FIT_DB = 22.0
_CORRECTIONS = 2  # of the equaliser, by the codes
_BOARD_S = np.arange(-1.5e-9, 1.5e-9, 20e-12)  # about the range that was given
_ANTENNA_S = np.arange(-0.8e-9, 2.5e-9, 20e-12)  # what a tag's antenna may add to its delay line


def radar_link(passages: Sequence[KnownScans]) -> tuple[LinkModel, list[float]]:
    """The link, and how well each tag fits under it, in dB."""
    window, tag_format = window_of(passages[0]), FORMATS[passages[0].sections]
    require_radar_format(tag_format)
    if window.integration_index > _MAX_INTEGRATION_INDEX:
        raise InputError(
            f"at integration index {window.integration_index} the radar scans too seldom for a "
            f"door: use 11, or {_MAX_INTEGRATION_INDEX} at most"
        )
    boards = [board_echo(passage, window) for passage in passages]
    zeros_s = [board_delay_s(one) - 2 * one.range_m / LIGHT_M_S for one in passages]
    require_one_range(zeros_s)
    band = band_of(boards[0].pulse(_RINGING_S[0]))
    start_hz = round(WIDEST_BAND.frequency_hz[band.start])
    plan = StreamPlan(start_hz, WIDEST_BAND.step_hz, int(band.stop - band.start))
    raw = [radar_echoes(passage, window, plan) for passage in passages]
    words = [np.array(tag_format.code.symbols_of(passage.tag_id)) for passage in passages]

    def tags_under(equaliser: Complexes) -> list[KnownTag]:
        tags = []
        for echoes, board, passage, symbols in zip(raw, boards, passages, words, strict=True):
            echoes = echoes.equalised(equaliser)
            aperture = board.aperture(echoes, passage.range_m)
            echo = faultless_reflection(symbols, plan)
            share = _INDEPENDENT_SCANS / len(aperture.sweeps)
            tags.append(KnownTag(echoes, aperture, symbols, echo, independent_share=share))
        return tags

    tried = []
    for ringing_s in _RINGING_S:
        pulse = boards[0].pulse(ringing_s)[band]
        tried.append(_from_pulse(pulse, tags_under, plan))
        if min(tried[-1][1]) > _GOOD_FIT_DB:
            break
    link, fits_db = max(tried, key=lambda pair: sum(pair[1]))
    power = empty_power(passages[0], window)
    return replace(link, window=window, zero_s=zeros_s[0], empty_power=power), fits_db


def _from_pulse(
    pulse: Complexes, tags_under: Callable[[Complexes], list[KnownTag]], plan: StreamPlan
) -> tuple[LinkModel, list[float]]:
    """Begins with this guess at the pulse. `tags_under` gives the tags under an equaliser."""
    equaliser = inverse_of(pulse)
    lead_s = _lead_s(tags_under(equaliser)[0], 1, 0)
    equaliser = equaliser * phasor(2 * np.pi * plan.frequency_hz * lead_s)
    link, fits_db = fitted_link(tags := tags_under(equaliser), plan, equaliser, lead_s)
    corrected = []
    for _ in range(_CORRECTIONS):
        equaliser = equaliser / _ripple(link)
        if len(tags) > 1:  # one tag cannot tell them from its own faults
            equaliser /= late_echo_response(link, residuals(tags, link))
        link, fits_db = fitted_link(tags := tags_under(equaliser), plan, equaliser, lead_s)
        corrected.append((link, fits_db))
    link, fits_db = max(corrected, key=lambda pair: sum(pair[1]))
    # So far the board's echo was kept flat, since it would upset the fits if it rose at one end of
    # the band. But it is a load's echoes that must be flat for the decoder.
    levelling = (plan.frequency_hz / 4e9) ** _CODE_SLOPE / _tilt(link)
    link = replace(link, equaliser=link.equaliser * levelling, terms=link.terms * levelling)
    leads_s = [_lead_s(tag, link.on_axis, lead_s) for tag in tags_under(link.equaliser)]
    return replace(link, lead_s=float(np.mean(leads_s))), fits_db


def require_radar_format(tag_format: TagFormat) -> None:
    if tag_format != FORMAT_2:
        raise InputError(
            "a pulse radar's band is too narrow for tags of format 1: use tags of format 2, "
            "and say so with --format 2, or format = 2 under [tag]"
        )


def shortened_scans(passage: KnownScans) -> KnownScans:
    """Every so many scans, of the empty door and of the tag in view, within the door's window."""
    window, start_s = window_of(passage), passage.time_s[0]
    first_s, last_s = start_s + board_echo(passage, window).time_s[[0, -1]]
    period_s = float(np.median(np.diff(passage.time_s)))
    kept = thinned(passage, int(min((last_s - first_s) / _STORED_SCANS, _MAX_PERIOD_S) / period_s))
    wanted = kept.time_s < last_s + 2 * _MAX_PERIOD_S
    if first_s - start_s > EMPTY_S + _MIN_GAP_S:
        wanted &= (kept.time_s < start_s + EMPTY_S + _MAX_PERIOD_S) | (
            kept.time_s > first_s - 2 * _MAX_PERIOD_S
        )
    kept, used = kept[np.flatnonzero(wanted)], samples_in(passage, window)
    return replace(kept, counts=kept.counts[:, used].copy(), start_ps=window.start_ps)


def _trust(link: LinkModel) -> Reals:
    """0 to 1: how well the codes show the response at each frequency."""
    size = usual_reflection(link.plan.frequency_hz, link.tag_format) / np.abs(link.equaliser)
    return np.asarray(size**2 / (size**2 + (0.1 * size.max()) ** 2))


def _tilt(link: LinkModel) -> Reals:
    """The response's size, without its ripple."""
    across = np.linspace(-1, 1, link.plan.points)
    logarithm = np.polyfit(across, np.log(np.abs(link.on_axis)), 1, w=_trust(link))
    return np.asarray(np.exp(np.polyval(logarithm, across)))


def _ripple(link: LinkModel) -> Complexes:
    """What the codes show that the equaliser has left in the response."""
    response, trust = link.on_axis, _trust(link)
    ripple = np.log(np.abs(response) / _tilt(link)) + 1j * np.unwrap(np.angle(response))
    ripple -= 1j * np.average(ripple.imag, weights=trust)
    slopes = np.diff(np.eye(response.size), axis=0)
    return np.exp(np.linalg.solve(np.diag(trust) + 0.5 * slopes.T @ slopes, trust * ripple))


def _lead_s(tag: KnownTag, response: Complexes | float, so_far_s: float) -> float:
    """By how much the board's echo precedes its known code. The equaliser holds `so_far_s`."""
    aperture, delay_line_s = tag.aperture, FORMATS[tag.symbols.size].delay_s
    frequency_hz = aperture.sweeps.frequency_hz
    looks = aperture.sweeps.s21 * phasor(2 * WAVENUMBER_PER_HZ * frequency_hz * aperture.distance_m)
    window = delay_axis(frequency_hz).window
    spectrum = (aperture_weights(aperture.sine_squared) * looks).sum(axis=0) * window

    def peak_s(spectrum: Complexes, delays_s: Reals) -> float:
        echoes = phasor(2 * np.pi * np.outer(delays_s, frequency_hz)) @ spectrum
        return float(delays_s[np.abs(echoes).argmax()])

    board_s = peak_s(spectrum, _BOARD_S - so_far_s)
    matched = spectrum * (response * tag.echo * window).conj()
    return peak_s(matched, board_s + delay_line_s + _ANTENNA_S) - board_s
