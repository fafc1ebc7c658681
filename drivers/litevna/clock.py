"""Gives each streamed point the time at which it was measured. No port or clock is touched.

A record holds only its place in the sweep. So points are counted, and the count is turned into
time by the instrument's fitted pace. A full FIFO can drop whole sweeps, which no index shows:
after that, every record is late by just so many sweeps. Late records are therefore held back
until it is plain whether they were only delayed. What creeps up gradually is the instrument's
own slip, and is added to the times.

| What is known    | Held records wait for                                         |
|------------------|---------------------------------------------------------------|
| nothing          | enough sweeps at a steady pace to fit it                      |
| the pace         | a plateau in their lateness, which gives the origin           |
| pace and origin  | a record on time; or a plateau: sweeps lost, or a new origin  |
"""

from dataclasses import dataclass, replace

import numpy as np

from drivers.litevna.pace import MAX_SWEEP_ERROR_S, SmoothTimes, SweepPace, fit_pace
from drivers.litevna.records import Records
from drivers.litevna.slip import Slip
from dsp.arrays import Reals

_ON_TIME_S, _BACKLOG_S = 0.02, 0.1
_PLATEAU_HEIGHT_S = 0.005
# How long a plateau must last. A sweep as short as a busy host's delays takes longer to be sure
# of, and so does a loss that left no gap in the indices.
_PLATEAU_S, _SHORT_SWEEP_PLATEAU_S, _GAPLESS_PLATEAU_S = 0.015, 0.1, 0.3
_SHORT_SWEEP_S = 0.05
_MAX_UNEXPLAINED_S = 1.5
_REFIT_S, _ORIGIN_MEMORY_S = 0.5, 2.0


@dataclass(frozen=True)
class _Span:
    """A stretch of the stream that is at least this long by every measure."""

    seconds: float
    sweeps: int
    reads: int

    def start(self, records: Records, points: int) -> int | None:
        """Where the latest such stretch of these records starts."""
        reads_s = np.unique(records.arrived_s)
        if reads_s.size < self.reads:
            return None
        since_s = min(reads_s[-1] - self.seconds, reads_s[-self.reads])
        start = -1 + min(
            records.arrived_s.searchsorted(since_s, "right"),
            records.place.searchsorted(records.place[-1] - self.sweeps * points, "right"),
        )
        return int(start) if start >= 0 else None


_SHORTEST_FIT = _Span(seconds=1, sweeps=8, reads=16)
_LONGEST_FIRST_FIT = _Span(seconds=4, sweeps=20, reads=32)
_LONGEST_FIT = _Span(seconds=10, sweeps=30, reads=64)


class StreamClock:
    def __init__(self, points: int) -> None:
        self.lost_points = 0
        self.pace: SweepPace | None = None
        self._points = points
        self._fitted_over_s = 0.0
        self._pace_has_held = False  # only against such a pace is a slip followed
        self._times = SmoothTimes()
        self.restart()

    def restart(self) -> None:
        """The instrument has begun again, at the pace that it had."""
        self._held = Records.none()
        self._counted: int | None = None  # the last record's count
        self._given: int | None = None  # the count of the last that was given a time
        self._resynchronisations = 0  # since the last good fit
        self._forget_origin()

    def add(self, records: Records) -> tuple[Reals, Records]:
        """Takes records placed in the sweep. Gives those whose time is now sure, with the times."""
        if len(records):
            before = records.place[0] - 1 if self._counted is None else self._counted
            steps = (np.diff(records.place, prepend=before) - 1) % self._points + 1
            self._held += replace(records, place=before + np.cumsum(steps))
        self._ready: list[tuple[Reals, Records]] = [(np.empty(0), Records.none())]
        while len(self._held):
            self._counted = int(self._held.place[-1])
            if not self._settle_some():
                break
        given = sum((part for _, part in self._ready), Records.none())
        time_s = np.concatenate([time_s for time_s, _ in self._ready])
        return time_s, replace(given, place=given.place % self._points)

    def _forget_origin(self) -> None:
        self._origin_s: float | None = None
        self._newest = Records.none()  # of each read, since the origin was found
        self._refit_due_s = 0.0
        self._slip = Slip()
        self._times.break_off()

    def _settle_some(self) -> bool:
        """False if nothing more can be said until further records come."""
        if self.pace is None:
            return self._learn_pace()
        late_s = self._held.arrived_s - self.pace.time_s(self._held.place)
        if self._origin_s is None:
            settled = self._find_origin(late_s)
        else:
            settled = self._follow(late_s - self._origin_s - self._slip.total_s)
        if not settled and self._waited_s() > _MAX_UNEXPLAINED_S:
            self._resynchronise(times=2)
        return settled

    def _waited_s(self) -> float:
        """The time over which held records came, less any while that the host was away."""
        return float(np.minimum(np.diff(self._held.arrived_s), _GAPLESS_PLATEAU_S).sum())

    def _learn_pace(self) -> bool:
        longest = _LONGEST_FIRST_FIT.start(self._held, self._points)
        self._held = self._held[longest:]
        newest = _newest_of_each_read(self._held)
        if _SHORTEST_FIT.start(newest, self._points) is None:
            return False
        pace, misfit_s = fit_pace(newest.place, newest.arrived_s, self._points)
        sweeps = float(np.ptp(newest.place)) / self._points
        exact = misfit_s < MAX_SWEEP_ERROR_S * sweeps
        if not (misfit_s < pace.sweep_s / 3 and (exact or longest is not None)):
            return False
        self._adopt(pace, float(np.ptp(newest.arrived_s)))
        self._pace_has_held = misfit_s < self._plateau_height_s()
        return True

    def _adopt(self, pace: SweepPace, fitted_over_s: float) -> None:
        self.pace, self._fitted_over_s, self._resynchronisations = pace, fitted_over_s, 0

    def _find_origin(self, late_s: Reals) -> bool:
        if (at := self._plateau(late_s, _PLATEAU_S)) is None:
            return False
        self._origin_s = float(late_s[at:].min())
        # Sweeps may have been lost at any earlier gap, and were after any record that seems early.
        early = np.flatnonzero(late_s < self._origin_s - _ON_TIME_S)
        self._held = self._held[max([0, *self._gaps(at), *(early + 1)]) :]
        return True

    def _follow(self, late_s: Reals) -> bool:
        assert self.pace
        sweep_s = self.pace.sweep_s
        if (early := np.flatnonzero(late_s < -_ON_TIME_S)).size:  # as when a sweep starts afresh
            self._give(max(self._gaps(early[0]), default=0))
            self._resynchronise()
            return False
        # Before any gap or backlog, being late by half a short sweep does not suggest a loss.
        doubtful = min(
            [late_s.size, *self._gaps(late_s.size), *np.flatnonzero(late_s > _BACKLOG_S)[:1]]
        )
        limit_s = np.where(np.arange(late_s.size) < doubtful, np.inf, sweep_s / 2)
        if (on_time := np.flatnonzero(late_s < np.minimum(limit_s, _ON_TIME_S))).size:
            self._give(on_time[-1] + 1)
            if len(self._newest):
                self._refit()
            if self._slip.is_a_new_pace:
                self._resynchronise(times=2)
            elif self._times.left_to_ease_s > _ON_TIME_S:
                self._resynchronise()
            return self._origin_s is not None

        if self._gaps(late_s.size):
            lasting_s = _SHORT_SWEEP_PLATEAU_S if sweep_s < _SHORT_SWEEP_S else _PLATEAU_S
            at = self._plateau(late_s, lasting_s)
            if at is not None and self._gaps(at) and self._allow_for_lost_sweeps(late_s, at):
                return True
        if (at := self._plateau(late_s, _GAPLESS_PLATEAU_S)) is None:
            return False
        if self._allow_for_lost_sweeps(late_s, at):
            return True
        if late_s[at:].min() < _ON_TIME_S:  # the host has only grown slower
            self._give(at)
            return False
        self._split_at_jump(late_s, at)  # the instrument stood still for a while
        self._resynchronise()
        return False

    def _allow_for_lost_sweeps(self, late_s: Reals, at: int) -> bool:
        """False unless the plateau at this held record is a whole number of sweeps high."""
        assert self.pace
        height_s = float(late_s[at:].min())
        sweeps = round(height_s / self.pace.sweep_s)
        if not sweeps or abs(height_s - sweeps * self.pace.sweep_s) > self._plateau_height_s():
            return False
        self._split_at_jump(late_s, at)
        self._held = replace(self._held, place=self._held.place + sweeps * self._points)
        return True

    def _split_at_jump(self, late_s: Reals, at: int) -> None:
        """Time jumped before this held record. Give those surely before it, and drop the unsure."""
        first = min(self._gaps(at), default=0)
        sure = self._first_sure(late_s, at) if self._gaps(at) else at
        self._give(first)
        self._held = self._held[sure - first :]

    def _first_sure(self, late_s: Reals, at: int) -> int:
        """The first held record that surely lost no sweep between itself and this one.

        Sweeps may have gone at any gap, and, leaving no gap, at the end of any backlog.
        """
        last_gap = max(self._gaps(at), default=0)
        backlog = np.abs(late_s[last_gap : at + 1] - late_s[at:].min()).max() > _BACKLOG_S
        return at if backlog else last_gap

    def _gaps(self, until: int) -> list[int]:
        """The held records, up to and including this one, that follow missing ones."""
        count = self._held.place[: until + 1]
        before = count[0] - 1 if self._given is None else self._given
        return np.flatnonzero(np.diff(count, prepend=before) > 1).tolist()

    def _plateau_height_s(self) -> float:
        assert self.pace
        return min(_PLATEAU_HEIGHT_S, self.pace.sweep_s / 4)

    def _plateau(self, late_s: Reals, lasting_s: float) -> int | None:
        """An early held record from which on the least lateness stays level for a while.

        A backlog has no plateau: its records come ever less late.
        """
        arrived_s, height_s = self._held.arrived_s, self._plateau_height_s()
        floor_s = np.append(np.minimum.accumulate(late_s[::-1])[::-1], np.inf)
        later_floor_s = floor_s[arrived_s.searchsorted(arrived_s + lasting_s)]
        level = np.maximum(late_s, later_floor_s) - floor_s[:-1] < height_s
        if not level.any():
            return None
        # The end of a backlog is as late as the loss after it is long, and so may look level.
        return int(arrived_s.searchsorted(arrived_s[level.argmax()] + 2 * height_s))

    def _resynchronise(self, times: int = 1) -> None:
        """The origin no longer holds. After the second time in a row, nor does the pace."""
        self._resynchronisations += times
        self._fitted_over_s = 0.0
        if self._resynchronisations >= 2:
            self.pace = None
        self._forget_origin()

    def _give(self, count: int) -> None:
        if not count:
            return
        assert self.pace
        assert self._origin_s is not None
        records, self._held = self._held[:count], self._held[count:]
        newest = _newest_of_each_read(records)
        if self._slip.is_under_way:  # it is no part of the pace, or of the origin
            self._newest = Records.none()
        else:
            newest = replace(newest, arrived_s=newest.arrived_s - self._slip.total_s)
            self._newest += newest
            self._origin_s = min(self._origin_s, _promptest_s(newest, self.pace))
        time_s = self._times.of(records.place, self.pace, self._origin_s)
        if self._pace_has_held:
            time_s = self._slip.corrected(time_s, records.arrived_s)
        rising = self._times.rising(time_s)
        first = int(records.place[0]) if self._given is None else self._given + 1
        self._given = int(records.place[-1])
        self.lost_points += self._given + 1 - first - int(rising.sum())
        self._ready.append((time_s[rising], records[rising]))

    def _refit(self) -> None:
        now_s = float(self._newest.arrived_s[-1])
        if now_s < self._refit_due_s:
            return
        self._refit_due_s = now_s + _REFIT_S
        longest = _LONGEST_FIT.start(self._newest, self._points)
        self._newest = newest = self._newest[longest:]
        over_s = now_s - float(newest.arrived_s[0])
        better = longest is not None or over_s > self._fitted_over_s
        if better and _SHORTEST_FIT.start(newest, self._points) is not None:
            pace, misfit_s = fit_pace(newest.place, newest.arrived_s, self._points)
            if misfit_s < self._plateau_height_s():
                self._adopt(pace, over_s)
                self._pace_has_held = True
            else:
                self._newest, self._fitted_over_s = newest[len(newest) // 2 :], 0.0
        assert self.pace
        recent = newest[newest.arrived_s > now_s - _ORIGIN_MEMORY_S]
        self._origin_s = _promptest_s(recent, self.pace)


def _newest_of_each_read(records: Records) -> Records:
    return records[np.diff(records.arrived_s, append=np.inf) > 0]


def _promptest_s(records: Records, pace: SweepPace) -> float:
    return float((records.arrived_s - pace.time_s(records.place)).min())
