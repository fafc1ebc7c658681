"""Follows a tag that halted, back through its arrival and on through its leaving.

However long a tag stands, it gives one look, with one share of clutter. No simple track fits a
load that brakes and starts again, but the standing echo is a template: each neighbouring sweep
is matched to it, for the distance and the radial speed that carry on from the sweep before.
"""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.stepped.autofocus import code_gated
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.imaging.track import MAX_SINE, Track

_FOLLOWED_S, _MAX_SWEEPS = 2.5, 32  # before the halt, and after it
_BRAKING_S = 0.3
# The grid that is searched in each sweep: how much further off the tag is than at the halt, and how
# fast that grows as we go away from the halt in time.
_FURTHER_M = np.arange(-0.03, 0.3, 0.003)
_RADIAL_M_S = np.arange(-0.32, 0.9, 0.04)
# The prior's standard deviations: of the distance from where the speed would have put the tag, and
# of the change of speed from one sweep to the next.
_DISTANCE_SD_M, _SPEED_SD_M_S = 0.008, 0.12
_MATCH_NATS = 30.0  # the log-likelihood of a perfect match with the template
_MIN_MATCH = 0.5


def through_the_halt(echoes: Echoes, track: Track, code_s: float) -> Aperture:
    """The halt of a standing track as one look, with the sweeps either side that match it."""
    sweeps = echoes.sweeps
    # The ends of a halt are not quite still, and are followed like the rest.
    half_s = max(track.half_stay_s - _BRAKING_S, track.half_stay_s / 2)
    halt = sweeps.around(track.closest_s, half_s).presummed(1)
    if not len(halt):  # the stream has a hole there
        return Aperture.along(track, sweeps)
    template = code_gated(halt, echoes.envelope, track.range_m, code_s)[0]
    parts = [halt]
    further_m: list[Reals] = [np.zeros(halt.time_s.shape)]
    for direction in (-1, 1):
        middle_s = track.closest_s + direction * (half_s + _FOLLOWED_S / 2)
        side = sweeps.around(middle_s, _FOLLOWED_S / 2).presummed(_MAX_SWEEPS)[::direction]
        if len(side):
            gated = code_gated(side, echoes.envelope, track.range_m, code_s)
            path_m = _path_m(side, gated, template, direction, track.range_m)
            parts.append(side[: len(path_m)])
            further_m.append(path_m)
    joined = S21Sweeps(
        sweeps.frequency_hz,
        np.vstack([part.time_s for part in parts]),
        np.vstack([part.s21 for part in parts]),
        np.vstack([part.missing for part in parts]),
        sweeps.sweep_s,
    )
    return Aperture(joined, track.range_m + np.vstack(further_m), track.range_m)


def _path_m(
    side: S21Sweeps, gated: Complexes, template: Complexes, direction: int, range_m: float
) -> Reals:
    """How much further than at the halt the tag is, by sweep and point, until it is lost."""
    phase_per_m = 2 * WAVENUMBER_PER_HZ * side.frequency_hz
    offset_s = direction * (side.time_s[0] - side.middle_s[0])
    by_distance = phasor(np.outer(phase_per_m, _FURTHER_M))
    by_speed = phasor(np.outer(_RADIAL_M_S, phase_per_m * offset_s))
    sizes = np.linalg.norm(gated, axis=1) * np.linalg.norm(template) + 1e-30
    edge_m = range_m / np.sqrt(1 - MAX_SINE**2) - range_m
    path_m, further_m, speed_m_s = [], 0.0, 0.0
    for product, size in zip(gated * template.conj(), sizes, strict=True):
        match = ((by_speed * product) @ by_distance).real / size
        expected_m = further_m + side.sweep_s * (speed_m_s + _RADIAL_M_S[:, None]) / 2
        nats = _MATCH_NATS * match - ((_FURTHER_M - expected_m) / _DISTANCE_SD_M) ** 2 / 2
        nats -= ((_RADIAL_M_S[:, None] - speed_m_s) / _SPEED_SD_M_S) ** 2 / 2
        best = np.unravel_index(nats.argmax(), nats.shape)
        speed_m_s, further_m = float(_RADIAL_M_S[best[0]]), float(_FURTHER_M[best[1]])
        if match[best] < _MIN_MATCH or further_m > edge_m:
            break
        path_m.append(further_m + speed_m_s * offset_s)
    return np.reshape(path_m, (-1, offset_s.size))
