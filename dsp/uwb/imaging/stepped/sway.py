"""Follows a tag that sways, in an analyser's sweeps, without knowing its code.

A sweep is slow, so the tag moves within it. Its distance is therefore one unbroken curve in time,
which gives each point its own. A beam search grows that curve outwards from the strongest sweep,
keeping the curves on which the code's echoes add up most. Phase-gradient autofocus then smooths it.
"""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.stepped.autofocus import BEAM_WIDTH, code_gated, sampled_points
from dsp.uwb.imaging.track import Track

_MIN_SWEEPS, _MAX_SWEEPS = 4, 40
# Half the aperture, in widths of the detection and at most. A longer one would need so much
# presumming that its sweeps would blur.
_VIEW_WIDTHS, _MAX_HALF_VIEW_S = 1.7, 3.0
# Standard deviations of the sway's speed and acceleration. 25 mm at 1.4 Hz reaches 0.22 and 1.9.
_SWAY_M_S, _SWAY_M_S2 = 0.15, 2.0
_CURVATURE_ERROR = 0.4  # relative, of the track that the detection's width implies
_CURVES = 64  # that the beam search keeps
_CHOICES = np.linspace(-2.5, 2.5, 33)  # the bends that it tries, in standard deviations
_MATCH_NATS = 25.0  # the log-likelihood of a perfect match of the strongest sweep
_KNOT_S, _ROUNDS = 0.1, 3
_MAX_SWAY_M = 0.03  # rms, about a steady walk


@dataclass(frozen=True, eq=False)
class SwayingTrack:
    track: Track  # the straight track that fits it best
    aperture: Aperture
    gain: float  # its sharpness, over that of the straight track that it was compared with


def swaying_track(
    echoes: Echoes, detection: Detection, straight: Track, code_s: float
) -> SwayingTrack | None:
    """None unless the echo came nearer and went away again, as a tag that passes does."""
    range_m = detection.range_m
    half_s = min(_VIEW_WIDTHS * detection.width_s + echoes.sweeps.sweep_s / 2, _MAX_HALF_VIEW_S)
    sweeps = echoes.sweeps.around(detection.closest_s, half_s).presummed(_MAX_SWEEPS)
    if len(sweeps) < _MIN_SWEEPS:
        return None
    used = sampled_points(sweeps.frequency_hz)
    gated = code_gated(sweeps, echoes.envelope, range_m, code_s)[:, used]
    time_s, per_m = sweeps.time_s[:, used], 2 * WAVENUMBER_PER_HZ * sweeps.frequency_hz[used]
    likely = Track(range_m, detection.closest_s, BEAM_WIDTH * range_m / detection.width_s)
    likely_m = likely.distance_m(time_s)
    weights = likely.weights(time_s)
    aligned = gated * phasor(per_m * likely_m)
    sd_m_s2 = float(np.hypot(_SWAY_M_S2, _CURVATURE_ERROR * likely.speed_m_s**2 / range_m))

    rough_m = _beam_search(aligned * weights**0.5, time_s, per_m, sd_m_s2, sweeps.sweep_s)
    knot_s = max(_KNOT_S, sweeps.sweep_s, 2 * half_s / _MAX_SWEEPS)
    splines = _splines(sweeps.time_s, min(knot_s, half_s / 3))
    curve_m = _smoothed(aligned, weights, per_m, splines[:, used], rough_m)
    distance_m = likely.distance_m(sweeps.time_s) + splines @ curve_m

    aligned = gated * phasor(per_m * distance_m[:, used])
    confidence = np.maximum((aligned @ (weights * aligned).sum(axis=0).conj()).real, 0) + 1e-30
    middle = sweeps.frequency_hz.size // 2
    fit = _straight_fit(likely, sweeps.middle_s, distance_m[:, middle], confidence)
    if fit is None:
        return None
    track, offset_m = fit
    on_straight = gated * phasor(per_m * straight.distance_m(time_s))
    in_view = np.abs(time_s - straight.closest_s) < straight.half_view_s
    gain = _sharpness(aligned, track.weights(time_s))
    gain /= _sharpness(on_straight, in_view * straight.weights(time_s))
    along_m = track.speed_m_s * (sweeps.time_s - track.closest_s)
    return SwayingTrack(track, Aperture(sweeps, distance_m - offset_m, range_m, along_m), gain)


def _sharpness(aligned: Complexes, weights: Reals) -> float:
    total = (weights * aligned).sum(axis=0)
    return float(np.sum(np.abs(total) ** 2 / ((weights**2).sum(axis=0) + 0.05))) + 1e-30


def _beam_search(
    aligned: Complexes, time_s: Reals, per_m: Reals, sd_m_s2: float, sweep_s: float
) -> Reals:
    """How far beyond the likely track each point is, on a curve that is straight in each sweep."""
    sizes = np.linalg.norm(aligned, axis=1)
    first = int(sizes.argmax())
    aligned = (aligned * (_MATCH_NATS / (sizes[first] + 1e-30))).astype(np.complex64)
    middles_s = time_s.mean(axis=1)
    between_s = (middles_s[1:] + middles_s[:-1]) / 2
    edges_s = np.r_[middles_s[0] - sweep_s / 2, between_s, middles_s[-1] + sweep_s / 2]
    shares = (time_s - edges_s[:-1, None]) / np.diff(edges_s)[:, None]

    # Each curve has an offset at each sweep's edge, a sum of its sweeps, and the cost of its bends.
    curve_m = np.zeros((_CHOICES.size, edges_s.size))
    curve_m[:, first + 1] = _CHOICES * _SWAY_M_S * sweep_s
    sums = aligned[first] * phasor(np.outer(curve_m[:, first + 1], per_m * shares[first]))
    costs = _CHOICES**2 / 2
    bends_m = _CHOICES * sd_m_s2 * sweep_s**2
    for row in np.argsort(np.abs(np.arange(len(aligned)) - first), kind="stable")[1:]:
        direction = 1 if row > first else -1
        known = row if direction > 0 else row + 1
        outwards = shares[row] if direction > 0 else 1 - shares[row]
        steps_m = curve_m[:, known] - curve_m[:, known - direction]
        carried_m = curve_m[:, known, None] + steps_m[:, None] * outwards
        unbent = aligned[row] * phasor(per_m * carried_m)
        bent = phasor(np.outer(bends_m, per_m * outwards))
        energy = np.vecdot(sums, sums).real + np.vdot(aligned[row], aligned[row]).real
        energy = energy[:, None] + 2 * ((sums.conj() * unbent) @ bent.T).real
        new_costs = costs[:, None] + _CHOICES**2 / 2
        best = (new_costs - np.sqrt(np.maximum(energy, 0))).ravel().argsort()[:_CURVES]
        curve, bend = np.divmod(best, _CHOICES.size)
        curve_m, costs = curve_m[curve], new_costs[curve, bend]
        curve_m[:, known + direction] = curve_m[:, known] + steps_m[curve] + bends_m[bend]
        sums = sums[curve] + unbent[curve] * bent[bend]
    return np.asarray(np.interp(time_s, edges_s, curve_m[0]))


def _splines(time_s: Reals, knot_s: float) -> Reals:
    """Cubic B-splines on even knots, at these times: (..., knots)."""
    knots_s = np.arange(time_s.min() - knot_s, time_s.max() + 2 * knot_s, knot_s)
    apart = np.abs(time_s[..., None] - knots_s) / knot_s
    return np.asarray((np.maximum(2 - apart, 0) ** 3 - 4 * np.maximum(1 - apart, 0) ** 3) / 6)


def _smoothed(
    aligned: Complexes, weights: Reals, per_m: Reals, splines: Reals, rough_m: Reals
) -> Reals:
    """The splines' coefficients that focus the sweeps best, by Gauss-Newton from a rough curve."""
    knots = splines.shape[-1]
    flat, bends = splines.reshape(-1, knots), np.diff(np.eye(knots), 2, axis=0)
    stiffness = bends.T @ bends + 1e-6 * np.eye(knots)
    curve_m = np.linalg.solve(flat.T @ flat + 0.05 * stiffness, flat.T @ rough_m.ravel())
    norm = (weights**2).sum(axis=0) + 0.05
    for _ in range(_ROUNDS):
        turned = aligned * phasor(per_m * (splines @ curve_m))
        code = (weights * turned).sum(axis=0) / norm
        slopes = splines * (weights * np.abs(code) * per_m)[..., None]
        errors = (turned * phasor(-np.angle(code))).imag
        # A phase that all the sweeps share at one frequency is the code's own.
        slopes -= weights[..., None] * np.einsum("sf,sfk->fk", weights / norm, slopes)
        slopes = slopes.reshape(-1, knots)
        gram = slopes.T @ slopes
        prior = (2e-3 * gram.diagonal().max() + 1e-30) * stiffness
        curve_m -= np.linalg.solve(gram + prior, slopes.T @ errors.ravel() + prior @ curve_m)
    return curve_m


def _straight_fit(
    likely: Track, time_s: Reals, distance_m: Reals, confidence: Reals
) -> tuple[Track, float] | None:
    """The straight track nearest to these distances, and by how much they are all beyond it."""
    range_m, confidence = likely.range_m, confidence**0.5 / np.sum(confidence**0.5)
    speeds = likely.speed_m_s * np.geomspace(0.35, 2.5, 50)[:, None, None]
    late_m = range_m * np.linspace(-0.3, 0.3, 25)[:, None]
    along_m = speeds * (time_s - likely.closest_s) - late_m
    beyond_m = distance_m - np.hypot(range_m, along_m)
    offsets_m = beyond_m @ confidence
    sway_m2 = (beyond_m - offsets_m[..., None]) ** 2 @ confidence
    speed, late = np.unravel_index(sway_m2.argmin(), sway_m2.shape)
    if speed == 0 or sway_m2[speed, late] > _MAX_SWAY_M**2:
        return None
    speed_m_s = float(speeds[speed, 0, 0])
    closest_s = likely.closest_s + float(late_m[late, 0]) / speed_m_s
    return Track(range_m, closest_s, speed_m_s), float(offsets_m[speed, late])
