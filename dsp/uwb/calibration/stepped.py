"""Learns an analyser's link: finds each known code and its track, and fits the link to them."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from dsp.arrays import Complexes, Integers
from dsp.capture import KnownPassage
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from dsp.phasors import phasor
from dsp.plan import StreamPlan
from dsp.uwb.calibration.link_fit import faultless_reflection, fitted_link, require_one_range
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.calibration.regression import KnownTag
from dsp.uwb.calibration.stepped_link import DoorLevels, SteppedLinkModel
from dsp.uwb.decoding.diagnosis import overload
from dsp.uwb.front_ends.stepped import grid_of, sweeps_of
from dsp.uwb.front_ends.stepped_echoes import EMPTY_SWEEPS, echoes_of
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.stepped.autofocus import candidate_tracks
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.stepped.sway import swaying_track
from dsp.uwb.tag.code import CODES
from dsp.uwb.tag.formats import FORMATS, TagFormat

# What the tag's antenna adds to its delay line: as a rule, and at the least and most.
_ANTENNA_S, _ANTENNA_LIMITS_S = 0.8e-9, (-0.2e-9, 3e-9)
_CHIRPS_S = np.arange(-4e-9, 4.1e-9, 0.25e-9)  # change of group delay across the band
_OVERSAMPLING = 8
_MAX_STORED_SWEEPS = 150
_MIN_LOOKS = 2.6
_WORTH_FOLLOWING = 1.02  # a swaying track's sharpness, over a straight one's
_SATURATED_S21 = 0.9  # a fit may still look good, but of a link that no load will see


@dataclass(frozen=True, eq=False)
class _PreparedPassage:
    echoes: Echoes
    symbols: Integers
    reflection: Complexes  # of a faultless tag
    range_m: float

    @property
    def tag_format(self) -> TagFormat:
        return FORMATS[self.symbols.size]


def stepped_link(passages: Sequence[KnownPassage]) -> tuple[LinkModel, list[float]]:
    """The link, and how well each tag fits under it, in dB."""
    plan = grid_of(passages[0])
    prepared = [_prepared(passage, plan) for passage in passages]
    equaliser = _equaliser(prepared[0])
    tags, leads_s = zip(*(_tracked(passage, equaliser) for passage in prepared), strict=True)
    require_one_range(leads_s)
    lead_s, delay_s = float(np.mean(leads_s)), prepared[0].tag_format.delay_s
    if not _ANTENNA_LIMITS_S[0] < lead_s - delay_s < _ANTENNA_LIMITS_S[1]:
        lead_s = delay_s + _ANTENNA_S
    link, fits_db = fitted_link(tags, plan, equaliser, lead_s)
    parts = {field.name: getattr(link, field.name) for field in fields(link)}
    return SteppedLinkModel(**parts, levels=DoorLevels.of(sweeps_of(passages[0], plan))), fits_db


def shortened_stream(passage: KnownPassage) -> KnownPassage:
    """Only the empty door's sweeps, and few enough of those with the tag, to be worth storing."""
    sweeps = sweeps_of(passage, grid_of(passage))
    if len(sweeps) <= _MAX_STORED_SWEEPS + EMPTY_SWEEPS:
        return passage
    power = np.mean(np.abs(echoes_of(sweeps).sweeps.s21) ** 2, axis=1)
    power = np.maximum(power - power[:EMPTY_SWEEPS].mean(), 0)[EMPTY_SWEEPS:]
    first, last = EMPTY_SWEEPS + np.flatnonzero(power >= 0.01 * power.max())[[0, -1]]
    rows = np.arange(first, last + 1, (last - first) // _MAX_STORED_SWEEPS + 1)
    return replace(passage, **vars(sweeps[np.r_[:EMPTY_SWEEPS, rows]].as_stream()))


def _prepared(passage: KnownPassage, plan: StreamPlan) -> _PreparedPassage:
    symbols = np.array(CODES[passage.sections].symbols_of(passage.tag_id))
    if cause := overload(passage, _SATURATED_S21):
        raise InputError(cause)
    sweeps = sweeps_of(passage, plan)
    if len(sweeps) <= EMPTY_SWEEPS:
        raise InputError("it is too short: begin with ten sweeps of the empty door")
    reflection = faultless_reflection(symbols, plan)
    return _PreparedPassage(echoes_of(sweeps), symbols, reflection, passage.range_m)


def _equaliser(passage: _PreparedPassage) -> Complexes:
    """Undoes the link's dispersion, and the delay at which the known code shows, less the air's."""
    sweeps, envelope = passage.echoes.sweeps.presummed(256), passage.echoes.envelope
    frequency_hz, axis = sweeps.frequency_hz, delay_axis(sweeps.frequency_hz)
    nearest = sweeps.s21[np.argsort(np.mean(np.abs(sweeps.s21) ** 2, axis=1))[-3:]] / envelope
    # The dispersion is that which makes the echoes sharpest.
    bend = np.pi * (frequency_hz - frequency_hz.mean()) ** 2 / np.ptp(frequency_hz)
    dechirps = phasor(np.outer(_CHIRPS_S, bend))
    dechirp = dechirps[(axis.profile(nearest * dechirps[:, None]) ** 2).sum(axis=(1, 2)).argmax()]
    nearest = nearest * dechirp
    # The match is taken as a share of the energy at the code's delays, or else the tag's own
    # face, which echoes more strongly, would win.
    template = (passage.reflection * axis.window**2).conj()
    matched = (np.abs(np.fft.ifft(nearest * template, _OVERSAMPLING * axis.bins)) ** 2).sum(axis=0)
    span = axis.between(-1e-9, passage.tag_format.code_s + 3.5e-9)  # its ringing too
    energy = np.fft.irfft(np.fft.rfft(axis.profile(nearest).sum(axis=0)) * np.fft.rfft(span).conj())
    share = matched / np.repeat(energy + 0.002 * energy.max() + 1e-30, _OVERSAMPLING)
    delay_s = share.argmax() * axis.bin_s / _OVERSAMPLING - 2 * passage.range_m / LIGHT_M_S
    return np.asarray(dechirp * np.exp(2j * np.pi * frequency_hz * delay_s))


def _tracked(passage: _PreparedPassage, equaliser: Complexes) -> tuple[KnownTag, float]:
    """The tag on its track, and by how much its first echo leads its code."""
    echoes, span_s = passage.echoes.equalised(equaliser), passage.tag_format.code_s
    usual_lead_s = passage.tag_format.delay_s + _ANTENNA_S
    detection = next(Detector(echoes, usual_lead_s, span_s).detections(), None)
    if detection is None:
        raise InputError("no tag was seen: nothing changed before the antennas")
    at_range = replace(detection, range_m=passage.range_m)
    track = candidate_tracks(echoes, at_range, span_s)[0]
    swaying = swaying_track(echoes, at_range, track, span_s)
    if swaying and swaying.gain > _WORTH_FOLLOWING:
        track, aperture = swaying.track, swaying.aperture
    else:
        aperture = Aperture.along(track, echoes.sweeps)
    if not track.speed_m_s:
        raise InputError("the tag stood still: carry it past the antennas without a stop")
    if (looks := track.looks(echoes.sweeps.sweep_s)) < _MIN_LOOKS:
        slow_m_s = track.speed_m_s * looks / (3 * _MIN_LOOKS)
        raise InputError(f"the tag went by too fast: pass it at about {slow_m_s:.2f} m/s")
    lead_s = usual_lead_s + 2 * (passage.range_m - detection.range_m) / LIGHT_M_S
    return KnownTag(echoes, aperture, passage.symbols, passage.reflection), lead_s
