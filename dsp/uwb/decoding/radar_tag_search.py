"""Tries the candidates in a radar's image in turn, within the same budget as any search.

An image has many more candidates than there are tags: each tag has sidelobes, and so has a
forklift's mast. Focusing a candidate costs a fifth of a failed word search, and is enough to
dismiss most of the false ones.
"""

from collections.abc import Iterable

from dsp.uwb.decoding.tag_search import (
    CLEAR_TAG_DB,
    MAX_DETECTIONS,
    MAX_FAILED_SEARCHES,
    Attempt,
    TagSearch,
)
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.radar.adaptive_focus import focus_adaptively
from dsp.uwb.imaging.radar.phase_gradient import corrected_track
from dsp.uwb.imaging.radar.sar import Candidate

# The scores from which a candidate is focused, gets a thorough word search, and counts as a tag.
MIN_CANDIDATE_SCORE, _LIKE_A_TAG, _SURELY_A_TAG = 1.3, 1.8, 2.1
# A candidate is the sidelobe of a read if it has less than this share of the read's score: at any
# distance from it, and within `SAME_TAG_M`. Within a board's width it is the read tag itself.
_SIDELOBE_SHARE, _NEAR_SIDELOBE_SHARE = 0.5, 0.7
SAME_TAG_M, _BOARD_WIDTH_M = 0.25, 0.14
_MAX_THOROUGH = 2  # after so many failed word searches, the rest are not thorough
_MAX_FRUITLESS = 4  # candidates that are focused and give no read
_MIN_OVER_CLUTTER_DB = 10.0  # for a word search
_IN_VIEW = 1.2  # times the range: within so much radial travel, the same ID is the same approach
_MIN_RISE_DB = -6.0  # negative, since the far side of a wire cage echoes just before the code
_CLEARER_DB = 1.0  # a candidate that stands so much further over its clutter is no sidelobe
# A parked tag flashes as a load's shadow crosses it, and a short piece of any track fits a flash.
# A tag that passes is seen over more of its way than this, in rms and as a share of its range.
_MIN_SPREAD = 0.21
_SAME_CODE, _SURELY_SAME = 0.75, 0.88  # see `Focused.likeness`; two IDs come to about 0.4


class RadarTagSearch(TagSearch):
    _level_limits = (0.1, 4.0)  # a near tag may be well above or below the beam

    def run(self, detections: Iterable[Detection]) -> None:
        fruitless = 0
        for candidate in detections:
            assert isinstance(candidate, Candidate)
            if not self._is_worth_focusing(candidate):
                continue
            is_spent = fruitless == _MAX_FRUITLESS or self._failed_searches == MAX_FAILED_SEARCHES
            if is_spent or len(self.reads) == MAX_DETECTIONS:
                if not is_spent or self._seems_a_further_tag(candidate):
                    self._untried.append(candidate)
                    return
                continue
            fruitless += not self._gives_a_new_read(candidate)

    @property
    def unread_tags(self) -> int:
        tags = list(self.reads)
        for miss in filter(is_a_clear_tag, self.misses):
            if not any(_likeness(miss, tag) > _SAME_CODE for tag in tags):
                tags.append(miss)
        return len(tags) - len(self.reads) + len(self._untried)

    def _is_worth_focusing(self, candidate: Candidate) -> bool:
        for read in self.reads:
            is_weaker = candidate.energy < _NEAR_SIDELOBE_SHARE * read.detection.energy
            apart_m = abs(candidate.along_at_m(read.track.closest_s))
            if apart_m < (SAME_TAG_M if is_weaker else _BOARD_WIDTH_M):
                return False
        is_first = not (self.reads or self.misses)
        min_score = max(MIN_CANDIDATE_SCORE, _SIDELOBE_SHARE * self._weakest_read_score)
        return is_first or candidate.energy > min_score

    @property
    def _weakest_read_score(self) -> float:
        """The lowest score of a candidate that was read, or 0."""
        return min((read.detection.energy for read in self.reads), default=0.0)

    def _seems_a_further_tag(self, candidate: Candidate) -> bool:
        """It is as sharp as one that was read, and well away from all that were tried."""
        travels_m = (
            candidate.radial_travel_from_m(one.track.closest_s) for one in self.reads + self.misses
        )
        is_apart = min(travels_m, default=SAME_TAG_M) >= SAME_TAG_M
        return is_apart and candidate.energy > max(_SURELY_A_TAG, 0.9 * self._weakest_read_score)

    def _gives_a_new_read(self, candidate: Candidate) -> bool:
        """Focuses and searches it, and notes it as a read or a miss."""
        if not (found := corrected_track(self._echoes.sweeps, self._link, candidate)):
            return False
        history, track = found
        attempt = Attempt(candidate, track, focus_adaptively(self._echoes, self._link, history))
        in_view_m = _IN_VIEW * track.range_m
        beside = [
            one
            for one in self.reads
            if candidate.radial_travel_from_m(one.track.closest_s) < in_view_m
        ]
        if any(_is_sidelobe(attempt, one) for one in [*beside, *self.misses] if one.reading):
            return False
        if attempt.focused.over_clutter_db > _MIN_OVER_CLUTTER_DB:
            thorough = candidate.energy > _LIKE_A_TAG and self._failed_searches < _MAX_THOROUGH
            attempt = self._attempt(attempt, may_stand=False, thorough=thorough)
        if not (attempt.reading and self._accepts(attempt.reading)):
            self.misses.append(attempt)
            self._failed_searches += attempt.reading is not None
            return False
        if history.spread_m < _MIN_SPREAD * candidate.range_m:
            return False
        ids = {one.reading.tag_id for one in beside if one.reading} - {None}
        if is_new := attempt.reading.tag_id not in ids:
            self.reads.append(attempt)
        return is_new


def is_a_tag(attempt: Attempt) -> bool:
    """A mast focuses well too. But its echoes only fade, where a code begins after a silence."""
    is_sharp = attempt.detection.energy > _SURELY_A_TAG
    return attempt.reading is not None and is_sharp and attempt.focused.rise_db > _MIN_RISE_DB


def is_a_clear_tag(attempt: Attempt) -> bool:
    clear_db = min(attempt.fit_db + 3, attempt.focused.over_clutter_db)
    return is_a_tag(attempt) and clear_db > CLEAR_TAG_DB


def _is_sidelobe(attempt: Attempt, searched: Attempt) -> bool:
    """Whether it shows the same code again, and no more clearly.

    A candidate that stands well over its clutter may be another tag, so it must be more alike.
    """
    clear_db = attempt.focused.over_clutter_db
    if clear_db > searched.focused.over_clutter_db + _CLEARER_DB:
        return False
    return _likeness(attempt, searched) > (_SAME_CODE if clear_db < CLEAR_TAG_DB else _SURELY_SAME)


def _likeness(attempt: Attempt, searched: Attempt) -> float:
    assert searched.reading
    return attempt.focused.likeness(searched.reading.fit.model)
