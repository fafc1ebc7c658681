"""Any capture as evenly spaced samples, in the tag's own units of time."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep, Waveform
from dsp.groove.pulse import Pulse, Recorded
from dsp.groove.settings import GrooveSettings
from dsp.verdict import Reason

# In c/w. The ideal pulse with a base of 5 is 10 dB down at the ends of the least band.
MIN_BAND = (0.017, 0.168)
SWEPT_TOP = 0.2
MIN_DURATION = 60  # the deepest groove's first two echoes, and the pulse

_MAX_INTERVAL = 2.5  # the Nyquist interval for SWEPT_TOP
_MAX_STEP = 1 / 300  # in c/w: a coarser sweep aliases the ringing in time
_SWEPT_PULSE_HALF = 24  # how long that pulse is followed on each side of its peak
_TOLERANCE = 1.02  # on each limit, for rounded figures


class UnusableError(Exception):
    """A capture of the right kind that cannot show a tag of this size."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


@dataclass(frozen=True, eq=False)
class Record:
    volts: Reals  # (channels, samples), with a peak of about 1
    interval: float
    averaged: int  # how many of the instrument's samples make each of these
    pulse: Pulse
    start: float = 0.0
    scale: float = 1.0  # back to the capture's volts


def least_width_mm(settings: GrooveSettings, highest_hz: float) -> float:
    """The narrowest groove that this bandwidth resolves, rounded up to three figures."""
    top = MIN_BAND[1] * min(5 / settings.pulse_w, 1)
    width_mm = settings.width_mm * top / (highest_hz * settings.unit_s)
    step_mm = 10.0 ** (math.floor(math.log10(width_mm)) - 2)
    return round(math.ceil(width_mm / step_mm) * step_mm, 9)


def from_waveform(waveform: Waveform, settings: GrooveSettings, pulse: Pulse) -> Record:
    """Fast samples are averaged in groups. None is interpolated, so that white noise stays so."""
    time_s = waveform.time_s
    duration = (float(time_s[-1]) - float(time_s[0])) / settings.unit_s
    if duration < MIN_DURATION:
        raise UnusableError(
            Reason.BAD_CAPTURE,
            f"grooves {settings.width_mm:g} mm wide need a record of at least "
            f"{MIN_DURATION * settings.unit_s * 1e9:.3g} ns",
        )
    interval = duration / (time_s.size - 1)
    if interval > _MAX_INTERVAL * _TOLERANCE:
        raise UnusableError(
            Reason.BAND_NOT_COVERED,
            "the samples are too far apart: they resolve grooves from "
            f"{settings.width_mm * interval / _MAX_INTERVAL:.3g} mm wide",
        )
    scale = float(np.abs(waveform.volts).max()) or 1.0
    volts = _on_even_grid(time_s, waveform.volts / scale).real
    averaged = max(round(1 / interval), 1)
    if averaged > 1:
        whole = volts.shape[1] // averaged * averaged
        volts = volts[:, :whole].reshape(len(volts), -1, averaged).mean(axis=2)
    start = time_s[0] / settings.unit_s + interval * (averaged - 1) / 2
    return Record(volts, round(interval * averaged, 4), averaged, pulse, start, scale)


def from_sweep(sweep: Sweep, settings: GrooveSettings) -> Record:
    """The answer to a pulse that just fills the sweep's band."""
    frequency = sweep.frequency_hz * settings.unit_s
    top_hz = float(sweep.frequency_hz[-1])
    if top_hz < 1 or settings.width_mm * _TOLERANCE < least_width_mm(settings, top_hz):
        raise UnusableError(
            Reason.BAND_NOT_COVERED,
            f"the sweep resolves grooves from {least_width_mm(settings, max(top_hz, 1)):g} mm wide",
        )
    used = frequency <= SWEPT_TOP * _TOLERANCE
    frequency, s11 = frequency[used], sweep.s11[used]
    if (
        frequency.size < 2
        or not 0 <= frequency[0] <= MIN_BAND[0] * _TOLERANCE
        or frequency[-1] < MIN_BAND[1] / 2 / _TOLERANCE
        or np.diff(frequency).max() > _MAX_STEP
    ):
        raise UnusableError(
            Reason.BAND_NOT_COVERED,
            f"the sweep should start by {MIN_BAND[0] / settings.unit_s / 1e6:.4g} MHz, "
            f"in steps of at most {_MAX_STEP / settings.unit_s / 1e6:.4g} MHz",
        )
    low, high = float(frequency[0]), float(frequency[-1])
    step = (high - low) / (frequency.size - 1)
    count = round(1 / step)
    scale = float(np.abs(s11).max()) or 1.0
    # Band-pass time-domain transform: a sine window and an inverse FFT give the complex envelope,
    # which then goes back onto its carrier, the sweep's first frequency.
    window = np.sin(np.linspace(0, np.pi, frequency.size))
    envelope = np.fft.ifft(_on_even_grid(frequency, s11[None] / scale)[0] * window, count) * count
    # The answer repeats every `count` samples: cut that period well before its peak.
    index = np.arange(count) + np.abs(envelope).argmax() - count // 3
    time = index / (step * count)
    volts = (envelope[index % count] * np.exp(2j * np.pi * low * time)).real / window.sum()
    pulse = _swept_pulse(round(low, 5), round(high, 5))
    return Record(volts[None], round(1 / (step * count), 4), 1, pulse, time[0], scale)


@lru_cache(maxsize=4)
def _swept_pulse(low: float, high: float) -> Recorded:
    """The impulse response of the sine window from `low` to `high`."""
    time = np.arange(-_SWEPT_PULSE_HALF, _SWEPT_PULSE_HALF + 1.0)
    envelope = np.sinc((high - low) * time - 0.5) + np.sinc((high - low) * time + 0.5)
    return Recorded(time, (envelope * np.cos(np.pi * (low + high) * time))[None])


def _on_even_grid(axis: Reals, rows: Reals | Complexes) -> Reals | Complexes:
    even = axis[0] + (axis[-1] - axis[0]) / (axis.size - 1) * np.arange(axis.size)
    if np.abs(axis - even).max() < 0.05 * (even[1] - even[0]):
        return rows
    return np.array([np.interp(even, axis, row) for row in rows])
