"""Why a radar's passage gave no read, and what to change."""

from collections.abc import Sequence

import numpy as np

from dsp.capture import RadarScans
from dsp.decibels import decibels
from dsp.free_space import LIGHT_M_S
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.diagnosis import CANNOT_TELL, weak_receiver
from dsp.uwb.decoding.radar_tag_search import is_a_clear_tag, is_a_tag
from dsp.uwb.decoding.tag_search import Attempt
from dsp.uwb.front_ends.radar import EMPTY_S, empty_power
from dsp.uwb.imaging.radar.range_profiles import RangeProfiles
from dsp.uwb.imaging.radar.sar import MAX_SPEED_M_S, MIN_SPEED_M_S
from dsp.uwb.imaging.smoothing import running_mean
from dsp.verdict import Reason, Verdict

_MAX_STEP_M = 0.05  # from scan to scan: past this the middle of the aperture is aliased
_OFF_AXIS_S = 2.5e-9  # of the window, that a tag needs to spare while it comes and goes
_USUAL_REACH_M = 1.4
_CLIPPED, _MAX_CLIPPED_SHARE = 0.99, 0.3  # of full scale, and of the scans that matter
_MIN_OVER_NOISE_DB = -3.0  # of a usual code in one scan
_MOVING_OVER_QUIET = 12.0
_LEAVING = 0.05  # of its strongest echo


def radar_diagnosis(
    scans: RadarScans, misses: Sequence[Attempt], profiles: RangeProfiles, link: LinkModel
) -> Verdict:
    tags = list(filter(is_a_clear_tag, misses)) or list(filter(is_a_tag, misses))
    tag = max(tags, key=lambda miss: miss.focused.over_clutter_db, default=None)
    range_m = tag.track.range_m if tag else profiles.load_range_m
    if _is_clipped(scans, link, range_m, tag):
        return Verdict(
            Reason.OVERLOADED,
            "the receiver clips where the code would be: lower transmit_gain, take out any "
            "amplifier, or move the antennas back from the loads",
        )
    assert link.window
    loss_db = decibels(link.empty_power) - decibels(empty_power(scans, link.window))
    if weak := weak_receiver(float(loss_db), "transmit_gain"):
        return weak
    if not tag and _began_with_a_load(scans):
        return Verdict(
            Reason.BAD_CAPTURE,
            "something was moving as the scans began: begin with half a second of the empty door",
        )
    if not profiles.occupied.any():
        return Verdict(Reason.EMPTY_SCENE, "nothing passed within reach of the antennas")
    if profiles.doppler.top_m_s < MIN_SPEED_M_S:
        return Verdict(Reason.NO_TAG, "nothing in view moved: a radar reads a tag as it passes")
    if cause := _too_far(range_m, profiles, link):
        return Verdict(Reason.TOO_FAR, cause)
    top_m_s = min(_MAX_STEP_M / profiles.doppler.sweep_s, MAX_SPEED_M_S + 0.5)
    if tag.track.speed_m_s > top_m_s if tag else _is_blurred(profiles):
        cure = ", or calibrate with a lower integration index" * (top_m_s < MAX_SPEED_M_S)
        return Verdict(
            Reason.TOO_FAST,
            f"the load went by too fast: keep it below {0.75 * top_m_s:.1f} m/s{cure}",
        )
    if tag is None:
        return Verdict(
            Reason.NO_TAG,
            f"a load passed at {range_m:.1f} m with no tag in view: the tag must face the "
            "antennas within 0.25 m of their height, upright or upside down, and be of format 2",
        )
    assert tag.reading
    if tag.reading.is_turned:
        return Verdict(
            Reason.POOR_FIT,
            "a tag was seen, and seems to lie on its side: mount it upright or upside down. "
            "If it is, it may be damaged",
        )
    if not is_a_clear_tag(tag):
        return Verdict(
            Reason.TOO_MUCH_CLUTTER,
            f"a tag was seen, but the door {CANNOT_TELL} whether the load's echoes hide it or it "
            "is unsound: carry it past alone, and if it then reads, move it along the load's "
            "nearest face, away from the mast and from metal",
        )
    return Verdict(
        Reason.CHECK_FAILED,
        "a tag was seen clearly, but its check digits are wrong: it is damaged, doubled, on its "
        "side or of another format, or the door needs calibrating again",
    )


def _began_with_a_load(scans: RadarScans) -> bool:
    """Past the direct path, noise is the same at every delay, and a load's echoes are not."""
    first = scans.counts[scans.time_s < scans.time_s[0] + EMPTY_S]
    spread = first[:, RadarScans.BLOCK_SAMPLES :].std(axis=0)
    return bool(np.quantile(spread, 0.9) > _MOVING_OVER_QUIET * (np.quantile(spread, 0.05) + 1))


def _too_far(range_m: float, profiles: RangeProfiles, link: LinkModel) -> str | None:
    spare_s = link.latest_s - link.lead_s - link.tag_format.code_s - _OFF_AXIS_S
    if range_m > (reach_m := spare_s * LIGHT_M_S / 2):
        within_m = min(reach_m, _USUAL_REACH_M)
        return f"the load passed at {range_m:.1f} m: guide it within {within_m:.1f} m"
    over_noise = profiles.code_power / range_m**4 / np.median(profiles.noise_power)
    if decibels(over_noise) < _MIN_OVER_NOISE_DB:
        return (
            f"at {range_m:.1f} m a tag is lost in the noise: guide the load closer, or use "
            "shorter cables or more transmit_gain and calibrate again"
        )
    return None


def _is_blurred(profiles: RangeProfiles) -> bool:
    """A load that is far too fast shows no Doppler shift: each scan is just unlike the last.

    Any load's shift is steady while it arrives, so only one that has come and gone counts.
    """
    power = running_mean(profiles.power @ profiles.in_window, 5)
    has_left = power[-1] < _LEAVING * power.max()
    pace = profiles.doppler
    least_m_s = float(np.quantile(pace.radial_m_s[profiles.occupied], 0.1))
    is_steady = least_m_s > 0.72 * pace.top_m_s
    return bool(has_left and is_steady and least_m_s * pace.sweep_s > _MAX_STEP_M / 6)


def _is_clipped(scans: RadarScans, link: LinkModel, range_m: float, miss: Attempt | None) -> bool:
    """At the code's delays, around the tag's closest approach or else at any time."""
    first_s = link.zero_s + 2 * range_m / LIGHT_M_S + link.lead_s
    under_code = (scans.delay_s > first_s) & (scans.delay_s < first_s + link.tag_format.code_s)
    counts = scans.counts[:, under_code]
    if miss:
        after_s = scans.time_s - scans.time_s[0] - miss.track.closest_s
        counts = counts[np.abs(after_s) < miss.track.half_view_s / 2]
    clipped = (np.abs(counts) > _CLIPPED * scans.full_scale).any(axis=1)
    return bool(clipped.sum() > _MAX_CLIPPED_SHARE * clipped.size)
