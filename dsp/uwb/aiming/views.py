"""A moment of either instrument's captures, as spectra on one band and as echo against delay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import cast

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import RadarScans, Stream
from dsp.decibels import decibels
from dsp.uwb.front_ends.stepped import grid_of, sweeps_of

_BIN_S = 0.125e-9  # roughly: a whole number of bins fills a period
_RADAR_BAND_HZ, _STEPPED_BAND_HZ = (3.15e9, 4.95e9), (2.8e9, 5.6e9)
_KAISER_BETA = 4.0
_EMPTY_RADAR_S, _EMPTY_SWEEPS = 0.6, 11
_TAPER_SAMPLES = 24


def joined(parts: Sequence[Stream | RadarScans]) -> Stream | RadarScans:
    if isinstance(parts[0], RadarScans):
        return RadarScans.joined(cast("Sequence[RadarScans]", parts))
    return Stream.joined(cast("Sequence[Stream]", parts))


def sweep_count(stream: Stream) -> int:
    """Of those that have ended."""
    return int(np.count_nonzero(np.diff(stream.frequency_hz) < 0))


def holds_empty_door(start: Stream | RadarScans) -> bool:
    """Whether this is as much of the empty door as a passage must begin with."""
    if isinstance(start, RadarScans):
        return bool(np.ptp(start.time_s) >= _EMPTY_RADAR_S)
    return sweep_count(start) >= _EMPTY_SWEEPS


@dataclass(frozen=True)
class ViewBand:
    """Delays are circular, and count from the start of a radar's window."""

    start_hz: float
    step_hz: float
    points: int

    @cached_property
    def frequency_hz(self) -> Reals:
        return self.start_hz + self.step_hz * np.arange(self.points, dtype=float)

    @cached_property
    def bins(self) -> int:
        return round(1 / (self.step_hz * _BIN_S))

    @property
    def bin_s(self) -> float:
        return 1 / (self.step_hz * self.bins)

    def bins_in(self, delay_s: float) -> int:
        return round(delay_s / self.bin_s)

    def echo(self, spectra: Complexes) -> Complexes:
        """Against delay, (..., bins). A lone echo peaks at about its own size."""
        window = _window(self.points)
        return np.asarray(np.fft.ifft(spectra * window, self.bins) * (self.bins / window.sum()))


@lru_cache(maxsize=2)
def _window(points: int) -> Reals:
    return np.kaiser(points, _KAISER_BETA)


@dataclass(frozen=True, eq=False)
class View:
    """Sizes are shares of a radar's full scale, or S21."""

    band: ViewBand
    spectra: Complexes  # (scans or sweeps, points)
    peaks: Reals  # (bins,): the most that the receiver has to take while each delay is measured
    start_s: float | None  # a radar's first delay

    @classmethod
    def of(cls, capture: Stream | RadarScans) -> "View":
        return _of_scans(capture) if isinstance(capture, RadarScans) else _of_stream(capture)

    @cached_property
    def still(self) -> Complexes:
        """The spectrum of what stands still. A median, since Wi-Fi strikes single points."""
        return np.asarray(
            np.median(self.spectra.real, axis=0) + 1j * np.median(self.spectra.imag, axis=0)
        )

    @cached_property
    def still_db(self) -> Reals:
        return decibels(np.abs(self.band.echo(self.still)) ** 2)

    @cached_property
    def noise_db(self) -> float:
        """In one scan or sweep. Whatever moves fills only some delays, and is passed over."""
        changes = np.abs(self.band.echo(np.diff(self.spectra, axis=0))) ** 2 / 2
        return float(decibels(np.median(changes) / np.log(2)))

    def less(self, empty: "View") -> "View":
        return replace(self, spectra=self.spectra - empty.still)

    def steadied(self, at_bin: int) -> Complexes:
        """The mean spectrum, with a hand's sway taken out by the phase of the echo at this bin."""
        band = self.band
        phase = np.unwrap(np.angle(band.echo(self.spectra)[:, at_bin % band.bins]))
        turns = np.outer(phase - phase.mean(), band.frequency_hz / band.frequency_hz.mean())
        return replace(self, spectra=self.spectra * np.exp(-1j * turns)).still


def _of_scans(scans: RadarScans) -> View:
    samples = scans.counts.shape[1]
    waves = scans.counts / scans.full_scale
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1])
    taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPER_SAMPLES, 1)) ** 2
    size = 1 << samples.bit_length()
    step_hz = 1 / (size * scans.SAMPLE_S)
    first, end = (round(hz / step_hz) for hz in _RADAR_BAND_HZ)
    band = ViewBand(first * step_hz, step_hz, end - first)
    spectra = np.fft.rfft(waves * taper, size)[:, first:end] * (2 * band.points / size)
    peaks = np.zeros(band.bins)
    bins = (np.arange(samples) * scans.SAMPLE_S / band.bin_s).astype(int)
    np.maximum.at(peaks, bins, np.abs(waves).max(axis=0))
    return View(band, spectra, peaks, 1e-12 * scans.start_ps)


def _of_stream(stream: Stream) -> View:
    plan = grid_of(stream)
    sweeps = sweeps_of(stream, plan)
    first, end = np.searchsorted(plan.frequency_hz, _STEPPED_BAND_HZ).tolist()
    band = ViewBand(float(plan.frequency_hz[first]), plan.step_hz, end - first)
    s21, missing = sweeps.s21[:, first:end].astype(complex), sweeps.missing[:, first:end]
    if (whole := ~missing.any(axis=1)).sum() >= 2:
        s21, missing = s21[whole], missing[whole]
    mean = s21.sum(axis=0) / np.maximum((~missing).sum(axis=0), 1)
    peaks = np.full(band.bins, np.abs(stream.s21).max())  # every echo comes at once
    return View(band, np.where(missing, mean, s21), peaks, None)
