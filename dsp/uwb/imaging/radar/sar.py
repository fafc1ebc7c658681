"""Finds tags beside far stronger echoes, in a synthetic-aperture radar (SAR) image of a passage.

Every patch of range and time is first normalised to the same power, so that only coherence counts.
A tag's code has the curved phase history of the tag itself, although the delay line makes it seem a
metre further off. A matched filter for that curvature focuses the code to a line in range, as long
as the code. Nothing else on a load does that. The filter is tried for a range of speeds.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.free_space import LIGHT_M_S, WAVENUMBER_PER_HZ
from dsp.phasors import phasor
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.radar.range_profiles import BINS, RangeProfiles
from dsp.uwb.imaging.smoothing import blurring, power_of, running_mean

MAX_SPEED_M_S, MIN_SPEED_M_S = 4.0, 0.08
_APERTURE_SINE = 0.45  # of the widest angle off the axis that the filter takes in
_STILL_SINE = 0.03  # the notch at zero Doppler, against a flat face and whatever stands still
_SPEEDS = (0.65, 2.1)  # the slowest and fastest that are tried, over the top radial speed
_SPEED_STEP_M = 0.1  # divided by the range, the relative step of speed that keeps a tag in focus
# The limits of the range that is focused on. A nearer first echo is more likely the truck than its
# load, and no tag is read any further off.
_FOCUS_M = (0.55, 1.8)
_PATCH_M = 0.06  # of travel each way, over which the power is averaged for normalising
_FLOOR = 0.04  # of a usual code's power: weaker patches are not normalised up any further
_MAX_SPEEDS, _MAX_ROWS = 40, 1024
_MIN_APART_M = 0.13  # a lesser peak nearer than this is the same tag
_MIN_SCORE = 1.0


@dataclass(frozen=True, eq=False)
class Candidate(Detection):
    """A place where a code seems to focus.

    Its `energy` is its score in the image: near 1 for clutter, and over 2 for a tag.
    """

    speed_m_s: float
    time_s: Reals  # (sweeps,)
    along_m: Reals  # (sweeps,): how far past the antennas it is
    radial_travel_m: Reals  # (sweeps,): the integral of the load's radial speed

    def radial_travel_from_m(self, time_s: float) -> float:
        """The load's radial travel between then and the closest approach."""
        then_m, now_m = np.interp([time_s, self.closest_s], self.time_s, self.radial_travel_m)
        return float(abs(now_m - then_m))

    def along_at_m(self, time_s: float) -> float:
        """How far past the antennas it was then."""
        return float(np.interp(time_s, self.time_s, self.along_m))


def candidates(profiles: RangeProfiles, link: LinkModel) -> list[Candidate]:
    """The likeliest first."""
    doppler, sweeps = profiles.doppler, profiles.echoes.sweeps
    if doppler.top_m_s < MIN_SPEED_M_S:
        return []
    patch = round(_PATCH_M / doppler.top_m_s / sweeps.sweep_s)
    power = running_mean(profiles.power @ blurring(BINS, 1.2), max(patch, 1), passes=2)
    code_m = (link.lead_s + link.tag_format.code_s / 2) * LIGHT_M_S / 2  # beyond its tag
    tag_m = np.maximum(profiles.range_m - code_m, profiles.load_range_m + 0.1)
    floor = (_FLOOR * profiles.code_power / tag_m**4).astype(np.float32)
    normalised = profiles.values / np.sqrt(power + (floor + 2 * profiles.noise_power))
    found = list(_peaks(normalised, np.arange(len(sweeps), dtype=float), profiles, link))
    if (share := doppler.speed_shares()) is not None:
        travel = np.cumsum(share) - share[0]
        # A constant speed fits only one side of a halt. Such candidates are marked down, and a
        # second image is formed with the halts taken out.
        halts = [share[np.abs(one.along_m) < one.range_m / 2].min(initial=1) < 0.2 for one in found]
        found = [
            replace(one, energy=0.7 * one.energy) if halt else one
            for one, halt in zip(found, halts, strict=True)
        ]
        found += _peaks(_resampled(normalised, travel), travel, profiles, link)
    return sorted(found, key=lambda candidate: -candidate.energy)


def _resampled(rows: Complexes, travel: Reals) -> Complexes:
    """At equal steps of travel, as if the load had kept its speed."""
    places = np.interp(np.arange(travel[-1]), travel, np.arange(travel.size))
    before = np.minimum(places.astype(int), len(rows) - 2)
    share = (places - before).astype(np.float32)[:, None]
    return np.asarray((1 - share) * rows[before] + share * rows[before + 1])


def _peaks(
    normalised: Complexes, travel: Reals, profiles: RangeProfiles, link: LinkModel
) -> Iterator[Candidate]:
    """The peaks of one image. `travel` gives each sweep's place among the rows of `normalised`."""
    sweeps, doppler = profiles.echoes.sweeps, profiles.doppler
    range_m = float(np.clip(profiles.load_range_m, *_FOCUS_M))
    fastest_m_s = MAX_SPEED_M_S if doppler.is_aliased else _SPEEDS[1] * doppler.top_m_s
    first, last = np.log([_SPEEDS[0] * doppler.top_m_s, fastest_m_s])
    log_step = max(_SPEED_STEP_M / range_m, (last - first) / _MAX_SPEEDS)
    speeds = np.exp(np.arange(first, last, log_step))
    images, rows_apart = _images(
        normalised, speeds * sweeps.sweep_s, range_m, profiles.frequency_hz
    )
    np.log1p(images, out=images)
    scores = images @ _code_shapes(profiles, link)
    best = scores.max(axis=(0, 2))
    best[int(len(normalised) / rows_apart) + 1 :] = 0
    radial_travel_m = np.cumsum(doppler.radial_m_s) * sweeps.sweep_s
    while best[row := int(best.argmax())] > _MIN_SCORE:
        speed = scores[:, row].max(axis=1).argmax()
        tag_range_m = _range_m(images[speed, row], scores[speed, row], profiles, link)
        # What the focus fixed is the track's curvature: speed squared over range.
        speed_m_s = float(speeds[speed] * np.sqrt(tag_range_m / range_m))
        at = row * rows_apart
        along_m = speed_m_s * sweeps.sweep_s * (travel - at)
        closest_s = float(np.interp(at, travel, sweeps.middle_s))
        yield Candidate(
            closest_s,
            tag_range_m / speed_m_s,
            tag_range_m,
            float(best[row]),
            speed_m_s,
            sweeps.middle_s,
            along_m,
            radial_travel_m,
        )
        near = int(np.ceil(_MIN_APART_M / (speed_m_s * sweeps.sweep_s * rows_apart)))
        best[max(row - near, 0) : row + near + 1] = 0


def _range_m(line: Reals, scores: Reals, profiles: RangeProfiles, link: LinkModel) -> float:
    """The tag's range: its focused line begins one delay line after its board's own echo."""
    lead = round(link.lead_s / profiles.bin_s)
    onset = np.convolve(line, [1, 1, 1, 0, -1, -1, -1], "same")[lead : lead + scores.size] / 3
    near = np.exp(-(((profiles.range_m[: scores.size] - profiles.load_range_m) / 0.5) ** 2))
    merit = (scores + 0.5 * onset + 0.4 * line[: scores.size] + near) * (scores > 0)
    return float(profiles.range_m[np.argmax(merit * profiles.in_window[: scores.size])])


def _images(
    normalised: Complexes, steps_m: Reals, range_m: float, frequency_hz: Reals
) -> tuple[Reals, float]:
    """An image for each travel a sweep in `steps_m`, and how many sweeps apart its rows are.

    The images are power, (steps, rows, bins), and clutter gives about 1. They come from the
    matched filter of a straight track in the wavenumber domain, as in the omega-k algorithm.
    """
    length = -(-(len(normalised) + 16) // 32) * 32
    per_m = (2 * WAVENUMBER_PER_HZ * frequency_hz).astype(np.float32)
    widest = _APERTURE_SINE * per_m[-8] * steps_m[-1] * length / np.pi
    rows = min(length, int(widest) // 16 * 16 + 16, _MAX_ROWS)
    doppler_bins = np.r_[: rows // 2, -rows // 2 : 0]
    spectrum = np.fft.fft(np.fft.fft(normalised, length, axis=0)[doppler_bins], axis=1)
    doppler_rad = (2 * np.pi / length * np.arange(rows // 2 + 1)).astype(np.float32)
    sine = doppler_rad[:, None] / (steps_m.astype(np.float32)[:, None, None] * per_m)
    sine_squared = np.minimum(sine**2, _APERTURE_SINE**2)
    taper = (1 - sine_squared / _APERTURE_SINE**2) * sine_squared / (sine_squared + _STILL_SINE**2)
    taper /= np.sqrt((taper**2).mean(axis=(1, 2), keepdims=True) * length / rows) + 1e-20
    matched = taper * phasor(range_m * per_m * (np.sqrt(1 - sine_squared) - 1))
    return power_of(np.fft.ifft2(matched[:, np.abs(doppler_bins)] * spectrum)), length / rows


def _code_shapes(profiles: RangeProfiles, link: LinkModel) -> Reals:
    """(bins, tag ranges): the mean over the stronger part of the code of a tag at each range."""
    lead, length = (round(s / profiles.bin_s) for s in (link.lead_s, 0.8 * link.tag_format.code_s))
    after_face = np.subtract.outer(np.arange(BINS), np.arange(BINS - lead - length - 4))
    shapes = ((after_face >= lead) & (after_face < lead + length)) / length
    shapes[:, profiles.range_m[: shapes.shape[1]] < profiles.load_range_m - 0.2] = 0
    return np.asarray(shapes, np.float32)
