"""Other ways to focus a tag that gave no read: it may sway, stand back, or lie on its side."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dsp.free_space import LIGHT_M_S
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.delay_axis import delay_axis
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.focused import Focused, focus
from dsp.uwb.imaging.stepped.autofocus import candidate_tracks
from dsp.uwb.imaging.stepped.sway import swaying_track
from dsp.uwb.imaging.track import Track

_WORTH_FOLLOWING = 1.1  # a swaying track's sharpness, over a straight one's
_STARTS_S = np.arange(-0.4e-9, 1.9e-9, 0.05e-9)  # of the code: up to 0.28 m behind the first echo
_LATE_S = 0.45e-9  # a search finds a code that is less late than this by itself


def second_looks(
    echoes: Echoes, link: LinkModel, detection: Detection
) -> Iterator[tuple[Track, Focused]]:
    """At most two, the likelier first, and none that `candidate_tracks` alone gives."""
    track, focused, is_new = _sharpest(echoes, link, detection)
    if track.speed_m_s and (late_s := _start_s(focused)) > _LATE_S:
        further = replace(detection, range_m=detection.range_m + late_s * LIGHT_M_S / 2)
        track, focused, _ = _sharpest(echoes, link, further)
        is_new = True
    # Between antennas that lean apart, a quarter turn of the tag turns its echo's sign. So does
    # taking away a tag that stood in the empty door, and only movement tells the two apart.
    if track.speed_m_s:
        if is_new:
            yield track, focused
        yield track, replace(focused, spectrum=-focused.spectrum)


def _sharpest(echoes: Echoes, link: LinkModel, detection: Detection) -> tuple[Track, Focused, bool]:
    """The last is whether the track sways."""
    code_s = link.tag_format.code_s
    straight = candidate_tracks(echoes, detection, code_s)[0]
    swaying = swaying_track(echoes, detection, straight, code_s)
    if swaying and swaying.gain > _WORTH_FOLLOWING:
        return swaying.track, focus(echoes, link, swaying.aperture), True
    return straight, focus(echoes, link, Aperture.along(straight, echoes.sweeps)), False


def _start_s(focused: Focused) -> float:
    """The delay at which the echo rises most, as it does from the silent delay line to the code."""
    axis = delay_axis(focused.frequency_hz)
    profile, code_s = axis.profile(focused.spectrum), focused.tag_format.code_s
    after = np.array([axis.between(at_s - 0.2e-9, at_s + code_s) for at_s in _STARTS_S]) @ profile
    before = np.array([axis.between(at_s - 1e-9, at_s - 0.2e-9) for at_s in _STARTS_S]) @ profile
    return float(_STARTS_S[np.argmax(after / (before + 0.03 * after.max() + 1e-30))])
