"""Released code of `dsp` that nothing of ours calls. Only the table of moves leads here."""

from dsp.arrays import Reals
from dsp.capture import Sweep
from dsp.line.board.microstrip import board_house_notes
from dsp.line.profiling.profile import profile_of
from dsp.line.settings import LineSettings
from dsp.uwb.decoding.fit import prior_of
from dsp.uwb.tag.formats import FORMAT_1, FORMATS
from dsp.uwb.tag.layout_antenna import ANTENNA_HEIGHT_MM, SIDE_MM, backing, feed

BOARD_HOUSE_NOTES = board_house_notes(LineSettings())

# These are of uwb format 1.
PRIOR = prior_of(FORMAT_1)
AXIS_MM, WIDE_GROUND_TOP_MM = SIDE_MM / 2, SIDE_MM - ANTENNA_HEIGHT_MM
FEED, BACKING = feed(complex(SIDE_MM, SIDE_MM)), backing(complex(SIDE_MM, SIDE_MM))


def code_span_s(sections: int) -> float:
    """From the start mark's echo to the load's."""
    return FORMATS[sections].code_s


def impedance_profile(sweep: Sweep) -> tuple[Reals, Reals]:
    """Round-trip times in s and impedances in ohm of any line: `profile_of`, without its notes."""
    return profile_of(sweep)[:2]
