"""Follows a candidate through sway, skew and halts, by phase-gradient autofocus.

The phase of each look's code, against the sum of all the looks, is the error of the track there.
"""

from dataclasses import replace

import numpy as np

from dsp.arrays import Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.radar.sar import Candidate
from dsp.uwb.imaging.radar.subapertures import Looks, Path
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.imaging.track import ABREAST_SINE, MAX_SINE, Track

_DOUBTS = (1.0, 0.2, 0.04, 0.008)  # in each round: see `Looks.add_up`
_MAX_STEP_S = 0.08  # between looks, or a walker's sway would blur each of them
_MAX_LOOKS = 48
_STIFFNESS = 1.0  # nats for a bend of one radian in the phase, from look to look
_GAIN_SPREAD = 0.3
_BOARD_S = np.arange(-3.3e-9, 1.3e-9, 30e-12)  # about where the image put it, which errs late
_FACE_SINE = 0.2  # within this a flat face outshines the board
_HALT_WAY_M = 0.12  # a halt within so much radial way counts as abreast
_MIN_SWEEPS = 8


def followed(sweeps: S21Sweeps, link: LinkModel, candidate: Candidate) -> tuple[Path, Track] | None:
    """None if too little of its way is among the sweeps."""
    range_m = candidate.range_m
    half_m = range_m * np.tan(np.arcsin(MAX_SINE))
    rows = slice(*np.searchsorted(candidate.along_m, [-half_m, half_m]))
    along_m = candidate.along_m[rows]
    if along_m.size < _MIN_SWEEPS or np.ptp(along_m) < half_m / 2:
        return None
    path = Path(sweeps[rows], range_m, along_m, np.hypot(range_m, along_m), np.ones(along_m.size))
    step_m = max(candidate.speed_m_s * _MAX_STEP_S, 2 * half_m / _MAX_LOOKS)
    looks = Looks(path, link, min(path.usual_step_m, step_m))
    per_m = 2 * WAVENUMBER_PER_HZ * float(sweeps.frequency_hz.mean())
    distance_m, gains = path.distance_m, np.ones(len(looks.windows))
    cells_a_bin = 0.5 * looks.axis.window.size / looks.axis.bins  # that are independent
    for doubt in _DOUBTS:
        echoes = looks.by_delay(looks.spectra(distance_m))
        looks.add_up(echoes, doubt, gains)
        matched = looks.weights * (cells_a_bin * looks.zone * looks.total)
        expected, seen = np.vecdot(matched, looks.total).real, np.vecdot(matched, echoes)
        trust = np.abs(seen) ** 2 / (expected + np.abs(seen) + 1)
        turned = _smooth_phases(np.angle(seen), trust)
        distance_m = distance_m - turned @ looks.spread / per_m
        back = phasor(-turned)
        gains = (2 * (seen * back).real + _GAIN_SPREAD**-2) / (2 * expected + _GAIN_SPREAD**-2)
        gains = np.maximum(gains, 0.05)
        gains /= np.average(gains, weights=expected * gains + 1e-20)
        looks.add_up(echoes * back[:, None], doubt / 5, gains)

    further_m = _board_m(path, looks, distance_m, gains, link)
    range_m, distance_m = max(range_m + further_m, 0.1), distance_m + further_m
    scale, abreast_m = _steadied(path, distance_m, trust @ looks.windows)
    near_m = abreast_m + ABREAST_SINE * range_m * np.array([-1, 0, 1])
    first_s, closest_s, last_s = np.interp(near_m, along_m, path.sweeps.middle_s).tolist()
    way_m = np.interp(closest_s, candidate.time_s, candidate.way_m) + _HALT_WAY_M * np.array(
        [-1, 1]
    )
    ends_s = np.r_[first_s, last_s, np.interp(way_m, candidate.way_m, candidate.time_s)]
    half_stay_s = float(np.abs(ends_s - closest_s).max())
    path = replace(path, range_m=range_m, distance_m=distance_m, gains=gains @ looks.spread)
    return path, Track(range_m, closest_s, scale * candidate.speed_m_s, half_stay_s=half_stay_s)


def _smooth_phases(phases: Reals, trust: Reals) -> Reals:
    """Unwrapped, and bent no more than the evidence warrants (a Whittaker smoother)."""
    unwrapped, best = np.unwrap(phases), int(trust.argmax())
    unwrapped += phases[best] - unwrapped[best]
    bends = np.diff(np.eye(phases.size), 2, axis=0)
    curvature = _STIFFNESS * bends.T @ bends + np.diag(2 * trust + 1e-3)
    return np.linalg.solve(curvature, 2 * trust * unwrapped)


def _board_m(path: Path, looks: Looks, distance_m: Reals, gains: Reals, link: LinkModel) -> float:
    """How much further off the tag is, by the board's own echo one delay line before the code."""
    sine = looks.windows @ path.along_m / path.range_m
    weights = looks.sizes[:, 0].conj() * gains * (1 - np.exp(-((sine / _FACE_SINE) ** 2)))
    board = weights @ looks.spectra(distance_m) * looks.axis.window
    delays = phasor(2 * np.pi * np.outer(_BOARD_S - link.lead_s, path.sweeps.frequency_hz))
    echo = np.abs(delays @ board) * np.exp(-(((_BOARD_S + 0.3e-9) / 2.4e-9) ** 2))
    return float(_BOARD_S[echo.argmax()]) * LIGHT_M_S / 2


def _steadied(path: Path, distance_m: Reals, trust: Reals) -> tuple[float, float]:
    """The steady track nearest to these distances: its speed's factor, and where it is abreast."""
    weights = np.sqrt(trust / (trust.max() + 1e-20)) + 0.02
    squared, linear, _ = np.polyfit(path.along_m, distance_m**2, 2, w=weights)
    squared = float(np.clip(squared, 0.4, 2.5))
    return squared**0.5, float(np.clip(-linear / squared / 2, -path.range_m / 3, path.range_m / 3))
