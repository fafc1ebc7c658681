"""Two standards: no plate, and a flat one. Their difference is the real pulse."""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Sweep, Waveform, require_kind
from dsp.errors import InputError
from dsp.family import Standards
from dsp.groove.matching import levelled
from dsp.groove.pulse import Recorded, Triangle, fade
from dsp.groove.settings import GrooveSettings
from dsp.one_port import OnePort, one_port_steps

PULSE_STEPS = {
    "pulse": "Take every tag and plate away, so that the pulse is seen alone",
    "plate": "Put a flat metal plate where the tag's face will be",
}
# A VNA's port reflects part of a tag's answer back to it, which no subtraction undoes.
SWEEP_STEPS = {
    **one_port_steps("antenna"),
    **PULSE_STEPS,
    "pulse": "Connect the antenna, and take every tag and plate away",
}
_EARLIEST, _LATEST, _TAPER = -14, 80, 6  # how much of the pulse is kept, about its start
_MIN_SHARE = 0.02  # of the plate's peak; less may be what jitter leaves of the plate
_MIN_CONTRAST = 8  # the pulse's peak over the median of its record
_MIN_COHERENCE = 0.7  # between neighbouring points of a sweep
_EQUALISER_FLOOR = 0.03  # of the peak of the pulse's spectrum
_MAX_DIRECT_RESIDUAL = 0.1  # of the direct pulse's energy, for it to time a shot


def _no_pulse(where: str = "") -> InputError:
    return InputError(
        f"no pulse shows{where} between the two standards: the same one was taken twice, "
        "the source is off, or the pulse falls outside the record"
    )


def delayed(volts: Reals, samples: float) -> Reals:
    """A fractional delay by FFT, along the last axis. What enters at either end is zero."""
    size = 2 * volts.shape[-1]
    phase_ramp = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * samples)
    return np.fft.irfft(np.fft.rfft(volts, size) * phase_ramp, size)[..., : size // 2]


def delay_between(volts: Reals, reference: Reals) -> float:
    """By how many samples `volts` follows `reference`, whatever their polarity.

    This is the peak of their oversampled cross-correlation, refined by parabolic interpolation.
    """
    size, oversampling = volts.shape[1] + reference.shape[1], 8
    cross_spectrum = (np.fft.rfft(volts, size) * np.fft.rfft(reference, size).conj()).sum(axis=0)
    correlation = np.abs(np.fft.irfft(cross_spectrum, oversampling * size))
    peak = int(correlation.argmax())
    before, at, after = correlation.take([peak - 1, peak, peak + 1], mode="wrap")
    lag = (peak + (after - before) / (2 * (2 * at - before - after) + 1e-30)) / oversampling
    return float(lag if lag < volts.shape[1] else lag - size)


class SweepCalibration:
    """Gives the tag's transfer function, free of the VNA, its cable and its antenna."""

    def __init__(self, standards: Standards) -> None:
        self._port = OnePort.from_standards(standards)
        bare, self._plate = (self._at_antenna(standards[step]) for step in PULSE_STEPS)
        self._pulse = pulse = bare - self._plate
        # A real pulse's spectrum changes little from one point to the next; noise does.
        coherent_power = abs(np.vdot(pulse[:-1], pulse[1:]))
        if not pulse.all() or coherent_power < _MIN_COHERENCE * np.vdot(pulse, pulse).real:
            raise _no_pulse()

    def correct(self, capture: Capture) -> Sweep:
        return Sweep(
            self._port.frequency_hz, (self._at_antenna(capture) - self._plate) / self._pulse
        )

    def _at_antenna(self, capture: Capture) -> Complexes:
        return self._port.correct(require_kind(capture, Sweep)).s11


class WaveformCalibration:
    """Each channel keeps its own pulse, so that the probes' gains and skews cancel."""

    def __init__(self, standards: Standards, settings: GrooveSettings) -> None:
        bare, self._plate = (require_kind(standards[step], Waveform) for step in PULSE_STEPS)
        self._ideal = Triangle(settings.pulse_w)
        time = self._plate.time_s / settings.unit_s
        if time.size < 16:
            raise _no_pulse()
        self._interval = float(time[-1] - time[0]) / (time.size - 1)
        self._background = levelled(self._plate.volts)
        # A sensor that hears the source directly gets a pulse far stronger than the tag's
        # answer. Trigger jitter would leave much of it behind, so it sets each shot's timing.
        strength = np.abs(self._background).max(axis=0)
        first = time[np.argmax(strength > strength.max() / 2)]
        self._direct = np.abs(time - first - 2) < 10
        self.pulse = _gate_pulse(time, self._subtract_plate(bare), settings.pulse_w, strength.max())

    def correct(self, capture: Capture) -> Waveform:
        waveform = require_kind(capture, Waveform)
        return Waveform(waveform.time_s, self._subtract_plate(waveform))

    def idealise(self, capture: Capture) -> Waveform:
        """As if the pulse had been the ideal one, for decoding away from this calibration."""
        waveform = self.correct(capture)
        size = 2 * waveform.time_s.size
        s = np.asarray(1e-3 + 2j * np.pi * np.fft.rfftfreq(size, self._interval), np.complex128)
        real = np.fft.rfft(self.pulse.volts, size) * self._interval
        real *= np.exp(-1j * s.imag * self.pulse.time[0])
        # Regularised (Wiener) deconvolution: ideal conj(real) / (|real|^2 + floor^2).
        floor = _EQUALISER_FLOOR * np.abs(real).max(axis=1, keepdims=True)
        equaliser = self._ideal.spectrum(s) * real.conj() / (np.abs(real) ** 2 + floor**2)
        volts = np.fft.irfft(np.fft.rfft(waveform.volts, size) * equaliser, size)
        return Waveform(waveform.time_s, volts[:, : size // 2])

    def _subtract_plate(self, waveform: Waveform) -> Reals:
        time_s, plate = waveform.time_s, self._plate
        if waveform.volts.shape != plate.volts.shape or not np.isclose(
            np.ptp(time_s), np.ptp(plate.time_s), rtol=1e-3, atol=0
        ):
            raise InputError("the record's length, rate or channels are not those calibrated")
        volts = levelled(waveform.volts)
        seen, direct = volts[:, self._direct], self._background[:, self._direct]
        shift = delay_between(seen, direct)
        residual = np.sum((seen - delayed(direct, shift)) ** 2)
        stands_out = residual < _MAX_DIRECT_RESIDUAL * np.sum(direct**2)
        return volts - (delayed(self._background, shift) if stands_out else self._background)


def _gate_pulse(time: Reals, volts: Reals, pulse_w: float, plate_peak: float) -> Recorded:
    """The pulse for as long as it rings above the noise, timed as the ideal one is."""
    size = np.abs(volts)
    power = np.square(size / (size.max() or 1)).sum(axis=0)
    near = np.abs(time - time[power.argmax()]) < 2 * pulse_w
    # The ideal pulse's centroid of power lies at `pulse_w`, so put this one's there too.
    time = time - np.average(time[near], weights=power[near] + 1e-30) + pulse_w
    possible = (time > _EARLIEST) & (time < _LATEST)
    peaks, noise = size[:, possible].max(axis=1, initial=0), np.median(size, axis=1)
    silent = peaks <= np.maximum(_MIN_CONTRAST * noise, _MIN_SHARE * plate_peak)
    if silent.any() or possible.sum() < 8:
        raise _no_pulse(f" on channel {silent.argmax() + 1}")
    # The gate closes after the last sample above both 5 times the noise and -50 dB of the peak.
    heard = possible & (size > np.maximum(5 * noise, 0.003 * peaks)[:, None]).any(axis=0)
    end = time[heard][-1] + 2 * _TAPER
    kept = (time > _EARLIEST) & (time < end)
    edges = fade(time[kept] - _EARLIEST, over=_TAPER) * fade(end - time[kept], over=_TAPER)
    return Recorded(time[kept], volts[:, kept] * edges / peaks.max())
