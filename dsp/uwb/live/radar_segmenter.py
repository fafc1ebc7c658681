"""Watches a radar's endless scans, and cuts a segment for the decoder as each tag goes by.

While anything moves, the last few metres of its way are imaged up to five times a second. That
is a small part of a decode, and tells when a tag has passed though its forklift is still in view.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from dsp.arrays import Reals
from dsp.capture import Capture, RadarScans, require_kind
from dsp.family import Segment, Watching
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.processors import RadarProcessor
from dsp.uwb.decoding.radar_tag_search import MIN_CANDIDATE_SCORE, SAME_TAG_M
from dsp.uwb.front_ends.radar import thinned
from dsp.uwb.imaging.radar.sar import Candidate
from dsp.uwb.live.hearing import Heard, ListeningSegmenter
from dsp.uwb.live.radar_background import RadarBackground, StillView

_STEP_S = 0.1  # scans are judged in batches this long
_IMAGE_EVERY_M, _IMAGE_EVERY_S = 0.06, (0.2, 0.4)  # of a load's way, within these times
_CLEARER = 1.3  # a tag gets another segment if its score rises by this factor
_LATEST_SCANS = 64  # which show what still stands behind a load
_MAX_SCANS = 1600
_MIN_SCANS = 12
_KEPT_WAY_M = 2.4  # radially: enough for the whole aperture of the furthest tag
_KEPT_TAGS = 4  # of those that have had a segment: more would use up the decoder's searches
_PASSED = 0.8  # of its range: a tag so far past the antennas has given nearly all that it will
_STANDING = 0.15  # of a load's top speed: any slower, and it counts as standing
_STANDING_S = 1.5  # of a halt's scans, no more are kept
_THINNED_STEP_M = 0.008  # from scan to scan, for a slow load
_EMPTY_AGAIN_S = 0.3
_SET_DOWN_S = {Watching.BACKGROUND: 2.0, Watching.VIEW: 10.0, Watching.PASSAGE: np.inf}
_MAX_PAUSE_S = 1.0


@dataclass(eq=False)
class _Visit:
    """From when the view stops matching the empty door until it does again."""

    scans: RadarScans
    view: StillView  # as it began: a load that stays may have joined the later ones
    busy_s: float  # when something was last in view
    imaged_s: float = -np.inf
    image_every_s: float = _IMAGE_EVERY_S[0]
    thinning: int = 1  # one scan in so many is enough for its pace
    # The time of closest approach and the score of each tag that has had its segment.
    segmented_tags: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=32))

    def is_news(self, candidate: Candidate, start_s: float) -> bool:
        """Clutter that was taken for a tag must not hide a true one beside it."""
        return candidate.energy > MIN_CANDIDATE_SCORE and all(
            abs(candidate.along_at_m(at_s - start_s)) > SAME_TAG_M
            or candidate.energy > _CLEARER * score
            for at_s, score in self.segmented_tags
        )


class RadarSegmenter(ListeningSegmenter):
    def __init__(self, link: LinkModel | None = None, empty_door: RadarScans | None = None) -> None:
        """With no link, as while calibrating, a segment is cut only once the view is empty.

        `empty_door` is the calibration's.
        """
        super().__init__(is_calibrated=empty_door is not None)
        self._link, self._empty_door = link, empty_door
        self._background = RadarBackground()
        self._unjudged: list[RadarScans] = []
        self._latest: RadarScans | None = None  # the last batch
        self._visit: _Visit | None = None

    @property
    def is_ready(self) -> bool:
        return self._background.view is not None

    @property
    def is_busy(self) -> bool:
        return self._visit is not None

    def wants_background(self, now_s: float) -> bool:
        """A radar takes a second to settle after a start, by when a forklift has gone."""
        return True

    def feed(self, points: Capture, watching: Watching) -> list[Segment]:
        scans, segments = require_kind(points, RadarScans), []
        before = self._unjudged[-1] if self._unjudged else self._latest
        if before and not 0 < scans.time_s[0] - before.time_s[-1] < _MAX_PAUSE_S:
            segments += self._end_visit()
            self._background.interrupt()
            self._unjudged, self._latest = [], None
        self._unjudged.append(scans)
        if scans.time_s[-1] - self._unjudged[0].time_s[0] >= _STEP_S:
            whole = RadarScans.joined(self._unjudged)
            batches = max(int(np.ptp(whole.time_s) / _STEP_S), 1)
            self._unjudged = []
            for rows in np.array_split(np.arange(whole.time_s.size), batches):
                segments += self._judge(whole[rows], watching) if rows.size else []
        return segments

    def begin(self) -> None:
        """The scans from before it are in hand already."""

    def finish(self) -> list[Segment]:
        view, visit = self._background.view, self._visit
        if visit is None and view and self._latest:
            visit = _Visit(self._latest, view, 0.0)
        if visit is None:
            return []
        return [self._cut(replace(visit, scans=RadarScans.joined([visit.scans, *self._unjudged])))]

    def _judge(self, batch: RadarScans, watching: Watching) -> list[Segment]:
        background, now_s = self._background, float(batch.time_s[-1])
        before, self._latest = self._latest, batch
        if self._empty_door and not (before or self.is_ready):
            background.remember(self._empty_door, batch)
        if watching is Watching.PASSAGE:  # a load is there, so the empty door cannot be learnt
            background.assume_remembered()
        self._listen(batch, watching)
        view, visit = background.view, self._visit
        is_busy = view is not None and not background.is_empty(batch)
        background.follow(batch, _SET_DOWN_S[watching])
        if visit is None:
            if view and is_busy:
                self._visit = _Visit(
                    RadarScans.joined([before, batch]) if before else batch, view, now_s
                )
            return []
        if is_busy:
            visit.busy_s = now_s
        elif now_s - visit.busy_s > _EMPTY_AGAIN_S:
            return self._end_visit()
        if background.still_s > _STANDING_S:
            return []
        visit.scans = RadarScans.joined([visit.scans, batch])[-_MAX_SCANS:]
        if now_s - visit.imaged_s < visit.image_every_s:
            return []
        return self._cut_if_due(visit, _PASSED)

    def _listen(self, batch: RadarScans, watching: Watching) -> None:
        link, empty_door, now_s = self._link, self._empty_door, float(batch.time_s[-1])
        if not (link and empty_door and self._hearing.wants_look(now_s)):
            return
        view, noise_ratio = self._background.view, 1.0
        calibrated, calibrated_noise_power = self._as_calibrated
        if view:  # of one pulse, whatever the number that are summed
            noise_ratio = view.noise_power / calibrated_noise_power
            noise_ratio *= empty_door.full_scale / view.scans.full_scale
        heard = Heard.in_scans(batch, link)
        self._hearing.look(now_s, heard, calibrated, noise_ratio, watching is Watching.PASSAGE)

    @cached_property
    def _as_calibrated(self) -> tuple[Heard, float]:
        """The calibration's empty door, and its noise power."""
        assert self._link
        assert self._empty_door
        return Heard.in_scans(self._empty_door, self._link), StillView(self._empty_door).noise_power

    def _end_visit(self) -> list[Segment]:
        """A visit with no tag in it gives a segment too, so that the decoder can say why."""
        visit, self._visit = self._visit, None
        if visit is None:
            return []
        segments = self._cut_if_due(visit, past=-np.inf)
        return segments if visit.segmented_tags else [self._cut(visit)]

    def _cut_if_due(self, visit: _Visit, past: float) -> list[Segment]:
        """If a new tag has gone by as much as `past` times its range."""
        if self._link is None or visit.scans.time_s.size < _MIN_SCANS * visit.thinning:
            return []
        since_s, visit.imaged_s = visit.imaged_s, float(visit.scans.time_s[-1])
        segment = self._cut(visit)
        scans = require_kind(segment.capture, RadarScans)
        processor = RadarProcessor(scans, self._link)
        start_s, is_due = float(scans.time_s[0]), False
        for candidate in processor.detections():
            has_passed = candidate.along_m[-1] > past * candidate.range_m
            if has_passed and visit.is_news(candidate, start_s):
                visit.segmented_tags.append((start_s + candidate.closest_s, candidate.energy))
                is_due = True
        pace, time_s = processor.profiles.doppler, start_s + processor.echoes.sweeps.middle_s
        period_s, top_m_s = float(np.median(np.diff(visit.scans.time_s))), pace.top_m_s + 1e-3
        visit.scans = _trimmed(visit, time_s, pace.radial_m_s, pace.sweep_s, since_s)
        visit.thinning = int(np.clip(_THINNED_STEP_M / top_m_s / period_s, 1, 3))
        visit.image_every_s = float(np.clip(_IMAGE_EVERY_M / top_m_s, *_IMAGE_EVERY_S))
        return [segment] if is_due else []

    def _cut(self, visit: _Visit) -> Segment:
        """Laid out as a radar's log is. The empty door's scans are dated just before the others."""
        scans = visit.scans
        view = self._background.behind(scans[-_LATEST_SCANS:], visit.view)
        empty, before_s = view.scans, float(np.median(np.diff(view.scans.time_s)))
        empty = replace(empty, time_s=empty.time_s - empty.time_s[-1] + scans.time_s[0] - before_s)
        capture = thinned(RadarScans.joined([empty, scans]), visit.thinning)
        resumes_s = None if view is visit.view else visit.view.came_s
        return Segment(capture, float(scans.time_s[0]), resumes_s=resumes_s)


def _trimmed(
    visit: _Visit, time_s: Reals, radial_m_s: Reals, sweep_s: float, imaged_s: float
) -> RadarScans:
    """Drops the scans that are far behind, and those of a long halt, to keep the arrival's."""
    way_m = sweep_s * np.cumsum(radial_m_s[::-1])[::-1]
    crowding_s = sorted(at_s for at_s, _ in visit.segmented_tags)[:-_KEPT_TAGS]
    scans = visit.scans
    wanted = scans.time_s >= max([time_s[np.argmax(way_m < _KEPT_WAY_M)], *crowding_s])
    lately_m_s = radial_m_s[-round(_STANDING_S / sweep_s) :]
    if lately_m_s.max() < _STANDING * radial_m_s.max():
        wanted &= scans.time_s <= imaged_s
    return scans[np.flatnonzero(wanted)] if wanted.sum() >= _MIN_SCANS else scans
