"""Turns an instrument's captures into readings: first the empty door, then two a second."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals
from dsp.capture import RadarScans, Stream
from dsp.decibels import decibels
from dsp.free_space import LIGHT_M_S
from dsp.uwb.aiming.empty_view import EmptyView
from dsp.uwb.aiming.findings import AimFinding, GoodDoor
from dsp.uwb.aiming.held_tag import MIN_MATCH_DB, HeldTag, held_tag
from dsp.uwb.aiming.matching import Templates
from dsp.uwb.aiming.views import View, joined, sweep_count
from dsp.uwb.imaging.sweeps import GridError
from dsp.uwb.tag.formats import TagFormat

_EVERY_S, _MIN_SWEEPS, _MIN_SCANS = 0.5, 5, 8
_NEW_OVER_NOISE_DB = 12.0
_NEW_UNDER_EMPTY_DB = -20.0  # an echo of the empty door drifts by less
_GONE_DB = 6.0
_NEAREST_M, _NEAREST_CODE_M = 0.1, 0.3


@dataclass(frozen=True, eq=False)
class AimReading:
    """Levels are in dB of a radar's full scale, or of S21. None is nothing to measure."""

    good: GoodDoor
    findings: list[AimFinding]  # the door's faults first
    leak_db: float | None
    noise_db: float
    headroom_db: float
    echo_db: float | None  # of the strongest thing that the empty door does not have
    range_m: float | None
    code_db: float | None  # over the noise
    match_db: float | None
    stretch: float | None
    ranges_m: Reals
    all_db: Reals
    new_db: Reals


class Aimer:
    def __init__(self, tag_format: TagFormat, tag_id: int | None = None) -> None:
        self._format, self._tag_id = tag_format, tag_id
        self._templates: Templates | None = None
        self.forget_empty_door()

    def forget_empty_door(self) -> None:
        """What is fed next is taken for it."""
        self._empty: EmptyView | None = None
        self._parts: list[Stream | RadarScans] = []
        self._due_s = -np.inf

    def feed(self, part: Stream | RadarScans) -> AimReading | None:
        self._parts.append(part)
        if part.time_s[-1] < self._due_s or not _is_enough(capture := joined(self._parts)):
            return None
        try:
            view = View.of(capture)
        except GridError:  # too many points were lost: wait for more
            return None
        self._due_s = part.time_s[-1] + _EVERY_S
        # An analyser is slow, so its views overlap.
        kept = isinstance(part, Stream) and self._empty is not None
        self._parts = self._parts[len(self._parts) // 2 :] if kept else []
        self._empty = self._empty or EmptyView(view)
        return self._reading(view, self._empty)

    def _reading(self, view: View, empty: EmptyView) -> AimReading:
        new, bins, good = view.less(empty.view), empty.bins, empty.good
        new_db = decibels(np.mean(np.abs(view.band.echo(new.spectra)) ** 2, axis=0))
        new_db, all_db, empty_db = (
            level_db.take(bins, mode="wrap") for level_db in (new_db, view.still_db, empty.level_db)
        )
        ranges_m, noise_db = empty.range_m(bins), empty.view.noise_db
        is_new = new_db > np.maximum(noise_db + _NEW_OVER_NOISE_DB, empty_db + _NEW_UNDER_EMPTY_DB)
        at = int(np.where(is_new, new_db, -np.inf).argmax()) if is_new.any() else None
        if at is None:
            tag = self._in_the_empty_door(view, empty)
        elif all_db[at] < empty_db[at] - _GONE_DB or ranges_m[at] < _NEAREST_M:
            tag, at = HeldTag(AimFinding.VIEW_CHANGED, None, None), None
        else:
            tag = held_tag(new, int(bins[at]), noise_db, self._format, self._known(view))

        headroom_db = self._headroom_db(view, empty)
        findings = empty.faults(view) + [AimFinding.CLIPPING] * (headroom_db < good.min_headroom_db)
        if AimFinding.DEAD_RECEIVER not in findings:
            findings.append(tag.finding)
        is_near = at is not None and ranges_m[at] < good.seen_m[1]
        if is_near and tag.code_db is not None and tag.code_db < good.min_code_db:
            findings.append(AimFinding.WEAK_CODE)
        match = tag.match
        return AimReading(
            good,
            findings,
            empty.leak_db(view),
            noise_db,
            headroom_db,
            None if at is None else float(new_db[at]),
            None if at is None else float(ranges_m[at]),
            tag.code_db,
            match.fit_db if match else None,
            match.stretch if match and match.fit_db >= MIN_MATCH_DB else None,
            ranges_m,
            all_db,
            new_db,
        )

    def _known(self, view: View) -> Templates | None:
        if self._templates is None and self._tag_id is not None:
            self._templates = Templates(self._format, self._tag_id, view.band)
        return self._templates

    def _in_the_empty_door(self, view: View, empty: EmptyView) -> HeldTag:
        """The tag may have stood there from the start. Among the room, only a match shows it."""
        bins = empty.bins[empty.range_m(empty.bins) > empty.good.seen_m[0]]
        if bins.size and (known := self._known(view)):
            board_bin = int(bins[view.still_db.take(bins, mode="wrap").argmax()])
            tag = held_tag(view, board_bin, empty.view.noise_db, self._format, known)
            if tag.match and tag.match.fit_db >= MIN_MATCH_DB:
                return tag
        return HeldTag(AimFinding.NOTHING_NEW, None, None)

    def _headroom_db(self, view: View, empty: EmptyView) -> float:
        """Where a code could lie. A radar may clip before that, and come to no harm."""
        first_m = _NEAREST_CODE_M + self._format.delay_s * LIGHT_M_S / 2
        peaks = view.peaks.take(empty.bins[empty.range_m(empty.bins) > first_m], mode="wrap")
        return float(-decibels((peaks.max(initial=0) / empty.good.full_scale) ** 2))


def _is_enough(capture: Stream | RadarScans) -> bool:
    if isinstance(capture, Stream):
        return sweep_count(capture) >= _MIN_SWEEPS
    return capture.time_s.size >= _MIN_SCANS and bool(np.ptp(capture.time_s) >= _EVERY_S)
