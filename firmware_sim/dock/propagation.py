"""The radar equation for the door's two antennas, which stand one above the other.

A scatterer of length a (the root of its radar cross-section) gives
S21 = g_t g_r lambda a exp(-j k (r1 + r2)) / ((4 pi)^1.5 r1 r2).
"""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S
from dsp.phasors import phasor

ANTENNA_SPACING_M = 0.12
ABOVE_FLOOR_M = 0.9
MIN_AHEAD_M = 1e-3  # what is beside or behind the antennas is taken to be here, out of their beam
_MIDBAND_HZ = np.array(4e9)
MIDBAND_WAVELENGTH_M = LIGHT_M_S / float(_MIDBAND_HZ)
_FLOOR_REFLECTION = -0.4  # concrete, with a permittivity near 6
FLAT_FACE = 10 ** (-25 / 20)  # what crossed antennas still see of a flat face
_GAIN_DBI = ((2.5e9, 6e9), (8.0, 11.5))
_BLOCK = 1 << 15  # points x scatterers that are worked on together, so that they stay in cache


def wavenumber(frequency_hz: Reals) -> Reals:
    return 2 * np.pi / LIGHT_M_S * frequency_hz


def _gain(frequency_hz: Reals) -> Reals:
    return np.asarray(10 ** (np.interp(frequency_hz, *_GAIN_DBI) / 10))


def _beam_exponent(frequency_hz: Reals) -> Reals:
    """A beam whose power goes as cos^n has a gain of 2 (n + 1)."""
    return _gain(frequency_hz) / 2 - 1


def _on_axis(frequency_hz: Reals) -> Reals:
    return np.asarray(_gain(frequency_hz) * LIGHT_M_S / frequency_hz / (4 * np.pi) ** 1.5)


_MIDBAND_EXPONENT = float(_beam_exponent(_MIDBAND_HZ))
_MIDBAND_ON_AXIS = float(_on_axis(_MIDBAND_HZ))


def echo(frequency_hz: Reals, place_m: Reals) -> Complexes:
    """S21 for each metre of scattering length. `place_m` is (..., 3), and broadcasts."""
    x_m, y_m, z_m = np.moveaxis(place_m, -1, 0)
    y_m = np.maximum(y_m, MIN_AHEAD_M)
    out_m, back_m = (
        np.sqrt(x_m**2 + y_m**2 + (z_m + side * ANTENNA_SPACING_M / 2) ** 2) for side in (-1, 1)
    )
    beam = np.exp(np.log(y_m**2 / (out_m * back_m)) * (_beam_exponent(frequency_hz) / 2))
    flight = phasor(-wavenumber(frequency_hz) * (out_m + back_m))
    return np.asarray(_on_axis(frequency_hz) * beam / (out_m * back_m) * flight)


def path(x_m: Reals, y_m: Reals, z_m: Reals) -> tuple[Reals, Reals]:
    """The length of the round trip, and the magnitude of `echo` in the middle of the band."""
    squared_m2 = x_m**2 + y_m**2 + z_m**2 + (ANTENNA_SPACING_M / 2) ** 2
    range_m = np.sqrt(squared_m2)
    beam = np.exp(_MIDBAND_EXPONENT * np.log(np.maximum(y_m, MIN_AHEAD_M) / range_m))
    return 2 * range_m, _MIDBAND_ON_AXIS * beam / squared_m2


def floor_bounce(x_m: Reals, y_m: Reals, z_m: Reals) -> tuple[Reals, Reals]:
    """The echo that touches the floor on one of its two ways: its detour, and its share."""
    level_m2 = x_m**2 + y_m**2 + MIN_AHEAD_M**2
    direct_m, bounced_m = (np.sqrt(level_m2 + up_m**2) for up_m in (z_m, z_m + 2 * ABOVE_FLOOR_M))
    # It spreads further, leaves the beam's middle, and meets an upright scatterer at a slant.
    share = (direct_m / bounced_m) ** (2 + _MIDBAND_EXPONENT / 2)
    return bounced_m - direct_m, 2 * _FLOOR_REFLECTION * share


def cloud_echo(
    frequency_hz: Reals, origin_m: Reals, offsets_m: Reals, lengths_m: Complexes
) -> Complexes:
    """S21 of many scatterers, (scatterers, 3), about a moving origin, (points, 3).

    For speed it works in single precision, and gives both paths their rms length.
    """
    ones, half_spacing_m = np.ones(len(origin_m)), ANTENNA_SPACING_M / 2
    # |origin + offset|^2 and the distance in front of the antennas, each as one matrix product.
    moving = np.c_[origin_m, (origin_m**2).sum(1) + half_spacing_m**2, ones].astype(np.float32)
    fixed = np.c_[2 * offsets_m, np.ones(len(offsets_m)), (offsets_m**2).sum(1)].T.astype("f4")
    ahead_m, behind_m = moving[:, 1:2], offsets_m[:, 1].astype(np.float32)
    exponent = _beam_exponent(frequency_hz).astype(np.float32)[:, None]
    phase_per_m = (-2 * wavenumber(frequency_hz)).astype(np.float32)[:, None]
    lengths = np.c_[lengths_m.real, lengths_m.imag].astype(np.float32)
    total = np.empty(len(origin_m), complex)
    rows = max(1, _BLOCK // len(offsets_m))
    for first in range(0, len(origin_m), rows):
        part = slice(first, first + rows)
        squared_m2 = moving[part] @ fixed
        range_m = np.sqrt(squared_m2)
        cosine = np.maximum(ahead_m[part] + behind_m, MIN_AHEAD_M) / range_m
        size = np.exp(exponent[part] * np.log(cosine)) / squared_m2
        phase = phase_per_m[part] * range_m
        cosines, sines = ((size * wave(phase)) @ lengths @ [1, 1j] for wave in (np.cos, np.sin))
        total[part] = cosines + 1j * sines
    return np.asarray(_on_axis(frequency_hz) * total)


def mirror_echo(frequency_hz: Reals, range_m: Reals | float) -> Complexes:
    """S21 by way of a large flat face: the receiver sees the sender's image in it."""
    path_m = np.hypot(2 * range_m, ANTENNA_SPACING_M)
    beam = (2 * range_m / path_m) ** _beam_exponent(frequency_hz)
    spreading = LIGHT_M_S / frequency_hz / (4 * np.pi * path_m)
    flight = phasor(-wavenumber(frequency_hz) * path_m)
    return np.asarray(-FLAT_FACE * _gain(frequency_hz) * beam * spreading * flight)
