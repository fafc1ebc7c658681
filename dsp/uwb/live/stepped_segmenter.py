"""Watches a VNA's endless stream, and cuts a segment from it for the decoder when one is due.

| The view is | When                                | The segmenter                   | Then     |
|-------------|-------------------------------------|---------------------------------|----------|
| unknown     | it holds still                      | takes it for the empty door     | empty    |
| empty       | it matches the empty door           | follows the door's drift        | empty    |
| empty       | it does not                         | begins a visit                  | busy     |
| busy        | a tag has gone by, or stands        | cuts a segment                  | busy     |
| busy        | it matches an empty door again      | cuts the rest                   | empty    |
| busy        | it holds still for long enough      | cuts the rest, and adopts it    | empty    |

So a tag is read though its load stays in view, and the work and the memory are the same however
long it stays.
"""

from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from dsp.capture import Capture, Stream, require_kind
from dsp.family import Segment, Watching
from dsp.plan import StreamPlan
from dsp.uwb.calibration.link_model import LinkModel
from dsp.uwb.decoding.diagnosis import REACH_M
from dsp.uwb.imaging.detection import run_around
from dsp.uwb.imaging.echoes import Echoes
from dsp.uwb.imaging.stepped.detector import Detector
from dsp.uwb.imaging.sweeps import S21Sweeps
from dsp.uwb.live.empty_door import Background, EmptyDoor
from dsp.uwb.live.hearing import Heard, ListeningSegmenter
from dsp.uwb.live.sweep_assembly import S21Sweep, SweepAssembler, passage_from, sweeps_from

_MAX_SWEEPS = 1024
_MARGIN_SWEEPS = 3
_EMPTY_AGAIN_S = 0.3
# What holds still for so long is part of the door. Between the beams it is always the load.
_SET_DOWN_S = {Watching.BACKGROUND: 0.0, Watching.VIEW: 10.0, Watching.PASSAGE: np.inf}
_MAX_PAUSE_S = 1.0
_STANDING_S = 2.5  # a tag that has been in the beam for this long is read without waiting more
_MAX_EXIT_S = 1.5  # from half power to out of view
_FADED = 1 / 30  # of a tag's peak energy
_NEXT_TAG = 1 / 200  # of the last one's energy: from the nearest range to the furthest
_FAINTEST_TAG, _FAINTEST_ECHO = 0.02, 2e-4  # of the power that returns from the edge of reach
_REFRESH_EVERY_S, _MAX_REFRESH_S = 60.0, 8.0
_LEFT_BEHIND = 0.1  # of the first view's difference from the calibration's: with less, a load left


@dataclass(eq=False)
class _Visit:
    """From when the view stops matching the empty door until it does again."""

    uncut_from_s: float
    energies: deque[tuple[float, float]] = field(default_factory=lambda: deque(maxlen=_MAX_SWEEPS))
    empty_sweeps: list[S21Sweep] = field(default_factory=list)  # at its end
    was_cut: bool = False
    standing_energy: float = 0.0  # of a tag that was cut while it stood
    last_tag_energy: float = 0.0
    skirt_energy: float = 0.0  # what is left of that tag's, for as long as it is falling

    def note(self, time_s: float, energy: float) -> None:
        self.skirt_energy = energy if energy < self.skirt_energy else 0.0
        if not self.skirt_energy:
            self.energies.append((time_s, energy))

    def note_emptiness(self, sweep: S21Sweep, is_empty: bool) -> None:
        self.empty_sweeps = [*self.empty_sweeps, sweep] if is_empty else []

    @property
    def is_over(self) -> bool:
        empty = self.empty_sweeps
        return len(empty) >= 2 and empty[-1].end_s - empty[0].start_s > _EMPTY_AGAIN_S


@dataclass
class _Standing:
    """A tag that stands in view is cut more than once. These times show that it is one pass."""

    came_s: float | None = None  # when it came, for as long as its visit lasts
    cut_s: float | None = None  # when it was last cut standing, for as long as it may be there
    adopted_s: float = -np.inf  # when the view last became the empty door

    def note_departure(self) -> None:
        """It has left, unless it has become part of the empty door."""
        self.came_s = None
        if self.cut_s is not None and self.cut_s > self.adopted_s:
            self.cut_s = None


@dataclass
class _Refresh:
    """Between loads the analyser rests, and sweeps only now and then to renew the empty door."""

    since_s: float = -np.inf  # when it last began to sweep
    watched_s: float = 0.0  # the end of the last sweep that was for more than the empty door

    def is_wanted(self, now_s: float, background: Background, is_busy: bool) -> bool:
        # A view that never holds still must not keep the analyser sweeping.
        in_time = now_s - max(self.since_s, self.watched_s) < _MAX_REFRESH_S
        is_old = background.sweeps[0].start_s < self.since_s - _REFRESH_EVERY_S
        return in_time and (is_old or is_busy)

    def note_restart(self, start_s: float, is_busy: bool) -> None:
        if not is_busy or start_s - self.since_s > _REFRESH_EVERY_S:
            self.since_s = start_s


class SteppedSegmenter(ListeningSegmenter):
    def __init__(
        self,
        plan: StreamPlan,
        link: LinkModel | None = None,
        code_s: float = 0.0,
        empty_door: S21Sweeps | None = None,
    ) -> None:
        """With no link, as while calibrating, a segment is cut only once the view is empty.

        `empty_door` is the calibration's.
        """
        super().__init__(is_calibrated=empty_door is not None)
        self._frequency_hz, self._link, self._code_s = plan.frequency_hz, link, code_s
        self._far_power = float(np.mean(np.abs(link.on_axis) ** 2)) / REACH_M**4 if link else 0.0
        self._empty_door = empty_door
        self._calibrated: Background | None = None  # the same, once the live sweep's rate is known
        self._assembler = SweepAssembler(plan)
        self._sweeps: deque[S21Sweep] = deque(maxlen=_MAX_SWEEPS)
        self._door = EmptyDoor(plan.frequency_hz, _FAINTEST_ECHO * self._far_power)
        self._is_first_view = True  # which may have a load in it
        self._visit: _Visit | None = None
        self._standing, self._refresh = _Standing(), _Refresh()
        self._watching = Watching.BACKGROUND
        self._opened_s: float | None = None  # of the passage, if one is open

    @property
    def is_ready(self) -> bool:
        return self._door.background is not None

    @property
    def is_busy(self) -> bool:
        return self._visit is not None

    def wants_background(self, now_s: float) -> bool:
        background = self._door.background
        if background is None or (self._calibrated and self._hearing.is_due(now_s)):
            return True
        return self._refresh.is_wanted(now_s, background, self.is_busy)

    def feed(self, points: Capture, watching: Watching) -> list[Segment]:
        segments: list[Segment | None] = []
        self._watching = watching
        for sweep in self._assembler.add(require_kind(points, Stream)):
            if not self._sweeps or sweep.start_s - self._sweeps[-1].end_s > _MAX_PAUSE_S:
                self._refresh.note_restart(sweep.start_s, self.is_busy)
                self._door.interrupt()
            if watching is not Watching.BACKGROUND:
                self._refresh.watched_s = sweep.end_s
            self._sweeps.append(sweep)
            self._listen(sweep)
            segments.append(self._recall_empty_door(sweep) or self._follow(sweep))
        segments.append(self._cut_if_due() if segments else None)
        return [] if watching is Watching.BACKGROUND else list(filter(None, segments))

    def begin(self) -> None:
        self._opened_s = self._sweeps[-1].end_s if self._sweeps else 0.0
        if self._visit and self._watching is Watching.BACKGROUND:
            self._visit = _Visit(self._opened_s)

    def finish(self) -> list[Segment]:
        if not (self._sweeps and self.is_ready):
            return []
        last, visit = self._sweeps[-1], self._visit
        # The whole passage once more: its ends, decoded alone, would give a no-read a false reason.
        uncut_from_s = visit.uncut_from_s if visit else last.start_s
        segment = self._cut(uncut_from_s if self._opened_s is None else self._opened_s)
        self._opened_s = None
        if self._watching is Watching.PASSAGE:  # no tag of this load may count towards the next
            self._sweeps.clear()
            self._sweeps.append(last)
            self._visit, self._standing.came_s = visit and _Visit(last.end_s), None
        return [replace(segment, is_whole=True)] if segment else []

    def _listen(self, sweep: S21Sweep) -> None:
        if self._empty_door is not None and self._calibrated is None:
            self._calibrated = Background.recalled(self._empty_door, sweep)
        link, calibrated, background = self._link, self._calibrated, self._door.background
        if not (link and calibrated and self._hearing.wants_look(sweep.end_s)):
            return
        ratios = (background or calibrated).noise_variance / calibrated.noise_variance
        heard, known = (
            Heard.in_sweep(one.s21 * ~sweep.missing, link) for one in (sweep, calibrated)
        )
        has_load = self._watching is Watching.PASSAGE
        self._hearing.look(sweep.end_s, heard, known, float(np.median(ratios)), has_load)

    def _recall_empty_door(self, sweep: S21Sweep) -> Segment | None:
        """If a load was in the door at the start, only the calibration has the door without it."""
        calibrated, first, visit = self._calibrated, self._door.background, self._visit
        if not (calibrated and self._is_first_view):
            return None
        if first is None and self._watching is Watching.PASSAGE:
            self._door.background, self._is_first_view = calibrated, False
        elif first and visit:
            now, then = (
                np.sum(np.abs(one.s21 - calibrated.s21)[~sweep.missing] ** 2)
                for one in (sweep, first)
            )
            if now < _LEFT_BEHIND * then:
                self._door.background, self._is_first_view = calibrated, False
                self._visit = _Visit(sweep.start_s, was_cut=True)
                earliest_s = sweep.start_s - _SET_DOWN_S[Watching.VIEW]
                return self._cut(max(first.sweeps[-1].start_s, earliest_s))
        return None

    def _follow(self, sweep: S21Sweep) -> Segment | None:
        door = self._door
        if not self.is_ready:
            if door.still_s(sweep):
                door.adopt()
            return None
        if self._visit is None and door.matches(sweep):
            door.follow(sweep)
            door.interrupt()
            return None
        if self._visit is None:
            self._visit = _Visit(self._sweeps[-min(_MARGIN_SWEEPS, len(self._sweeps))].start_s)
        return self._follow_visit(self._visit, sweep)

    def _follow_visit(self, visit: _Visit, sweep: S21Sweep) -> Segment | None:
        door = self._door
        still_s, is_empty = door.still_s(sweep), door.matches(sweep)
        visit.note(sweep.start_s, self._code_energy(sweep))
        visit.note_emptiness(sweep, is_empty or door.matches_earlier(sweep))
        if not (visit.is_over or still_s > _SET_DOWN_S[self._watching]):
            return None
        segment, self._visit = self._last_segment(visit), None
        if not visit.is_over:
            door.adopt()
            self._is_first_view = False
            self._standing.came_s, self._standing.adopted_s = None, sweep.end_s
        elif is_empty:
            self._standing.note_departure()
        else:  # what had been set down has gone
            door.revert(sweep)
            self._standing.came_s = self._standing.cut_s = None
        return segment

    def _code_energy(self, sweep: S21Sweep) -> float:
        link, background = self._link, self._door.background
        if link is None or background is None:
            return 0.0
        s21 = np.where(sweep.missing, 0, sweep.s21 - background.s21) * link.equaliser
        change = sweeps_from([sweep], self._frequency_hz).with_s21(s21[None])
        echoes = Echoes(change, background.noise_variance, np.ones(s21.size))
        return float(Detector(echoes, link.lead_s, self._code_s, link.on_axis).code_energy[0])

    def _cut_if_due(self) -> Segment | None:
        visit = self._visit
        if visit is None or not self._holds_a_tag(visit):
            return None
        time_s, energy = np.array(visit.energies).T
        peak = int(energy.argmax())
        first, last = run_around(peak, energy > energy[peak] / 2)
        sweep_s = self._sweeps[-1].end_s - self._sweeps[-1].start_s
        width_s = time_s[last] - time_s[first] + sweep_s
        entered_s = time_s[first] - min(1.5 * width_s, 2 * _MAX_EXIT_S) - 2 * sweep_s
        from_s = min(visit.uncut_from_s, entered_s)
        has_left = time_s[-1] - time_s[last] >= min(width_s, _MAX_EXIT_S)
        if energy.size - last > 2 and (has_left or energy[-1] < _FADED * energy[peak]):
            segment = self._cut(from_s)
            self._visit = _Visit(
                time_s[-1], was_cut=True, last_tag_energy=energy[peak], skirt_energy=energy[-1]
            )
            self._standing.note_departure()
            return segment
        if width_s > _STANDING_S and energy[peak] > 2 * visit.standing_energy:
            visit.was_cut, visit.standing_energy = True, energy[peak]
            self._standing.came_s = self._standing.came_s or from_s
            segment, self._standing.cut_s = self._cut(from_s), float(time_s[-1])
            return segment
        return None

    def _holds_a_tag(self, visit: _Visit) -> bool:
        strongest = max((energy for _, energy in visit.energies), default=0.0)
        min_energy = max(_FAINTEST_TAG * self._far_power, _NEXT_TAG * visit.last_tag_energy)
        return self._link is not None and strongest > min_energy

    def _last_segment(self, visit: _Visit) -> Segment | None:
        if visit.was_cut and not self._holds_a_tag(visit):
            return None
        return self._cut(visit.uncut_from_s)

    def _cut(self, from_s: float) -> Segment | None:
        """Segments of one visit touch or overlap, so a tag that shows in two is published once."""
        assert self._door.background
        sweeps = [sweep for sweep in self._sweeps if sweep.start_s >= from_s]
        if not sweeps:
            return None
        stream = passage_from(self._door.background.sweeps, sweeps, self._frequency_hz)
        return Segment(stream, self._standing.came_s or from_s, resumes_s=self._standing.cut_s)
