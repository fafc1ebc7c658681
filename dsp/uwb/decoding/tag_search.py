"""Tries the detections of one passage in turn, until they or the budget run out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from dsp.free_space import LIGHT_M_S
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.words import Reading, code_level, is_ghost, read_word
from dsp.uwb.imaging.aperture import Aperture
from dsp.uwb.imaging.detection import Detection
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.focused import Focused, focus
from dsp.uwb.imaging.stepped.autofocus import candidate_tracks
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.stepped.halts import through_the_halt
from dsp.uwb.imaging.stepped.refocusing import refocused
from dsp.uwb.imaging.track import Track
from dsp.uwb.tag.code import ArithmeticCode

# The budget of a passage. A word search that fails takes about twice as long as one that succeeds.
MAX_DETECTIONS, MAX_FAILED_SEARCHES = 8, 3
_MAX_REFOCUSED = 2

# The limits of acceptance. The best word fits a load with no tag to about 5 dB.
MIN_FIT_DB = 10.0
_RAW_FIT_DB = 22.0  # for a word that is accepted without its check

CLEAR_TAG_DB = 17.0  # no clutter fits so well, and a sound tag that does is nearly always read
_LIKE_A_TAG = 0.4  # of the weakest read's energy: an untried detection with more is an unread tag
_PHASE_CENTRE_M = 0.035  # how much further off the echo seems: backing plate, antennas' spacing


@dataclass(frozen=True, eq=False)
class Attempt:
    """One detection, focused on one track, and what the word search made of it."""

    detection: Detection
    track: Track
    focused: Focused
    reading: Reading | None = None  # none if the echo was not worth a search

    @property
    def fit_db(self) -> float:
        return self.reading.fit_db if self.reading else -np.inf

    def covers(self, detection: Detection) -> bool:
        """Whether the detection is so near in time that it is the same tag."""
        return abs(detection.closest_s - self.track.closest_s) < self.track.half_view_s / 2

    @property
    def fitted_track(self) -> Track:
        """The code's delay gives the range better than the first echo did."""
        track, delay_s = self.track, self.reading.fit.delay_s if self.reading else 0.0
        range_m = max(track.range_m + delay_s * LIGHT_M_S / 2, 0.01)
        # What the focus fixed is the track's curvature: speed squared over range.
        speed_m_s = track.speed_m_s * ((range_m + _PHASE_CENTRE_M) / track.range_m) ** 0.5
        return replace(track, range_m=range_m, speed_m_s=speed_m_s)


class TagSearch:
    """The search of an analyser's passage. `RadarTagSearch` shares its word search and limits."""

    # Of an echo's amplitude, over what the calibration expects at that range.
    _level_limits = (0.25, 4.0)

    def __init__(self, echoes: Echoes, link: LinkModel, code: ArithmeticCode, raw: bool) -> None:
        self.reads: list[Attempt] = []
        self.misses: list[Attempt] = []  # the best for each detection that gave no read
        # These two count only the word searches whose fit was good enough to be accepted.
        self.words_checked = 0
        self.wrong_id_chance = 0.0
        self._echoes, self._link, self._code, self._raw = echoes, link, code, raw
        self._failed_searches = 0
        self._untried: list[Detection] = []
        self._is_one_merged = False

    def run(self, detections: Iterable[Detection]) -> None:
        for detection in detections:
            tried = self.reads + self.misses
            if len(tried) == MAX_DETECTIONS or self._failed_searches == MAX_FAILED_SEARCHES:
                self._untried.append(detection)
                return
            if not any(attempt.covers(detection) for attempt in tried):
                self._try(detection)

    @property
    def unread_tags(self) -> int:
        """At least this many seem to be there beside those that were read."""
        weakest = min((read.detection.energy for read in self.reads), default=np.inf)
        untried = sum(detection.energy > _LIKE_A_TAG * weakest for detection in self._untried)
        clear = sum(miss.fit_db > CLEAR_TAG_DB for miss in self.misses)
        return max(untried + clear, int(self._is_one_merged))

    def look_for_merged_tags(self, detector: Detector) -> None:
        """Counts a tag as unread if it shared its detection with one that was read."""
        tracks = [read.fitted_track for read in self.reads]
        self._is_one_merged = any(
            detector.hides_a_tag(read.detection, [read.fitted_track, *tracks])
            for read in self.reads
        )

    def _try(self, detection: Detection) -> None:
        tried = []
        for track, focused, may_stand in self._focused_tracks(detection):
            tried.append(attempt := self._attempt(Attempt(detection, track, focused), may_stand))
            if attempt.reading and self._accepts(attempt.reading):
                self.reads.append(attempt)
                return
            self._failed_searches += attempt.reading is not None
            if self._failed_searches == MAX_FAILED_SEARCHES:
                break
        self.misses.append(max(tried, key=lambda attempt: attempt.fit_db))

    def _focused_tracks(self, detection: Detection) -> Iterator[tuple[Track, Focused, bool]]:
        """Each track that it may have, its spectrum on that track, and whether it may stand."""
        echoes, link, code_s = self._echoes, self._link, self._link.tag_format.code_s
        tracks = candidate_tracks(echoes, detection, code_s)
        may_stand = not all(track.speed_m_s for track in tracks)
        for track in tracks:
            if track.speed_m_s:
                aperture = Aperture.along(track, echoes.sweeps)
            else:
                aperture = through_the_halt(echoes, track, code_s)
            yield track, focus(echoes, link, aperture), may_stand

    def refocus_misses(self) -> None:
        """Tries other tracks for the strongest misses, with the word searches that are left."""
        if self._untried or self._failed_searches == MAX_FAILED_SEARCHES:
            return
        for miss in self.misses[:_MAX_REFOCUSED]:
            if any(read.covers(miss.detection) for read in self.reads):
                continue
            place = self.misses.index(miss)
            for track, focused in refocused(self._echoes, self._link, miss.detection):
                attempt = self._attempt(Attempt(miss.detection, track, focused), may_stand=False)
                if attempt.reading and self._accepts(attempt.reading):
                    self.reads.append(attempt)
                    del self.misses[place]
                    break
                self.misses[place] = max(self.misses[place], attempt, key=lambda one: one.fit_db)
                self._failed_searches += attempt.reading is not None
                if self._failed_searches == MAX_FAILED_SEARCHES:
                    return

    def _attempt(self, unread: Attempt, may_stand: bool, thorough: bool = False) -> Attempt:
        """The same attempt with its reading, unless its echo is too weak or a ghost."""
        focused, (weakest, _) = unread.focused, self._level_limits
        if not focused.sensitivity.all() or code_level(focused, self._code.sections) < weakest:
            return unread
        reading = read_word(focused, self._code, thorough)
        if reading.fit_db >= MIN_FIT_DB:
            self.words_checked += reading.words_checked
            self.wrong_id_chance += reading.wrong_id_chance
            if may_stand and is_ghost(focused, reading.fit):
                return unread
        return replace(unread, reading=reading)

    def _accepts(self, reading: Reading) -> bool:
        weakest, strongest = self._level_limits
        is_a_tag = reading.fit_db >= MIN_FIT_DB and weakest < reading.fit.level < strongest
        unchecked = self._raw and reading.fit_db >= _RAW_FIT_DB
        return is_a_tag and (reading.tag_id is not None or unchecked)
