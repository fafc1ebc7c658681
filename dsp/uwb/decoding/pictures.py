"""What the decoder saw of a passage, ready to plot."""

from collections.abc import Sequence

import numpy as np

from dsp.arrays import Reals
from dsp.decibels import decibels
from dsp.free_space import LIGHT_M_S
from dsp.phasors import phasor
from dsp.uwb.decoding.fit import WordFit
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.imaging.radar.range_profiles import RangeProfiles
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.track import Track
from dsp.verdict import EchoMap, Trace

_MAX_COLUMNS, _MAX_DELAY_S, _TRACK_POINTS = 120, 20e-9, 41
_SHOWN_SHARE = 1e-3  # of the strongest sweep's power; weaker ones at either end are cut off
_MAX_GAP_S = 1.0  # sweeps from before a longer pause are left out, or they would fill the plot


def echo_map(detector: Detector, tracks: Sequence[Track], lead_s: float) -> EchoMap:
    power = detector.profiles.sum(axis=1) - detector.noise_floor * detector.axis.bins
    shown = _busy_part(detector.time_s, power * detector.occupied)
    early = detector.delay_s < _MAX_DELAY_S
    profiles = detector.profiles[shown][:, early]
    return _map(detector.time_s[shown], detector.delay_s[early], profiles, tracks, lead_s)


def profiles_map(profiles: RangeProfiles, tracks: Sequence[Track], lead_s: float) -> EchoMap:
    time_s, power = profiles.echoes.sweeps.middle_s, profiles.power[:, profiles.in_window]
    shown = _busy_part(time_s, power.sum(axis=1) * profiles.occupied)
    delay_s = 2 / LIGHT_M_S * profiles.range_m[profiles.in_window]
    return _map(time_s[shown], delay_s, power[shown], tracks, lead_s)


def _busy_part(time_s: Reals, power: Reals) -> slice:
    busy = np.flatnonzero(power > max(_SHOWN_SHARE * power.max(), 0))
    shown = slice(max(busy[0] - 2, 0), busy[-1] + 3) if busy.size else slice(None)
    pauses = np.flatnonzero(np.diff(time_s[: power.argmax() + 1]) > _MAX_GAP_S)
    return slice(max(shown.start or 0, pauses[-1] + 1), shown.stop) if pauses.size else shown


def _map(
    time_s: Reals, delay_s: Reals, power: Reals, tracks: Sequence[Track], lead_s: float
) -> EchoMap:
    columns_s = np.linspace(time_s[0], time_s[-1], min(time_s.size, _MAX_COLUMNS))
    nearest = np.rint(np.interp(columns_s, time_s, np.arange(time_s.size))).astype(int)
    curves = []
    for track in tracks:
        track_s = track.closest_s + track.half_view_s * np.linspace(-1, 1, _TRACK_POINTS)
        curves.append(np.array([track_s, 2 * track.distance_m(track_s) / LIGHT_M_S + lead_s]))
    return EchoMap(columns_s, delay_s, decibels(power[nearest]), tuple(curves))


def spectrum_trace(focused: Focused, fit: WordFit) -> Trace:
    """The focused echo against delay, over the code and the line before it."""
    delay_s = np.arange(-1e-9, focused.tag_format.code_s + 1.5e-9, 20e-12)
    pulses = phasor(2 * np.pi * np.outer(focused.frequency_hz, delay_s + fit.delay_s))
    taper = np.kaiser(focused.frequency_hz.size, 3)
    measured, fitted = (np.array([focused.spectrum, fit.model]) * taper @ pulses).real
    scale = np.abs(fitted).max() + 1e-30
    return Trace(
        "delay after the start mark (ns)",
        "focused echo",
        1e9 * delay_s,
        measured[None] / scale,
        fitted[None] / scale,
    )
