"""Finds a tag's track without knowing its code, as a synthetic-aperture radar's autofocus does.

On the right track the code's echoes from all sweeps add in phase. The sharpness of a track is the
energy of that sum, and a grid of tracks is narrowed down a fixed number of times.
"""

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.smoothing import power_of
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.imaging.track import Track, aperture_weights

BEAM_WIDTH = 0.6  # how far a tag travels while its echo is over half power, as a share of its range
# The top speed, in ranges travelled in a sweep. Any faster, and part of one sweep would fit alone.
_MAX_RANGES_A_SWEEP = 0.9
_MAX_SWEEPS = 36
_SAMPLED_EVERY_HZ = 100e6  # enough for what the gate lets through
_SAMPLED_BAND_HZ = (2.6e9, 5.3e9)
_WHOLE_VIEW_WITHIN_M = 0.45  # for a tag further off, the coarse grid uses a narrower aperture
# For each finer grid: its points along time and along speed, how many coarse steps it spans each
# way, and its step in `Track.bend_per_m`.
_FINER_GRIDS = ((5, 1, 0.06), (3, 1 / 4, 0.02), (3, 1 / 8, 0.04 / 3))
_STILL_COHERENCE = 0.8  # two sweeps that correlate better than this show a tag that stands
_RIVAL_SHARPNESS = 0.6  # of the best track's: a track that is less sharp is dropped


def candidate_tracks(echoes: Echoes, detection: Detection, code_s: float) -> list[Track]:
    """The sharpest moving track, and the tag standing still if it seems to; the sharper first."""
    range_m, width_s = detection.range_m, detection.width_s
    sweeps = echoes.sweeps.around(detection.closest_s, 1.3 * width_s + 2 * echoes.sweeps.sweep_s)
    sweeps = sweeps.presummed(_MAX_SWEEPS)
    gated = code_gated(sweeps, echoes.envelope, range_m, code_s)
    projection = _BackProjection(sweeps, gated, range_m)
    found = [projection.moving(detection, echoes.sweeps.sweep_s), *projection.standing(detection)]
    found.sort(key=lambda pair: -pair[0])
    return [track for sharpness, track in found if sharpness >= _RIVAL_SHARPNESS * found[0][0]]


def code_gated(sweeps: S21Sweeps, envelope: Reals, range_m: float, code_s: float) -> Complexes:
    """Only the echoes at the delays of a code that is in view at this range."""
    onset_s = 2 * range_m / LIGHT_M_S
    return delay_axis(sweeps.frequency_hz).gated(
        sweeps.s21 / envelope, onset_s - 0.9e-9, 1.15 * onset_s + code_s + 0.9e-9
    )


def sampled_points(frequency_hz: Reals) -> slice:
    """The points of a gated sweep that are enough to focus by."""
    every = max(int(_SAMPLED_EVERY_HZ / (frequency_hz[1] - frequency_hz[0]) + 0.01), 1)
    first, last = np.searchsorted(frequency_hz, _SAMPLED_BAND_HZ)
    return slice(first, last, every)


class _BackProjection:
    """Searches gated sweeps for tracks. Each result is a sharpness and its track."""

    def __init__(self, sweeps: S21Sweeps, gated: Complexes, range_m: float) -> None:
        frequency_hz, used = sweeps.frequency_hz, sampled_points(sweeps.frequency_hz)
        self._sweeps, self._range_m = sweeps, range_m
        self._origin_s = float(sweeps.middle_s[0])  # keeps single precision fine enough
        self._time_s = (sweeps.time_s[:, used] - self._origin_s).astype(np.float32)
        self._gated = np.ascontiguousarray(gated[:, used], np.complex64)
        self._phase_per_m = (2 * WAVENUMBER_PER_HZ * frequency_hz[used]).astype(np.float32)

    def moving(self, detection: Detection, sweep_s: float) -> tuple[float, Track]:
        range_m, width_s = self._range_m, detection.width_s
        top_m_s = _MAX_RANGES_A_SWEEP * range_m / sweep_s
        likely_m_s = BEAM_WIDTH * range_m / width_s
        slowest_m_s = min(0.45 * likely_m_s, 0.4 * top_m_s)
        speeds = np.geomspace(slowest_m_s, min(2.4 * likely_m_s, top_m_s), 15)
        times_s = detection.closest_s + max(0.45 * width_s, 0.7 * sweep_s) * np.linspace(-1, 1, 19)
        # The coarse grid holds a far tag's focus only over the middle of the view.
        narrowing = max(1.0, range_m / _WHOLE_VIEW_WITHIN_M)
        sharpness, track = self._sharpest(times_s, speeds, np.zeros(1), narrowing)
        step_s, step_log = times_s[1] - times_s[0], np.log(speeds[1] / speeds[0])
        for points, coarse_steps, bend_per_m in _FINER_GRIDS:
            reach = np.linspace(-coarse_steps, coarse_steps, points)
            bends = track.bend_per_m + bend_per_m * np.arange(-1, 2)
            sharpness, track = self._sharpest(
                track.closest_s + step_s * reach,
                np.minimum(track.speed_m_s * np.exp(step_log * reach), top_m_s),
                bends,
            )
        return sharpness, track

    def _sharpest(
        self, times_s: Reals, speeds: Reals, bends: Reals, narrowing: float = 1.0
    ) -> tuple[float, Track]:
        """The track of this grid with the most |sum w y exp(2jk r)|^2 / sum w^2.

        Here y is a gated point, r the track's distance at its time, and w its aperture weight.
        """
        grid = np.array(np.meshgrid(times_s - self._origin_s, speeds, bends)).reshape(3, -1)
        closest_s, speed, bend = grid.astype(np.float32)[..., None, None]
        along_m = speed * (self._time_s - closest_s)
        if bends.any():
            along_m += bend * along_m**2
        squared_m2 = along_m**2
        distance_m2 = squared_m2 + self._range_m**2
        weights = aperture_weights(narrowing * squared_m2 / distance_m2)
        aligned = phasor(np.sqrt(distance_m2) * self._phase_per_m)
        aligned *= self._gated
        aligned *= weights
        total = aligned.sum(axis=1)
        norm = np.einsum("tsf,tsf->tf", weights, weights) + 0.05  # a point never seen counts 0
        sharpness = (power_of(total) / norm).sum(axis=1)
        best = int(sharpness.argmax())
        when_s, speed_m_s, bend_per_m = grid[:, best].tolist()
        return float(sharpness[best]), Track(
            self._range_m, when_s + self._origin_s, speed_m_s, bend_per_m
        )

    def standing(self, detection: Detection) -> list[tuple[float, Track]]:
        """A standing track over the strongest set of sweeps that are in phase, if there is one."""
        gated, time_s = self._gated, self._sweeps.middle_s
        size = np.linalg.norm(gated, axis=1) + 1e-20
        alike = (gated @ gated.conj().T).real / np.outer(size, size) > _STILL_COHERENCE
        alike &= np.abs(time_s - detection.closest_s) < detection.width_s
        sharpness = (np.abs(alike @ gated) ** 2).sum(axis=1) / np.maximum(alike.sum(axis=1), 1)
        still_s = time_s[alike[sharpness.argmax()]]
        if still_s.size < 3:
            return []
        half_s = float(still_s[-1] - still_s[0] + self._sweeps.sweep_s) / 2
        track = Track(self._range_m, float(still_s[-1] + still_s[0]) / 2, 0.0, half_stay_s=half_s)
        return [(float(sharpness.max()), track)]
