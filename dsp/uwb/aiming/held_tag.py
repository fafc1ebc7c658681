"""What the echo behind a board says of it: a code or none, and this tag's or not.

Which way up the tag is cannot be told. Between crossed antennas its whole echo, the board's and the
code's alike, goes as the cosine of twice its lean. On its side it therefore only changes sign, as
it would if one antenna were mounted the other way round, and upside down it does not change at all.
"""

from dataclasses import dataclass

import numpy as np

from dsp.decibels import decibels
from dsp.uwb.aiming.findings import AimFinding
from dsp.uwb.aiming.matching import TagBuild, TagMatch, Templates
from dsp.uwb.aiming.views import View
from dsp.uwb.tag.formats import TagFormat

# Of the many builds and delays that are tried, some fit another tag's code to about 8 dB.
MIN_MATCH_DB, _MIN_UNDELAYED_DB = 12.0, 15.0
_MAX_STRETCH = 0.03  # what a calibration takes up
_MIN_CODE_OVER_NOISE_DB, _MIN_CODE_UNDER_BOARD_DB = 8.0, -38.0
_GAP_S = (-2.5e-9, -1e-9)  # about the start of the code
_FILLED_GAP_OVER_CODE_DB, _FILLED_GAP_UNDER_BOARD_DB = 4.0, -35.0
_OF_BUILD = {TagBuild.NO_LOAD: AimFinding.MISSING_LOAD, TagBuild.REVERSED: AimFinding.REVERSED}


@dataclass(frozen=True)
class HeldTag:
    finding: AimFinding
    code_db: float | None  # over the noise of one scan or sweep, if anything looks like a code
    match: TagMatch | None  # with the tag as designed, on whichever laminate suits it


def held_tag(
    view: View, board_bin: int, noise_db: float, tag_format: TagFormat, known: Templates | None
) -> HeldTag:
    """The strongest echo, at `board_bin`, is taken for the board's."""
    band, delay_s = view.band, tag_format.delay_s
    echo = band.echo(view.steadied(board_bin))

    def level_db(first_s: float, last_s: float) -> float:
        bins = board_bin + np.arange(band.bins_in(first_s), band.bins_in(last_s) + 1)
        return float(decibels(np.mean(np.abs(echo.take(bins, mode="wrap")) ** 2)))

    board_db, gap_db = level_db(0, 0), level_db(delay_s + _GAP_S[0], delay_s + _GAP_S[1])
    code_db = level_db(delay_s, delay_s + tag_format.code_s)
    floor_db = noise_db + _MIN_CODE_OVER_NOISE_DB
    has_gap = gap_db < max(
        code_db + _FILLED_GAP_OVER_CODE_DB, board_db + _FILLED_GAP_UNDER_BOARD_DB, floor_db
    )
    has_code = has_gap and code_db > max(floor_db, board_db + _MIN_CODE_UNDER_BOARD_DB)
    by_shape = AimFinding.CODE if has_code else AimFinding.NO_CODE if has_gap else AimFinding.NO_GAP
    over_noise_db = code_db - noise_db
    if known is None:
        return HeldTag(by_shape, over_noise_db if has_code else None, None)

    matches = {build: known.delayed(echo, board_bin, build) for build in TagBuild}
    build = max(matches, key=lambda build: matches[build].fit_db)
    designed = matches[TagBuild.AS_DESIGNED]
    if matches[build].fit_db >= MIN_MATCH_DB:
        return HeldTag(_OF_BUILD.get(build) or _by_pace(designed), over_noise_db, designed)
    if has_code:
        return HeldTag(AimFinding.OTHER_CODE, over_noise_db, designed)
    is_undelayed = not has_gap and known.undelayed(echo, board_bin).fit_db >= _MIN_UNDELAYED_DB
    return HeldTag(AimFinding.NO_DELAY_LINE if is_undelayed else by_shape, None, designed)


def _by_pace(match: TagMatch) -> AimFinding:
    if abs(match.stretch) <= _MAX_STRETCH:
        return AimFinding.MATCH
    return AimFinding.SLOW_LAMINATE if match.stretch > 0 else AimFinding.FAST_LAMINATE
