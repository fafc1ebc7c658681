"""Why a passage gave no read, and what to change."""

from dataclasses import dataclass

import numpy as np

from dsp.capture import Stream
from dsp.uwb.track import Track
from dsp.verdict import Reason, Verdict

REACH_M = 0.85
_OVERLOADED_S21 = 0.5  # the amplifier, or the analyser's receiver, compresses about here
_MIN_LOOKS = 1.8
_CLEAN_FIT_DB = 17.0  # a good tag that fits this well is nearly always read
_MIN_OVER_NOISE_DB = 8.0  # in the middle of the band, by strength


@dataclass(frozen=True)
class Miss:
    """The likeliest tag of a passage that was not read."""

    track: Track
    looks: float
    level: float  # of the echo at the code's delays, against a usual tag's
    over_noise_db: float  # a usual tag's echo on this track
    fit_db: float | None  # of the best word, if the echo was worth a search


def overload(stream: Stream) -> str | None:
    if (peak := float(np.quantile(np.abs(stream.s21), 0.998))) < _OVERLOADED_S21:
        return None
    return (
        f"the receiver is overloaded (S21 reaches {20 * np.log10(peak):.0f} dB): "
        "use less gain, or move the antennas apart or back from the loads"
    )


def diagnosis(stream: Stream, miss: Miss | None, sweep_s: float) -> Verdict:
    if cause := overload(stream):
        return Verdict(Reason.OVERLOADED, cause)
    if miss is None:
        return Verdict(Reason.EMPTY_SCENE, "nothing passed within reach of the antennas")
    track = miss.track
    if track.range_m > REACH_M:
        return Verdict(
            Reason.TOO_FAR,
            f"the load passed at {track.range_m:.1f} m: guide it within 0.5 m of the antennas",
        )
    if track.speed_m_s and miss.looks < _MIN_LOOKS and miss.fit_db is not None:
        return Verdict(
            Reason.TOO_FAST,
            f"the tag was in view for under two sweeps: keep it below "
            f"{0.45 * track.range_m / sweep_s:.1f} m/s at this range, or sweep faster",
        )
    if miss.over_noise_db < _MIN_OVER_NOISE_DB:
        return Verdict(
            Reason.TOO_FAR,
            f"at {track.range_m:.1f} m a tag is only {miss.over_noise_db:.0f} dB over the noise: "
            "guide the load closer, or check the amplifier",
        )
    if miss.fit_db is None:
        return Verdict(
            Reason.NO_TAG,
            f"a load passed at {track.range_m:.1f} m with no tag in view: "
            "the tag must be upright, face the antennas and be at their height",
        )
    if miss.fit_db < _CLEAN_FIT_DB:
        return Verdict(
            Reason.TOO_MUCH_CLUTTER,
            f"the best word stands only {miss.fit_db:.0f} dB over the load's echoes: "
            "pass closer, or move the tag to the load's nearest face, away from metal edges",
        )
    return Verdict(
        Reason.CHECK_FAILED,
        "a tag was seen clearly, but its check digits are wrong: it is damaged, doubled or of "
        "another length, or the door needs calibrating again",
    )
