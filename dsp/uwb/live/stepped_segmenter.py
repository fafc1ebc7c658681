"""Watches a door's endless stream, and cuts from it a passage for the decoder when one is due.

That is as soon as a tag has gone by, though its load may be in view for seconds more; once while
a tag stands; and when the view is empty again, if nothing was cut before. The work and the memory
are the same however long a load stays.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.capture import Capture, Stream, require_kind
from dsp.family import Segment, Segmenter, Watching
from dsp.plan import StreamPlan
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.diagnosis import REACH_M
from dsp.uwb.imaging.detection import run_around
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.live.empty_door import Background, EmptyDoor
from dsp.uwb.live.hearing import Heard, Hearing
from dsp.uwb.live.sweep_assembly import S21Sweep, SweepAssembler, passage_from, sweeps_from

_MAX_LAPS = 1024
_MARGIN_LAPS = 3
_EMPTY_AGAIN_S = 0.3
_SET_DOWN_S = 10.0  # what holds still for this long is part of the door
_STANDING_S = 2.5  # a tag that has been in the beam for this long is read without waiting more
_MAX_EXIT_S = 1.5  # from half power to out of view
_FADED = 1 / 30  # of a tag's peak energy
_NEXT_TAG = 1 / 200  # of the last one's energy: from the nearest range to the furthest
_FAINTEST_TAG, _FAINTEST_ECHO = 0.02, 2e-4  # of the power that returns from the edge of reach
_REFRESH_EVERY_S, _MAX_REFRESH_S = 60.0, 8.0
_LEFT_BEHIND = 0.1  # of what the first view had beyond the calibration's, once that has gone


@dataclass(eq=False)
class _Visit:
    """From when the view stops matching the empty door until it does again."""

    uncut_from_s: float
    energies: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_MAX_LAPS))
    empty_laps: list[S21Sweep] = field(default_factory=list)  # at its end
    was_cut: bool = False
    standing_energy: float = 0.0  # of a tag that was cut while it stood
    last_tag_energy: float = 0.0
    skirt_energy: float = 0.0  # of that tag, for as long as it is still falling

    def note(self, time_s: float, energy: float) -> None:
        self.skirt_energy = energy if energy < self.skirt_energy else 0.0
        if not self.skirt_energy:
            self.energies.append((time_s, energy))


class SteppedSegmenter(Segmenter):
    def __init__(
        self,
        plan: StreamPlan,
        link: LinkModel | None = None,
        code_s: float = 0.0,
        empty_door: S21Sweeps | None = None,
    ) -> None:
        """With no link, as while calibrating, a passage is cut only once the view is empty.

        `empty_door` is the calibration's.
        """
        self._empty_door, self._hearing = empty_door, Hearing()
        self._calibrated: Background | None = None  # the same, once the live sweep's rate is known
        self._is_first_view = True  # which may have a load in it
        self._frequency_hz, self._link, self._code_s = plan.frequency_hz, link, code_s
        self._far_power = float(np.mean(np.abs(link.on_axis) ** 2)) / REACH_M**4 if link else 0.0
        self._gatherer = SweepAssembler(plan)
        self._door = EmptyDoor(plan.frequency_hz, _FAINTEST_ECHO * self._far_power)
        self._laps: deque[S21Sweep] = deque(maxlen=_MAX_LAPS)
        self._visit: _Visit | None = None
        self._standing_since_s: float | None = None
        self._stood_s: float | None = None  # when a tag that is still there was cut standing
        self._watched_s = 0.0  # when the last lap came that was wanted for more than the background
        self._refreshing_since_s = self._adopted_s = -np.inf
        self._watching = Watching.BACKGROUND
        self._opened_s: float | None = None  # of the passage, if one is open

    @property
    def is_ready(self) -> bool:
        return self._door.background is not None

    @property
    def is_busy(self) -> bool:
        return self._visit is not None

    @property
    def is_checking(self) -> bool:
        return self._empty_door is not None and self._hearing.is_checking

    @property
    def fault(self) -> str | None:
        return self._hearing.fault

    def wants_background(self, now_s: float) -> bool:
        background = self._door.background
        if background is None or (self._calibrated and self._hearing.is_due(now_s)):
            return True
        # A view that never holds still must not keep the analyser sweeping.
        in_time = now_s - max(self._refreshing_since_s, self._watched_s) < _MAX_REFRESH_S
        is_old = background.laps[0].start_s < self._refreshing_since_s - _REFRESH_EVERY_S
        return in_time and (is_old or self._visit is not None)

    def feed(self, points: Capture, watching: Watching) -> list[Segment]:
        cuts: list[Segment | None] = []
        self._watching = watching
        for lap in self._gatherer.add(require_kind(points, Stream)):
            if not self._laps or lap.start_s - self._laps[-1].end_s > 1:
                if not self._visit or lap.start_s - self._refreshing_since_s > _REFRESH_EVERY_S:
                    self._refreshing_since_s = lap.start_s
                self._door.interrupt()
            if watching is not Watching.BACKGROUND:
                self._watched_s = lap.end_s
            self._laps.append(lap)
            self._listen(lap, watching)
            cuts.append(self._recall_empty_door(lap, watching) or self._follow(lap, watching))
        cuts.append(self._cut_if_due() if cuts else None)
        return [] if watching is Watching.BACKGROUND else [cut for cut in cuts if cut]

    def begin(self) -> None:
        self._opened_s = self._laps[-1].end_s if self._laps else 0.0
        if self._visit and self._watching is Watching.BACKGROUND:
            self._visit = _Visit(self._opened_s)

    def finish(self) -> list[Segment]:
        if not (self._laps and self.is_ready):
            return []
        last, visit = self._laps[-1], self._visit
        # All of it once more: a load's ends, cut by themselves, give a no-read a false reason.
        unframed_from_s = visit.uncut_from_s if visit else last.start_s
        cut = self._cut(unframed_from_s if self._opened_s is None else self._opened_s)
        self._opened_s = None
        if self._watching is Watching.PASSAGE:  # no tag of this load may count towards the next
            self._laps.clear()
            self._laps.append(last)
            self._visit, self._standing_since_s = visit and _Visit(last.end_s), None
        return [replace(cut, is_whole=True)] if cut else []

    def _listen(self, lap: S21Sweep, watching: Watching) -> None:
        if self._empty_door is not None and self._calibrated is None:
            self._calibrated = Background.recalled(self._empty_door, lap)
        link, calibrated, background = self._link, self._calibrated, self._door.background
        if not (link and calibrated and self._hearing.wants_look(lap.end_s)):
            return
        ratios = (background or calibrated).noise_variance / calibrated.noise_variance
        heard, known = (Heard.in_sweep(one.s21 * ~lap.missing, link) for one in (lap, calibrated))
        has_load = watching is Watching.PASSAGE
        self._hearing.look(lap.end_s, heard, known, float(np.median(ratios)), has_load)

    def _recall_empty_door(self, lap: S21Sweep, watching: Watching) -> Segment | None:
        """If a load was in the door at the start, only the calibration has the door without it."""
        calibrated, first, visit = self._calibrated, self._door.background, self._visit
        if not (calibrated and self._is_first_view):
            return None
        if first is None and watching is Watching.PASSAGE:
            self._door.background, self._is_first_view = calibrated, False
        elif first and visit:
            now, then = (
                np.sum(np.abs(one.s21 - calibrated.s21)[~lap.missing] ** 2) for one in (lap, first)
            )
            if now < _LEFT_BEHIND * then:
                self._door.background, self._is_first_view = calibrated, False
                self._visit = _Visit(lap.start_s, was_cut=True)
                return self._cut(max(first.laps[-1].start_s, lap.start_s - _SET_DOWN_S))
        return None

    def _follow(self, lap: S21Sweep, watching: Watching) -> Segment | None:
        door, visit = self._door, self._visit
        if visit is None and door.matches(lap):
            door.follow(lap)
            door.interrupt()
            return None
        still_s = door.still_s(lap)
        if not self.is_ready:
            if still_s:
                door.adopt()
            return None
        if visit is None:
            self._visit = visit = _Visit(self._laps[-min(_MARGIN_LAPS, len(self._laps))].start_s)
        visit.note(lap.start_s, self._code_energy(lap))
        is_empty, was_so_before = door.matches(lap), door.matches_earlier(lap)
        visit.empty_laps = [*visit.empty_laps, lap] if is_empty or was_so_before else []
        if len(visit.empty_laps) >= 2 and lap.end_s - visit.empty_laps[0].start_s > _EMPTY_AGAIN_S:
            cut, self._visit, self._standing_since_s = self._last_cut(visit), None, None
            if not is_empty:
                door.revert(lap)
                self._stood_s = None
            self._forget_who_stood()
            return cut
        # Between the beams whatever stands is the load, and never the door.
        settled_s = {Watching.BACKGROUND: 0, Watching.VIEW: _SET_DOWN_S, Watching.PASSAGE: np.inf}
        if still_s > settled_s[watching]:
            cut, self._visit = self._last_cut(visit), None
            door.adopt()
            self._adopted_s, self._is_first_view, self._standing_since_s = lap.end_s, False, None
            return cut
        return None

    def _forget_who_stood(self) -> None:
        """The tag has left, unless it is part of the door by now."""
        if self._stood_s is not None and self._stood_s > self._adopted_s:
            self._stood_s = None

    def _code_energy(self, lap: S21Sweep) -> float:
        link, background = self._link, self._door.background
        if link is None or background is None:
            return 0.0
        s21 = np.where(lap.missing, 0, lap.s21 - background.s21) * link.equaliser
        sweeps = sweeps_from([lap], self._frequency_hz).with_s21(s21[None])
        echoes = Echoes(sweeps, background.noise_variance, np.ones(s21.size))
        return float(Detector(echoes, link.lead_s, self._code_s, link.on_axis).code_energy[0])

    def _cut_if_due(self) -> Segment | None:
        visit = self._visit
        if visit is None or not self._holds_a_tag(visit):
            return None
        time_s, energy = np.array(visit.energies).T
        peak = int(energy.argmax())
        first, last = run_around(peak, energy > energy[peak] / 2)
        lap_s = self._laps[-1].end_s - self._laps[-1].start_s
        width_s = time_s[last] - time_s[first] + lap_s
        entered_s = time_s[first] - min(1.5 * width_s, 2 * _MAX_EXIT_S) - 2 * lap_s
        from_s = min(visit.uncut_from_s, entered_s)
        has_left = time_s[-1] - time_s[last] >= min(width_s, _MAX_EXIT_S)
        if energy.size - last > 2 and (has_left or energy[-1] < _FADED * energy[peak]):
            cut = self._cut(from_s)
            self._visit = _Visit(
                time_s[-1], was_cut=True, last_tag_energy=energy[peak], skirt_energy=energy[-1]
            )
            self._standing_since_s = None
            self._forget_who_stood()
            return cut
        if width_s > _STANDING_S and energy[peak] > 2 * visit.standing_energy:
            visit.was_cut, visit.standing_energy = True, energy[peak]
            self._standing_since_s = self._standing_since_s or from_s
            cut, self._stood_s = self._cut(from_s), float(time_s[-1])
            return cut
        return None

    def _holds_a_tag(self, visit: _Visit) -> bool:
        strongest = max((energy for _, energy in visit.energies), default=0.0)
        least = max(_FAINTEST_TAG * self._far_power, _NEXT_TAG * visit.last_tag_energy)
        return self._link is not None and strongest > least

    def _last_cut(self, visit: _Visit) -> Segment | None:
        if visit.was_cut and not self._holds_a_tag(visit):
            return None
        return self._cut(visit.uncut_from_s)

    def _cut(self, from_s: float) -> Segment | None:
        """Cuts of one visit touch or overlap, so a tag that shows in two is published once."""
        assert self._door.background
        laps = [lap for lap in self._laps if lap.start_s >= from_s]
        if not laps:
            return None
        stream = passage_from(self._door.background.laps, laps, self._frequency_hz)
        return Segment(stream, self._standing_since_s or from_s, resumes_s=self._stood_s)
