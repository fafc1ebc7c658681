"""Tells when a door has gone deaf, by comparing what it hears with its calibration's empty door.

The direct path from one antenna to the other arrives before any load's echo. It passes through
the cables, both antennas and the receiver, so it tests them all, whatever stands in the door.
"""

import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import RadarScans
from dsp.family import Segmenter
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.front_ends.radar import samples_in
from dsp.uwb.imaging.delay_axis import delay_axis

_DIRECT_S = (-2e-9, 1.4e-9)  # about the delay of the antennas themselves: up to 0.2 m from them
_ROOM_S = np.arange(10e-9, 26e-9, 1e-9)  # from when a radar's direct path has rung down
_DRIFT_S = np.linspace(-25e-12, 25e-12, 21)  # of the cables and the instrument
# These are ratios of power.
_DRIFT_GAIN = 2.5
_UNLIKE = 0.05  # of the direct path: what drift leaves unexplained is less
_SIDELOBES = 0.03  # of a near load's echo, which fall on the direct path
_GONE = 0.1
_NOISIER = 30.0
_COMPRESSED_S21, _CLIPPED = 0.5, 0.95
_LOOK_EVERY_S, _CONFIRMED_S = 0.5, 3.0
_CHECK_EVERY_S = 9.0  # of an instrument that rests


class Deafness(StrEnum):
    DEAD = (
        "the door is deaf: the amplifier or the receive path is dead or weak, "
        "or an antenna is off its cable"
    )
    ANTENNA_OFF = "the door is deaf: an antenna is off its cable"
    ANTENNA_MOVED = "the door may be deaf: an antenna has moved, or something is right against it"
    OVERLOADED = (
        "the door is deaf: the receiver is overloaded, by the leak between the antennas "
        "or by metal close to them"
    )
    NOISY = "the door may be deaf: the receiver's noise has risen, as from a transmitter nearby"


@dataclass(frozen=True, eq=False)
class Heard:
    """One look at the door, as spectra."""

    frequency_hz: Reals
    direct: Complexes
    whole: Complexes
    clipped_share: float
    room: Reals | None = None  # power by delay; an analyser's delays wrap round too soon for it

    @classmethod
    def in_sweep(cls, s21: Complexes, link: LinkModel) -> "Heard":
        frequency_hz = link.plan.frequency_hz
        axis = delay_axis(frequency_hz)
        from_antennas = s21 * link.equaliser * phasor(-2 * np.pi * frequency_hz * link.lead_s)
        direct, whole = axis.gated(from_antennas, *_DIRECT_S), from_antennas * axis.window
        return cls(frequency_hz, direct, whole, float(np.mean(np.abs(s21) > _COMPRESSED_S21)))

    @classmethod
    def in_scans(cls, scans: RadarScans, link: LinkModel) -> "Heard":
        assert link.window
        used, frequency_hz = samples_in(scans, link.window), link.plan.frequency_hz
        wave = scans.counts[:, used].mean(axis=0) / scans.full_scale
        delay_s = scans.delay_s[used] - link.zero_s
        # The band's frequencies are all bins of this transform.
        points = round(1 / (link.plan.step_hz * scans.SAMPLE_S))
        bins = np.rint(frequency_hz / link.plan.step_hz).astype(int)
        spectra = np.fft.rfft([wave * (delay_s < _DIRECT_S[1]), wave], points)[:, bins]
        direct, whole = spectra * phasor(-2 * np.pi * frequency_hz * delay_s[0])
        room, _ = np.histogram(delay_s, _ROOM_S, weights=wave**2)
        return cls(frequency_hz, direct, whole, float(np.mean(np.abs(wave) > _CLIPPED)), room)


class Hearing:
    """A fault counts once it has lasted, and ends with the first sound look."""

    def __init__(self) -> None:
        self.fault: Deafness | None = None
        self._looked_s = -math.inf
        self._suspect_since_s: float | None = None
        self._is_suspect = False

    @property
    def is_checking(self) -> bool:
        return self._looked_s == -math.inf or (self._is_suspect and not self.fault)

    def is_due(self, now_s: float) -> bool:
        """Whether a resting instrument must run for it."""
        return self.is_checking or now_s - self._looked_s > _CHECK_EVERY_S

    def wants_look(self, now_s: float) -> bool:
        return abs(now_s - self._looked_s) >= _LOOK_EVERY_S

    def look(
        self, now_s: float, heard: Heard, calibrated: Heard, noise_ratio: float, has_load: bool
    ) -> None:
        """`noise_ratio` is the empty door's noise power, against the calibration's."""
        self._looked_s, self._is_suspect = now_s, False
        gain, unexplained = _drift_fit(heard, calibrated)
        direct_power = _power(calibrated.direct)
        is_unlike = unexplained > _UNLIKE * direct_power
        fault: Deafness | None = Deafness.NOISY if noise_ratio > _NOISIER else None
        if is_unlike or not 1 / _DRIFT_GAIN < gain < _DRIFT_GAIN:
            fault = _cause(heard, calibrated, is_weaker=not is_unlike and gain < 1)
        if fault is Deafness.ANTENNA_MOVED:
            added_power = _power(heard.whole - heard.direct) - _power(
                calibrated.whole - calibrated.direct
            )
            if has_load or _power(heard.direct - calibrated.direct) < _SIDELOBES * added_power:
                return  # a load's echo can change the direct path as much
        if fault is None:
            self.fault = self._suspect_since_s = None
            return
        self._is_suspect = True
        if self._suspect_since_s is None:
            self._suspect_since_s = now_s
        # A load changes how a fault seems, and should not change what it is called.
        if now_s - self._suspect_since_s >= _CONFIRMED_S and not (self.fault and has_load):
            self.fault = fault


class ListeningSegmenter(Segmenter):
    """It can tell that the door is deaf only if it has a calibration to compare with."""

    def __init__(self, is_calibrated: bool) -> None:
        self._hearing = Hearing()
        self._is_calibrated = is_calibrated

    @property
    def is_checking(self) -> bool:
        return self._is_calibrated and self._hearing.is_checking

    @property
    def fault(self) -> str | None:
        return self._hearing.fault


def _drift_fit(heard: Heard, calibrated: Heard) -> tuple[float, float]:
    """The direct path's gain in power, and the power that no gain and slight delay explain."""
    delays = phasor(2 * np.pi * np.outer(_DRIFT_S, heard.frequency_hz))
    match = max(float((delays @ (heard.direct * calibrated.direct.conj())).real.max()), 0)
    gain = (match / _power(calibrated.direct)) ** 2
    return gain, _power(heard.direct) - gain * _power(calibrated.direct)


def _cause(heard: Heard, calibrated: Heard, is_weaker: bool) -> Deafness:
    if _power(heard.direct) < _GONE * _power(calibrated.direct):
        # With an antenna merely turned away, the room is still heard.
        all_gone = _power(heard.whole) < _GONE * _power(calibrated.whole)
        return Deafness.DEAD if all_gone else Deafness.ANTENNA_MOVED
    is_stronger = _power(heard.direct) > _DRIFT_GAIN * _power(calibrated.direct)
    if is_stronger and _room_is_gone(heard, calibrated):
        return Deafness.ANTENNA_OFF  # a bare connector throws the radar's pulse back
    if heard.clipped_share > 1.5 * calibrated.clipped_share + 0.005:
        return Deafness.OVERLOADED
    is_all_weaker = _power(heard.whole) < _power(calibrated.whole) / _DRIFT_GAIN
    return Deafness.DEAD if is_weaker and is_all_weaker else Deafness.ANTENNA_MOVED


def _room_is_gone(heard: Heard, calibrated: Heard) -> bool:
    """Most of its echoes are. At other delays the direct path may bounce along the cables."""
    if heard.room is None or calibrated.room is None:
        return False
    sizes = np.sqrt(calibrated.room)
    return bool(sizes[heard.room < _GONE * calibrated.room].sum() > sizes.sum() / 3)


def _power(spectrum: Complexes) -> float:
    return float(np.vdot(spectrum, spectrum).real) + 1e-30
