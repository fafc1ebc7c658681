"""Corrects a candidate's track for sway, skew and halts, by phase-gradient autofocus.

The phase of each look's code, against the sum of all the looks, is the error of the track there.
"""

from dataclasses import replace

import numpy as np

from dsp.arrays import Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.radar.sar import Candidate
from dsp.uwb.imaging.radar.subapertures import PhaseHistory, Subapertures
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.imaging.track import BROADSIDE_SINE, MAX_SINE, Track

_LOADINGS = (1.0, 0.2, 0.04, 0.008)  # in each round: see `Subapertures.reweight`
_MAX_STEP_S = 0.08  # between looks, or a walker's sway would blur each of them
_MAX_LOOKS = 48
_STIFFNESS = 1.0  # the cost, in nats, of a second difference of one radian in the looks' phases
_GAIN_SD = 0.3  # of the prior on a look's gain, whose mean is 1
# The delays at which the board's own echo is sought, from where the image put it. That errs late.
_BOARD_S = np.arange(-3.3e-9, 1.3e-9, 30e-12)
_FACE_SINE = 0.2  # this near the axis, a load's flat face echoes more strongly than the board
_HALT_WITHIN_M = 0.12  # of radial travel: a halt this near the closest approach is part of it
_MIN_SWEEPS = 8


def corrected_track(
    sweeps: S21Sweeps, link: LinkModel, candidate: Candidate
) -> tuple[PhaseHistory, Track] | None:
    """The corrected distances, and the straight track that fits them best.

    None if the sweeps cover too little of the candidate's aperture.
    """
    range_m = candidate.range_m
    half_m = range_m * np.tan(np.arcsin(MAX_SINE))
    rows = slice(*np.searchsorted(candidate.along_m, [-half_m, half_m]))
    along_m = candidate.along_m[rows]
    if along_m.size < _MIN_SWEEPS or np.ptp(along_m) < half_m / 2:
        return None
    straight_m = np.hypot(range_m, along_m)
    history = PhaseHistory(sweeps[rows], range_m, along_m, straight_m, np.ones(along_m.size))
    step_m = max(candidate.speed_m_s * _MAX_STEP_S, 2 * half_m / _MAX_LOOKS)
    looks = Subapertures(history, link, min(history.usual_step_m, step_m))
    distance_m, gains, confidence = _autofocused(history, looks)

    further_m = _range_error_m(history, looks, distance_m, gains, link)
    range_m, distance_m = max(range_m + further_m, 0.1), distance_m + further_m
    speed_ratio, closest_m = _straight_fit(history, distance_m, confidence @ looks.windows)
    near_m = closest_m + BROADSIDE_SINE * range_m * np.array([-1, 0, 1])
    first_s, closest_s, last_s = np.interp(near_m, along_m, history.sweeps.middle_s).tolist()
    travel_m, time_s = candidate.radial_travel_m, candidate.time_s
    around_m = np.interp(closest_s, time_s, travel_m) + _HALT_WITHIN_M * np.array([-1, 1])
    ends_s = np.r_[first_s, last_s, np.interp(around_m, travel_m, time_s)]
    half_stay_s = float(np.abs(ends_s - closest_s).max())
    track = Track(range_m, closest_s, speed_ratio * candidate.speed_m_s, half_stay_s=half_stay_s)
    gains = gains @ looks.to_sweeps
    looks_along_m = looks.windows @ along_m / looks.windows.sum(axis=1)
    spread_m = float(np.sqrt(np.cov(looks_along_m, aweights=confidence + 1e-20, ddof=0)))
    corrected = replace(history, range_m=range_m, distance_m=distance_m, gains=gains)
    return replace(corrected, spread_m=spread_m), track


def _autofocused(history: PhaseHistory, looks: Subapertures) -> tuple[Reals, Reals, Reals]:
    """Each sweep's corrected distance, each look's gain, and how sure each look's phase is."""
    per_m = 2 * WAVENUMBER_PER_HZ * float(history.sweeps.frequency_hz.mean())
    distance_m, gains = history.distance_m, np.ones(len(looks.windows))
    cells_a_bin = 0.5 * looks.axis.window.size / looks.axis.bins  # independent resolution cells
    for loading in _LOADINGS:
        echoes = looks.by_delay(looks.spectra(distance_m))
        looks.reweight(echoes, loading, gains)
        matched = looks.weights * (cells_a_bin * looks.code_gate * looks.total)
        expected, measured = np.vecdot(matched, looks.total).real, np.vecdot(matched, echoes)
        confidence = np.abs(measured) ** 2 / (expected + np.abs(measured) + 1)
        phase_error = _smooth_phases(np.angle(measured), confidence)
        distance_m = distance_m - phase_error @ looks.to_sweeps / per_m
        correction = phasor(-phase_error)
        gains = (2 * (measured * correction).real + _GAIN_SD**-2) / (2 * expected + _GAIN_SD**-2)
        gains = np.maximum(gains, 0.05)
        gains /= np.average(gains, weights=expected * gains + 1e-20)
        looks.reweight(echoes * correction[:, None], loading / 5, gains)
    return distance_m, gains, confidence


def _smooth_phases(phases: Reals, confidence: Reals) -> Reals:
    """Unwrapped, and bent no more than the evidence warrants (a Whittaker smoother)."""
    unwrapped, best = np.unwrap(phases), int(confidence.argmax())
    unwrapped += phases[best] - unwrapped[best]
    bends = np.diff(np.eye(phases.size), 2, axis=0)
    curvature = _STIFFNESS * bends.T @ bends + np.diag(2 * confidence + 1e-3)
    return np.linalg.solve(curvature, 2 * confidence * unwrapped)


def _range_error_m(
    history: PhaseHistory, looks: Subapertures, distance_m: Reals, gains: Reals, link: LinkModel
) -> float:
    """How much further off the tag is, by the board's own echo one delay line before the code."""
    sine = looks.windows @ history.along_m / history.range_m
    weights = looks.amplitudes[:, 0].conj() * gains * (1 - np.exp(-((sine / _FACE_SINE) ** 2)))
    board = weights @ looks.spectra(distance_m) * looks.axis.window
    delays = phasor(2 * np.pi * np.outer(_BOARD_S - link.lead_s, history.sweeps.frequency_hz))
    echo = np.abs(delays @ board) * np.exp(-(((_BOARD_S + 0.3e-9) / 2.4e-9) ** 2))
    return float(_BOARD_S[echo.argmax()]) * LIGHT_M_S / 2


def _straight_fit(
    history: PhaseHistory, distance_m: Reals, confidence: Reals
) -> tuple[float, float]:
    """The straight track nearest to these distances.

    It gives its speed over the candidate's, and the `along_m` of its closest approach.
    """
    weights = np.sqrt(confidence / (confidence.max() + 1e-20)) + 0.02
    squared, linear, _ = np.polyfit(history.along_m, distance_m**2, 2, w=weights)
    squared = float(np.clip(squared, 0.4, 2.5))
    reach_m = history.range_m / 3
    return squared**0.5, float(np.clip(-linear / squared / 2, -reach_m, reach_m))
