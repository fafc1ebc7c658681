"""A moment and a range at which a tag may have passed, before its track is known."""

from dataclasses import dataclass

import numpy as np

from dsp.uwb.imaging.sweeps import Flags


@dataclass(frozen=True)
class Detection:
    closest_s: float  # the time of closest approach
    width_s: float  # for which the energy is over half its peak
    range_m: float
    energy: float  # of the code's echoes; it only ranks the detections of one passage


def run_around(place: int, holds: Flags) -> tuple[int, int]:
    """The first and last places of the unbroken run that includes `place`."""
    breaks = np.r_[-1, np.flatnonzero(~holds), holds.size]
    after = int(np.searchsorted(breaks, place))
    return int(breaks[after - 1]) + 1, int(breaks[after]) - 1
