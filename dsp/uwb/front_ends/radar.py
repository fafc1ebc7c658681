"""A pulse radar's front end: each scan becomes one sweep, with all its points at one moment."""

from functools import lru_cache
from typing import TypeVar

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import RadarScans
from dsp.errors import InputError
from dsp.plan import RadarPlan, StreamPlan
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.sweeps import Flags, GridError, S21Sweeps, TooShortError

Scans = TypeVar("Scans", bound=RadarScans)

EMPTY_S = 0.4  # a passage begins with at least this much of the empty door
MAX_SAMPLES = 480  # of a wider window only so many are used: they reach a tag at 1.7 m
MAX_SCANS = 12_000
STEP_HZ = round(1 / (512 * RadarScans.SAMPLE_S))
_PULSE_S = 0.844e-6  # how long each of the pulses takes that the radar sums into a block
_MIN_PERIOD_S = 7e-3  # faster scans are averaged, which loses nothing up to 4 m/s
_MAX_PERIOD_S = 0.08
_MAX_GAP_SCANS = 16  # a longer gap is closed up, as where a halt was left out
_TAPER_SAMPLES = 12
_MIN_EMPTY_SCANS = 4
# Over these delays into the window, the background passes from the direct path to the room's echo.
_PAST_THE_DIRECT_PATH_S = (11e-9, 14e-9)
_NEIGHBOURS = np.arange(-3, 4)


def radar_echoes(scans: RadarScans, window: RadarPlan, band: StreamPlan) -> Echoes:
    """Delays count from the radar's own zero, and amplitudes are in full scales."""
    if len(scans.time_s) > MAX_SCANS:
        raise InputError(f"the passage has {len(scans.time_s)} scans; the limit is {MAX_SCANS}")
    used = samples_in(scans, window)
    empty = int(np.searchsorted(scans.time_s, scans.time_s[0] + EMPTY_S))
    if len(scans.time_s) < empty + _MIN_EMPTY_SCANS:
        raise TooShortError("there are too few scans: begin with half a second of the empty door")
    if (every_s := float(np.median(np.diff(scans.time_s)))) > _MAX_PERIOD_S or empty < 2:
        raise TooShortError(
            f"the radar scanned every {1e3 * every_s:.0f} ms, too seldom to follow a tag: "
            "let it scan with no interval, at integration index 11"
        )
    waves = scans.counts[:, used].astype(np.float32)
    waves *= 1 / scans.full_scale
    background = np.median(waves[:empty], axis=0)
    waves -= background

    time_s, waves, missing = _evenly_timed(scans.time_s - scans.time_s[0], waves)
    period_s = float(np.median(np.diff(time_s)))
    _align_blocks(waves, used.start, _PULSE_S * 2**scans.integration_index / period_s)
    group = int(np.ceil(_MIN_PERIOD_S / period_s))
    if group > 1:
        time_s, waves = _averaged(time_s, group), _averaged(waves, group)
        missing = _averaged(missing, group) > 0
    transform = _transform(band, round(1e15 * scans.delay_s[used.start]), waves.shape[1])
    s21 = (waves @ transform).view(np.complex64)
    sweeps = S21Sweeps(
        band.frequency_hz,
        np.broadcast_to(time_s[:, None], s21.shape),
        s21,
        np.broadcast_to(missing[:, None], s21.shape),
        period_s * group,
    )
    noise_variance = waves.shape[1] * _noise_variance(waves[: max(empty // group, 2)], scans)
    into_window_s = scans.delay_s[used] - 1e-12 * window.start_ps
    background *= np.interp(into_window_s, _PAST_THE_DIRECT_PATH_S, [0, 1])
    room = (background @ transform).view(np.complex64)
    return Echoes(sweeps, np.full(band.points, noise_variance), np.ones(band.points), room)


def samples_in(scans: RadarScans, window: RadarPlan) -> slice:
    """The samples that lie in the window. GridError unless they fill most of it."""
    first = round(1e-12 * (window.start_ps - scans.start_ps) / scans.SAMPLE_S)
    wanted = min(window.samples, MAX_SAMPLES)
    used = slice(max(first, 0), min(first + wanted, scans.counts.shape[1]))
    if used.stop - used.start < 0.7 * wanted:
        first_ns, last_ns = 1e9 * scans.delay_s[[0, -1]]
        end_ns = 1e-3 * window.start_ps + 1e9 * wanted * scans.SAMPLE_S
        raise GridError(
            f"the scans span {first_ns:.1f} to {last_ns:.1f} ns, "
            f"and not {1e-3 * window.start_ps:.1f} to {end_ns:.1f}"
        )
    return used


def empty_power(scans: RadarScans, window: RadarPlan) -> float:
    """The power of the empty door's steady echoes, in full scales. It tests the whole path."""
    first = scans.counts[scans.time_s < scans.time_s[0] + EMPTY_S, samples_in(scans, window)]
    return float(np.mean((first.mean(axis=0) / scans.full_scale) ** 2))


def thinned(scans: Scans, every: int) -> Scans:
    """One scan in so many, counting those that were lost."""
    if every < 2:
        return scans
    took_s = np.diff(scans.time_s)
    numbers = np.r_[0, np.rint(took_s / np.median(took_s)).cumsum()]
    return scans[np.flatnonzero(numbers % every == 0)]


def _evenly_timed(time_s: Reals, waves: Reals) -> tuple[Reals, Reals, Flags]:
    """The times and waves with a row interpolated for each lost scan, and which rows those are."""
    took_s = np.diff(time_s)
    steps = np.rint(took_s / np.median(took_s))
    steps = np.where((steps < 1) | (steps > _MAX_GAP_SCANS), 1, steps).astype(int)
    rows = np.r_[0, steps.cumsum()]
    missing = np.ones(rows[-1] + 1, bool)
    missing[rows] = False
    if not missing.any():
        return time_s, waves, missing
    even = np.empty((missing.size, waves.shape[1]), np.float32)
    even[rows] = waves
    before, share = np.divmod(np.interp(np.flatnonzero(missing), rows, np.arange(rows.size)), 1)
    before, share = before.astype(int), share[:, None]
    even[missing] = (1 - share) * waves[before] + share * waves[before + 1]
    return np.interp(np.arange(missing.size), rows, time_s), even, missing


def _align_blocks(waves: Reals, first_sample: int, block_periods: float) -> None:
    """Resamples each block in place, as if all had been taken at the same moment as the middle one.

    A forklift goes 5 mm between two blocks, which would put a step of phase into the code.
    """
    blocks = (first_sample + np.arange(waves.shape[1])) // RadarScans.BLOCK_SAMPLES
    middle, reach = blocks[blocks.size // 2], _NEIGHBOURS[-1]
    for block in set(blocks.tolist()) - {middle}:
        first, end = np.searchsorted(blocks, [block, block + 1])
        offsets = _NEIGHBOURS + (block - middle) * block_periods
        taps = np.sinc(offsets) * np.sinc(offsets / (reach + 1))  # Lanczos
        padded = np.pad(waves[:, first:end], [(reach, reach), (0, 0)], "edge")
        around = np.lib.stride_tricks.sliding_window_view(
            padded.ravel(), len(waves) * (end - first)
        )
        aligned = (taps / taps.sum()).astype(np.float32) @ around[:: end - first]
        waves[:, first:end] = aligned.reshape(len(waves), -1)


def _averaged(rows: Reals | Flags, group: int) -> Reals:
    whole = rows[: len(rows) // group * group]
    return np.asarray(whole.reshape(-1, group, *rows.shape[1:]).mean(axis=1))


def _noise_variance(empty: Reals, scans: RadarScans) -> float:
    """Of one sample, late in the window. Early on, the direct path's jitter outweighs it."""
    late = np.diff(empty[:, empty.shape[1] // 2 :], axis=0)
    rounding = 1 / (12 * scans.full_scale**2)
    return float(np.median(np.mean(late**2, axis=1))) / 2 + rounding


@lru_cache(maxsize=2)
def _transform(band: StreamPlan, start_fs: int, samples: int) -> Reals:
    """The Fourier transform onto the band, as real columns. The window's cut ends are tapered."""
    from_end = np.minimum(np.arange(samples), np.arange(samples)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_end / _TAPER_SAMPLES, 1)) ** 2
    delay_s = 1e-15 * start_fs + RadarScans.SAMPLE_S * np.arange(samples)
    kernel: Complexes = taper[:, None] * np.exp(-2j * np.pi * np.outer(delay_s, band.frequency_hz))
    return kernel.astype(np.complex64).view(np.float32)
