"""Why an analyser's passage gave no read, and what to change."""

import numpy as np

from dsp.capture import Stream
from dsp.decibels import decibels
from dsp.uwb.calibration.stepped_link import DoorLevels
from dsp.uwb.decoding.tag_search import CLEAR_TAG_DB, MIN_FIT_DB, Attempt
from dsp.uwb.decoding.words import code_level
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.verdict import Reason, Verdict

REACH_M = 0.85
_MIN_OVER_NOISE_DB = 8.0  # of a focused code, in the middle of the band by strength
CANNOT_TELL = "cannot tell"
_OVERLOADED_S21 = 0.5  # the amplifier, or the analyser's receiver, compresses about here
_MAX_LEAK_LOSS_DB, _MAX_NOISE_RISE_DB = 6.0, 10.0  # since the calibration
_MIN_LOOKS, _GOOD_LOOKS = 1.8, 2.5
_TOP_M_A_SWEEP = 0.17  # at 0.3 to 0.5 m. A fast tag's own range is too uncertain to advise by
_HASTY_SWEEPS, _BRISK_SWEEPS = 10, 20  # for which a whole load is in view
# Of all at the code's delays, against a usual tag's amplitude.
_BLURRED_TAG, _FAINTEST_TAG, _HIDES_A_TAG, _IN_FOCUS = 0.2, 0.3, 0.6, 0.7
_MIN_RISE_DB = 6.5  # where a code begins. A load's own echoes only fade


def overload(stream: Stream, from_s21: float = _OVERLOADED_S21) -> str | None:
    if (peak := float(np.quantile(np.abs(stream.s21), 0.998))) < from_s21:
        return None
    return (
        f"the receiver is overloaded (S21 reaches {20 * np.log10(peak):.0f} dB): "
        "use less gain, or move the antennas apart or back from the loads"
    )


def door_fault(now: DoorLevels, calibrated: DoorLevels) -> Verdict | None:
    """The leak between the antennas is always there, so it tests the whole path."""
    if (loss_db := calibrated.leak_db - now.leak_db) > _MAX_LEAK_LOSS_DB:
        return Verdict(
            Reason.BAD_CAPTURE,
            f"the receiver is weak: the empty door gives {loss_db:.0f} dB less than when it was "
            "calibrated, so check the amplifier, its supply, the cables and the antennas",
        )
    if (rise_db := now.noise_db - calibrated.noise_db) > _MAX_NOISE_RISE_DB:
        return Verdict(
            Reason.BAD_CAPTURE,
            f"the empty door is {rise_db:.0f} dB noisier than when it was calibrated: look for a "
            "transmitter nearby, a loose cable, or something that keeps moving in view",
        )
    return None


def diagnosis(
    stream: Stream,
    miss: Attempt | None,
    detector: Detector,
    sweep_s: float,
    fault: Verdict | None = None,
) -> Verdict:
    """`miss` is the likeliest tag, and `fault` is what `door_fault` found."""
    if cause := overload(stream):
        return Verdict(Reason.OVERLOADED, cause)
    if fault:
        return fault
    if miss is None:
        return Verdict(Reason.EMPTY_SCENE, "nothing passed within reach of the antennas")
    range_m = detector.load_range_m
    if _was_too_fast(miss, detector.occupied_s / sweep_s, sweep_s):
        return Verdict(
            Reason.TOO_FAST,
            "the load went by in too few sweeps to read a tag: keep it below "
            f"{_TOP_M_A_SWEEP / sweep_s:.1f} m/s, at 0.3 to 0.5 m from the antennas",
        )
    if range_m > REACH_M:
        return Verdict(
            Reason.TOO_FAR,
            f"the load passed at {range_m:.1f} m: guide it within 0.5 m of the antennas",
        )
    focused = miss.focused
    over_noise_db = decibels(np.median(np.abs(focused.usual_echo) ** 2 / focused.noise_variance))
    is_abreast = miss.track.range_m < 1.3 * range_m  # and not the load's end, coming or going
    if is_abreast and over_noise_db < _MIN_OVER_NOISE_DB:
        return Verdict(
            Reason.TOO_FAR,
            f"at {range_m:.1f} m a tag is only {over_noise_db:.0f} dB over the noise: "
            "guide the load closer, or check the amplifier",
        )
    level = code_level(focused, focused.tag_format.sections) if focused.sensitivity.all() else 0.0
    # A flat face seems to stand, and echoes again by way of the antennas where a code would be.
    least = _BLURRED_TAG if miss.track.speed_m_s else _FAINTEST_TAG
    is_like_a_code = level >= least and focused.rise_db >= _MIN_RISE_DB
    if is_like_a_code or miss.fit_db >= MIN_FIT_DB:
        return _of_a_tag(miss, level, sweep_s)
    return _of_a_load(level * min(range_m / miss.track.range_m, 1) ** 2, range_m)


def _was_too_fast(miss: Attempt, sweeps_in_view: float, sweep_s: float) -> bool:
    """A load's corner also flashes by in a sweep, but a slow load stays in view."""
    if miss.track.range_m > REACH_M or miss.track.looks(sweep_s) >= _MIN_LOOKS:
        return False
    return sweeps_in_view < (_BRISK_SWEEPS if miss.fit_db >= MIN_FIT_DB else _HASTY_SWEEPS)


def _of_a_tag(miss: Attempt, level: float, sweep_s: float) -> Verdict:
    """A wrong word may fit a tag that is blurred, or that stands on its side, and is sound."""
    passed_slowly = miss.track.speed_m_s and miss.track.looks(sweep_s) >= _GOOD_LOOKS
    if passed_slowly and level >= _IN_FOCUS and miss.fit_db >= CLEAR_TAG_DB:
        return Verdict(
            Reason.CHECK_FAILED,
            "a tag was seen clearly, but its check digits are wrong: it is damaged, doubled or of "
            "another length, or the door needs calibrating again",
        )
    return Verdict(
        Reason.POOR_FIT,
        f"a tag was seen, but the door {CANNOT_TELL} why it does not read: carry it past alone, "
        "close, upright and steadily, and if it fails again it is damaged or of another format",
    )


def _of_a_load(level: float, range_m: float) -> Verdict:
    """`level` is that of its echoes where a code would be, against a tag on its face."""
    if level < _FAINTEST_TAG:
        return Verdict(
            Reason.NO_TAG,
            f"a load passed at {range_m:.1f} m with no tag in view: "
            "the tag must be upright, face the antennas and be at their height",
        )
    if level < _HIDES_A_TAG:
        cause = f"the door {CANNOT_TELL} whether the load has no tag, or its echoes hide one"
    else:
        cause = "the load's echoes are as strong as a tag's, and would hide one"
    return Verdict(
        Reason.TOO_MUCH_CLUTTER,
        f"{cause}: if it has a tag, pass it closer or slower, with the tag on its nearest face",
    )
