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

_MIN_SWAY_GAIN = 1.1  # a swaying track's sharpness, over a straight one's
# The delays at which a code may start, for a tag up to 0.28 m behind the first echo.
_STARTS_S = np.arange(-0.4e-9, 1.9e-9, 0.05e-9)
_LATE_S = 0.45e-9  # the word search copes by itself with a code that starts earlier than this


def refocused(
    echoes: Echoes, link: LinkModel, detection: Detection
) -> Iterator[tuple[Track, Focused]]:
    """At most two spectra that `candidate_tracks` alone does not give, the likelier first."""
    track, focused, is_new = _sharpest(echoes, link, detection)
    if track.speed_m_s and (late_s := _start_s(focused)) > _LATE_S:
        further = replace(detection, range_m=detection.range_m + late_s * LIGHT_M_S / 2)
        track, focused, _ = _sharpest(echoes, link, further)
        is_new = True
    # The antennas' polarisations lean opposite ways, so a quarter turn of the tag inverts its echo.
    # The ghost of a tag that stood in the empty door is inverted too, but a ghost does not move.
    if track.speed_m_s:
        if is_new:
            yield track, focused
        yield track, replace(focused, spectrum=-focused.spectrum)


def _sharpest(echoes: Echoes, link: LinkModel, detection: Detection) -> tuple[Track, Focused, bool]:
    """The straight or the swaying track, its spectrum, and whether it is the swaying one."""
    code_s = link.tag_format.code_s
    straight = candidate_tracks(echoes, detection, code_s)[0]
    swaying = swaying_track(echoes, detection, straight, code_s)
    if swaying and swaying.gain > _MIN_SWAY_GAIN:
        return swaying.track, focus(echoes, link, swaying.aperture), True
    return straight, focus(echoes, link, Aperture.along(straight, echoes.sweeps)), False


def _start_s(focused: Focused) -> float:
    """The delay at which the echo rises most, as it does from the silent delay line to the code."""
    axis = delay_axis(focused.frequency_hz)
    profile, code_s = axis.profile(focused.spectrum), focused.tag_format.code_s
    after = np.array([axis.between(at_s - 0.2e-9, at_s + code_s) for at_s in _STARTS_S]) @ profile
    before = np.array([axis.between(at_s - 1e-9, at_s - 0.2e-9) for at_s in _STARTS_S]) @ profile
    return float(_STARTS_S[np.argmax(after / (before + 0.03 * after.max() + 1e-30))])
