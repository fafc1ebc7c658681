"""The parts of a link, by generalised least squares from passages whose tags are known.

Each part is smooth in frequency, so it is sought as a short impulse response.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import ANGLE_TERMS, LinkModel, angle_terms
from dsp.uwb.decoding.fit import WordFit
from dsp.uwb.decoding.interference import Interference
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.focused import focus
from dsp.uwb.tag.formats import FORMATS

_RESPONSE_DELAYS_S = np.arange(-2.2e-9, 4.5e-9, 0.2e-9)  # a meander's crosstalk comes early too
_MISMATCH_DELAYS_S = np.arange(-0.4e-9, 2.6e-9, 0.2e-9)  # beyond that of the delay line
_RING_DOWN_S = 0.7e-9  # of the prior on each tap, from the middle of a response
_RESPONSE_CHANGE = 0.3  # of its middle tap, against the response so far
_TERM_SPREADS = np.array([1, 0.5, 0.3, 0.15])  # of each angle term, against the first


@dataclass(frozen=True, eq=False)
class KnownTag:
    echoes: Echoes  # equalised
    aperture: Aperture
    symbols: Integers
    echo: Complexes  # the tag's reflection, with its own delay, level and further rounds
    fit: WordFit | None = None
    independent_share: float = 1.0  # of its sweeps, as far as their clutter goes

    def with_fit(self, fit: WordFit) -> "KnownTag":
        # The gain's slope and curve are left out, so that what the tags share goes to the link.
        delay = phasor(-2 * np.pi * self.echoes.sweeps.frequency_hz * fit.delay_s)
        return replace(self, echo=fit.with_rounds(fit.chain.s11) * fit.level * delay, fit=fit)


def fitted_terms(tags: Sequence[KnownTag], link: LinkModel | None = None) -> Complexes:
    """`LinkModel.terms`, from every point in view. An earlier `link` tells clutter from code."""
    frequency_hz = tags[0].echoes.sweeps.frequency_hz
    taps = _taps(_RESPONSE_DELAYS_S, frequency_hz) * tags[0].echoes.envelope
    gram = np.zeros((ANGLE_TERMS, len(taps), ANGLE_TERMS, len(taps)), complex)
    pull = np.zeros((ANGLE_TERMS, len(taps)), complex)
    for tag in tags:
        sweeps, envelope = tag.aperture.sweeps, tag.echoes.envelope
        distance_m = tag.aperture.distance_m
        looks = sweeps.s21 * phasor(2 * WAVENUMBER_PER_HZ * frequency_hz * distance_m) / envelope
        shapes = angle_terms(tag.aperture.sine_squared) * tag.echo
        shapes /= distance_m**2 * envelope
        model = None if link is None else (shapes * link.terms[:, None]).sum(axis=0)
        precision = tag.independent_share * _precision(tag, looks, model)
        for i, j in np.ndindex(ANGLE_TERMS, ANGLE_TERMS):
            gram[i, :, j] += taps.conj() @ (precision * (shapes[i].conj().T @ shapes[j])) @ taps.T
        pull += (shapes.conj() * (looks @ precision.T)).sum(axis=1) @ taps.conj().T
    matrix = gram.reshape(pull.size, pull.size)
    size = np.abs(pull).max() / np.abs(matrix.diagonal()).max()
    spreads = size * np.outer(_TERM_SPREADS, _ring_down(_RESPONSE_DELAYS_S - 0.2e-9))
    weights = np.linalg.solve(matrix + np.diag(spreads.ravel() ** -2), pull.ravel())
    return np.asarray(weights.reshape(pull.shape) @ taps)


def response_changes(frequency_hz: Reals) -> Complexes:
    """Shapes by which the link's response may yet be out, each one standard deviation in size."""
    taps = _taps(_RESPONSE_DELAYS_S, frequency_hz) * _ring_down(_RESPONSE_DELAYS_S)[:, None]
    return np.asarray(_RESPONSE_CHANGE * np.vstack([taps, 1j * taps]))


def fitted_mismatch(tags: Sequence[KnownTag], link: LinkModel) -> Complexes:
    """`LinkModel.mismatch`. A tag's echo less its first round is mismatch x reflection x echo."""
    frequency_hz, delays_s = link.plan.frequency_hz, link.tag_format.delay_s + _MISMATCH_DELAYS_S
    taps = _taps(delays_s, frequency_hz)
    gram = np.diag((0.2 * _ring_down(_MISMATCH_DELAYS_S - 0.6e-9)) ** -2).astype(complex)
    pull = np.zeros(len(taps), complex)
    for tag in tags:
        focused, fit = focus(tag.echoes, link, tag.aperture), tag.fit
        assert fit
        both_rounds_s = (-1e-9, delays_s[0] + 1.5 * link.tag_format.code_s)
        whitener = Interference(focused, both_rounds_s, fit).whitener
        own_line = phasor(-2 * np.pi * frequency_hz * fit.mismatch_delay_s)
        columns = (taps * fit.model * fit.chain.s11 * own_line) @ whitener
        later_rounds = focused.spectrum - fit.chain.s11 * fit.gain * focused.sensitivity
        gram += columns.conj() @ columns.T
        pull += columns.conj() @ (later_rounds @ whitener)
    return np.asarray(np.linalg.solve(gram, pull) @ taps)


def _precision(tag: KnownTag, looks: Complexes, model: Complexes | None) -> Complexes:
    """The inverse covariance of all in one sweep but the code."""
    axis = delay_axis(tag.echoes.sweeps.frequency_hz)
    if model is None:
        profile = axis.profile(looks).mean(axis=0)
        zone = axis.between(-1.2e-9, FORMATS[tag.symbols.size].code_s + 2e-9)
        profile = profile * (1 - zone) + 0.01 * (profile @ zone) / zone.sum()
    else:
        profile = axis.smoothed(axis.profile(looks - model).mean(axis=0), 0.5e-9)
    noise_variance = tag.echoes.noise_variance / tag.echoes.envelope**2
    return np.linalg.inv(axis.covariance(profile) + np.diag(noise_variance))


def _taps(delays_s: Reals, frequency_hz: Reals) -> Complexes:
    return np.asarray(np.exp(-2j * np.pi * np.outer(delays_s, frequency_hz)))


def _ring_down(delays_s: Reals) -> Reals:
    return np.exp(-np.abs(delays_s) / _RING_DOWN_S)
