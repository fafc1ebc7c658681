"""Why an analyser's passage gave no read, and what to change."""

from dataclasses import replace

import numpy as np

from dsp.capture import Stream
from dsp.decibels import decibels
from dsp.phasors import phasor
from dsp.uwb.calibration.stepped_link import DoorLevels
from dsp.uwb.decoding.tag_search import CLEAR_TAG_DB, MIN_FIT_DB, Attempt
from dsp.uwb.decoding.words import code_level
from dsp.uwb.imaging.focused import Focused
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.tag.formats import FORMAT_1
from dsp.verdict import Reason, Verdict

CANNOT_TELL = "cannot tell"
REACH_M = 0.85
_RANGE_ERROR_M = 0.1  # the first strong echo may come from a little way inside a load
_MIN_OVER_NOISE_DB = 8.0  # of a focused code, in the middle of the band by strength
_OVERLOADED_S21 = 0.5  # the amplifier, or the analyser's receiver, compresses about here
_MAX_LOSS_DB, _MAX_NOISE_RISE_DB = 6.0, 10.0  # since the calibration
_MIN_LOOKS, _GOOD_LOOKS = 1.8, 2.5
_TOP_M_A_SWEEP = 0.17  # at 0.3 to 0.5 m. A fast tag's own range is too uncertain to advise by
_HASTY_SWEEPS, _BRISK_SWEEPS = 10, 20  # for which a whole load is in view
# Levels of all that echoes at the code's delays, against a usual tag's amplitude.
_SHAKEN_TAG, _BLURRED_TAG, _FAINTEST_TAG, _HIDES_A_TAG, _IN_FOCUS = 0.1, 0.2, 0.3, 0.6, 0.7
_MIN_RISE_DB, _SHARP_RISE_DB = 6.5, 18.0  # where a code begins. A load's own echoes only fade


def overload(stream: Stream, from_s21: float = _OVERLOADED_S21) -> str | None:
    if (peak := float(np.quantile(np.abs(stream.s21), 0.998))) < from_s21:
        return None
    return (
        f"the receiver is overloaded (S21 reaches {20 * np.log10(peak):.0f} dB): "
        "use less gain, or move the antennas apart or back from the loads"
    )


def weak_receiver(loss_db: float, suspects: str) -> Verdict | None:
    """The leak between the antennas is always there, so its loss tests the whole path."""
    if loss_db > _MAX_LOSS_DB:
        return Verdict(
            Reason.BAD_CAPTURE,
            f"the receiver is weak: the empty door gives {loss_db:.0f} dB less than when it was "
            f"calibrated, so check {suspects}, the cables and the antennas",
        )
    return None


def door_fault(now: DoorLevels, calibrated: DoorLevels) -> Verdict | None:
    if weak := weak_receiver(calibrated.leak_db - now.leak_db, "the amplifier, its supply"):
        return weak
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
    range_m, sweeps_in_view = detector.load_range_m, detector.occupied_s / sweep_s
    if verdict := _too_fast(miss, sweeps_in_view, sweep_s) or _too_far(miss, range_m, sweep_s):
        return verdict
    focused = miss.focused
    level = code_level(focused, focused.tag_format.sections) if focused.sensitivity.all() else 0.0
    if miss.fit_db >= MIN_FIT_DB or _is_like_a_code(miss, level):
        return _of_a_tag(miss, level, sweep_s)
    return _of_a_load(miss, level, range_m)


def _too_fast(miss: Attempt, sweeps_in_view: float, sweep_s: float) -> Verdict | None:
    """A load's corner, or a shaken tag, also flashes by, but a slow load stays in view."""
    if miss.track.range_m > REACH_M or miss.track.looks(sweep_s) >= _MIN_LOOKS:
        return None
    if sweeps_in_view < _HASTY_SWEEPS:
        cause = "the load went by in too few sweeps to read a tag"
    elif sweeps_in_view < _BRISK_SWEEPS and miss.fit_db >= MIN_FIT_DB:
        cause = f"the door {CANNOT_TELL} whether the load went by too fast, or its tag was shaken"
    else:
        return None
    return Verdict(
        Reason.TOO_FAST,
        f"{cause}: keep it below {_TOP_M_A_SWEEP / sweep_s:.1f} m/s, "
        "at 0.3 to 0.5 m from the antennas",
    )


def _too_far(miss: Attempt, range_m: float, sweep_s: float) -> Verdict | None:
    cure = "guide it within 0.5 m of the antennas"
    if range_m > REACH_M + _RANGE_ERROR_M:
        return Verdict(Reason.TOO_FAR, f"the load passed at {range_m:.1f} m: {cure}")
    if range_m > REACH_M:
        return Verdict(
            Reason.TOO_FAR,
            f"the load passed at about {range_m:.1f} m, where the door {CANNOT_TELL} whether a "
            f"tag is too far, hidden or missing: {cure}",
        )
    # The track of a load's end or corner is far and brief, so any tag on it would seem weak.
    is_the_loads = miss.track.range_m < 1.3 * range_m and miss.track.looks(sweep_s) >= _GOOD_LOOKS
    focused = miss.focused
    over_noise_db = decibels(np.median(np.abs(focused.usual_echo) ** 2 / focused.noise_variance))
    if is_the_loads and over_noise_db < _MIN_OVER_NOISE_DB:
        return Verdict(
            Reason.TOO_FAR,
            f"at {range_m:.1f} m a tag is only {over_noise_db:.0f} dB over the noise, so the door "
            f"{CANNOT_TELL} whether there is one: guide the load closer, or check the amplifier",
        )
    return None


def _is_like_a_code(miss: Attempt, level: float) -> bool:
    """A code rises out of the quiet of its delay line, which is shorter in format 1."""
    focused = miss.focused
    if level >= _HIDES_A_TAG and _as_format_1(focused).rise_db >= _MIN_RISE_DB:
        return True
    if not miss.track.speed_m_s:
        # A flat face seems to stand, and echoes again by way of the antennas where a code would be.
        return level >= _FAINTEST_TAG and focused.rise_db >= _MIN_RISE_DB
    return level >= _SHAKEN_TAG and focused.rise_db >= (
        _MIN_RISE_DB if level >= _BLURRED_TAG else _SHARP_RISE_DB
    )


def _as_format_1(focused: Focused) -> Focused:
    earlier_s = focused.tag_format.delay_s - FORMAT_1.delay_s
    spectrum = focused.spectrum * phasor(-2 * np.pi * focused.frequency_hz * earlier_s)
    return replace(focused, spectrum=spectrum, tag_format=FORMAT_1)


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
        f"something like a tag was seen, but the door {CANNOT_TELL} why it does not read: carry "
        "it past alone, close, upright and steadily, and if it fails again it is damaged or of "
        "another format",
    )


def _of_a_load(miss: Attempt, level: float, range_m: float) -> Verdict:
    """`level` is that of its echoes where a code would be, against a tag on the miss's track."""
    at_its_face = level * min(range_m / miss.track.range_m, 1) ** 2
    if at_its_face < _FAINTEST_TAG:
        doubt = f", though the door {CANNOT_TELL} whether its echoes hide a weak one"
        return Verdict(
            Reason.NO_TAG,
            f"a load passed at {range_m:.1f} m with no tag in view"
            f"{doubt if level >= _FAINTEST_TAG else ''}: "
            "the tag must be upright, face the antennas and be at their height",
        )
    if at_its_face < _HIDES_A_TAG:
        cause = f"the door {CANNOT_TELL} whether the load has no tag, or its echoes hide one"
    elif miss.track.speed_m_s and miss.focused.tag_format.number == FORMAT_1.number:
        cause = "the load's echoes are as strong as a tag's, and would hide one"
    else:  # a tag that halts on its side looks the same, as does format 1 at a door of format 2
        cause = (
            f"the door {CANNOT_TELL} whether these are the load's echoes, or those of a tag "
            "that lies on its side or is of another format"
        )
    return Verdict(
        Reason.TOO_MUCH_CLUTTER,
        f"{cause}: if it has a tag, pass it closer or slower, with the tag on its nearest face",
    )
