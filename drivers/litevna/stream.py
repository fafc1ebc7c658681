"""S21 from a LiteVNA, point after point with no gap.

Read requests are kept queued in the instrument, so that it goes on sending while the host is busy.
Its input holds 127 bytes, and drops what does not fit. It frees none of them until it has served
all that it found there, so no more than half may be left unanswered at any time.
"""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from itertools import accumulate

import numpy as np

from drivers.instrument import InstrumentError
from drivers.links.link import Link, SilenceError
from drivers.litevna import codec
from drivers.litevna.clock import StreamClock
from drivers.litevna.models import MAX_STALE_RECORDS, VnaModel
from drivers.litevna.records import RecordFinder, Records
from dsp.capture import Stream
from dsp.plan import SweepPlan

NO_SWEEP = "the instrument does not sweep: switch it off and on"
ALL_ZERO = "every point reads zero: is another program using the instrument?"
_ALL_DAMAGED = "no record is sound: for firmware that sends no checksum, set checksums = false"
_SIZE = codec.RECORD.itemsize
_QUEUED_S, _QUEUED_REQUESTS = 0.5, 12
_MIN_QUEUED, _MAX_QUEUED = 60, 20 * 255  # records
_COLLECT_S = 0.03
_NAP_S = 0.004  # between reads, or each record would wake the host
_BACKLOG_BYTES = 2048
_SILENCE_S = 2.0
_MAX_UNTIMED_S, _MAX_UNTIMED_SWEEPS = 20.0, 60


class PointStream:
    def __init__(
        self,
        link: Link,
        plan: SweepPlan,
        model: VnaModel,
        checksums: bool,
        fault: Callable[[str], InstrumentError],
    ) -> None:
        self._link = link
        self._checksums = checksums
        self._fault = fault
        self._spare_points = int(model.bad_first_s21)  # swept first, and thrown away
        start_hz = plan.start_hz - self._spare_points * plan.step_hz
        self._grid = SweepPlan(start_hz, plan.step_hz, plan.points + self._spare_points)
        if start_hz < 0 or plan.points < 2:
            raise fault("it cannot stream on this grid")
        self._frequency_hz = self._grid.frequency_hz
        self._clock = StreamClock(self._grid.points)
        self._zero_points = 0
        self.running = False

    @property
    def lost_points(self) -> int:
        return self._clock.lost_points + self._zero_points

    def start(self) -> None:
        self._link.write(
            codec.set_receiver(codec.Channels.S21) + codec.set_grid(self._grid) + codec.CLEAR_FIFO
        )
        self._link.write(codec.INDICATE)  # so that all this has left its input before reads fill it
        with suppress(SilenceError):  # the stream names a lasting silence better
            self._link.read_until(codec.INDICATION, _SILENCE_S / 4)
        self.running = True
        self._started_s = self._timed_s = self._link.now_s()
        self._finder = RecordFinder(self._grid.points, self._checksums)
        self._clock.restart()
        self._unread: list[Stream] = []
        self._received_bytes = self._owed_bytes = 0
        self._requested_bytes: deque[int] = deque(maxlen=_QUEUED_REQUESTS)  # by the latest requests
        self._first_sweep: Records | None = Records.none()
        self._last_index = self._zeros_in_a_row = self._untimed_points = 0
        self._waited_s = 0.0  # for a sound record
        self._fence: tuple[float, int] | None = None  # when it was sent; bytes asked for since

    def learn_pace(self) -> None:
        """Takes a second or two. It is remembered from one `start` to the next."""
        while self.capture() is None:
            pass
        self._clock.lost_points = self._zero_points = 0

    def capture(self) -> Stream | None:
        self._collect(ask=True)
        parts, self._unread = self._unread, []
        return Stream.joined(parts) if parts else None

    def run_out(self, is_wanted: Callable[[], bool]) -> bool:
        """Read what was asked for. False, with the stream unbroken, once it is wanted again."""
        while not is_wanted():
            if self._owed_bytes < _SIZE or not self._collect(ask=False):
                return True
        return False

    def _collect(self, ask: bool) -> int:
        """Read for a moment. Gives the number of sound records."""
        link = self._link
        began_s = now_s = link.now_s()
        skipped_bytes = self._finder.skipped_bytes
        while now_s < began_s + _COLLECT_S and (ask or self._owed_bytes > 0):
            if ask:
                self._ask_ahead(now_s)
            data = link.read_some(0)
            now_s = link.now_s()
            self._receive(data, now_s)
            if 1 < len(data) < _BACKLOG_BYTES:  # a read that had to wait gives one byte
                time.sleep(_NAP_S)
        records = self._finder.take()
        steps = np.diff(records.place, prepend=self._last_index) % self._grid.points
        damaged = self._finder.skipped_bytes > skipped_bytes
        if ask and (damaged or not len(records) or (steps != 1).any()):
            self._send_fence(now_s)
        self._require_progress(records, now_s - began_s, damaged)
        self._time(self._past_the_first_sweep(records), now_s)
        return len(records)

    def _ask_ahead(self, now_s: float) -> None:
        if pace := self._clock.pace:
            points_per_s = self._grid.points / pace.sweep_s
        else:
            points_per_s = self._received_bytes / _SIZE / max(now_s - self._started_s, 0.1)
        queued = min(max(round(_QUEUED_S * points_per_s), _MIN_QUEUED), _MAX_QUEUED)
        size = min(queued // _QUEUED_REQUESTS, 255)
        asked_since = accumulate([0, *reversed(self._requested_bytes)][:-1])
        room = _QUEUED_REQUESTS - sum(later < self._owed_bytes for later in asked_since)
        if (requests := min((queued - self._owed_bytes // _SIZE) // size, room)) > 0:
            self._requested_bytes += [size * _SIZE] * requests
            self._link.write(codec.read_records(size) * requests)
            self._owed_bytes += requests * size * _SIZE
            if self._fence:
                self._fence = self._fence[0], self._fence[1] + requests * size * _SIZE

    def _send_fence(self, now_s: float) -> None:
        """Bytes that were lost on the way would stay owed for ever, and the queue would dwindle.

        Commands are served in order: when the fence comes back, all asked for before it has come.
        """
        if self._fence is None or now_s > self._fence[0] + _SILENCE_S:
            self._link.write(codec.ASK_FENCE)
            self._fence = now_s, 0

    def _receive(self, data: bytes, now_s: float) -> None:
        stale_bytes = max(MAX_STALE_RECORDS * _SIZE - self._received_bytes, 0)
        self._received_bytes += len(data)
        self._owed_bytes = max(self._owed_bytes - len(data), 0)
        self._finder.feed(data[stale_bytes:], now_s)
        if self._fence and (bytes_after := self._finder.take_out(codec.FENCE)) is not None:
            self._owed_bytes, self._fence = max(self._fence[1] - bytes_after, 0), None

    def _require_progress(self, records: Records, waited_s: float, damaged: bool) -> None:
        if len(records):
            self._last_index, self._waited_s = int(records.place[-1]), 0.0
            self._zeros_in_a_row = 0 if records.s21.any() else self._zeros_in_a_row + len(records)
        else:
            self._waited_s += min(waited_s, _SILENCE_S / 10)  # the host may have been away
        if self._waited_s > _SILENCE_S:
            raise self._fault(_ALL_DAMAGED if damaged else NO_SWEEP)
        if self._zeros_in_a_row >= self._grid.points:
            raise self._fault(ALL_ZERO)

    def _past_the_first_sweep(self, records: Records) -> Records:
        """The first sweep of a new grid also measures the unit's own leakage, and is no use."""
        if self._first_sweep is None:
            return records
        records = self._first_sweep + records
        wraps = np.flatnonzero(np.diff(records.place) < 0)
        self._first_sweep = None if wraps.size else records[-1:]
        return records[wraps[0] + 1 :] if wraps.size else Records.none()

    def _time(self, records: Records, now_s: float) -> None:
        self._untimed_points += len(records)
        time_s, records = self._clock.add(records)
        if len(records):
            self._timed_s, self._untimed_points = now_s, 0
        elif (
            now_s > self._timed_s + _MAX_UNTIMED_S
            and self._untimed_points > _MAX_UNTIMED_SWEEPS * self._grid.points
        ):
            raise self._fault("its points come too unevenly to be timed: is the host overloaded?")
        self._zero_points += int((records.s21 == 0).sum())
        wanted = (records.place >= self._spare_points) & (records.s21 != 0)
        if wanted.any():
            frequency_hz = self._frequency_hz[records.place[wanted]]
            self._unread.append(Stream(time_s[wanted], frequency_hz, records.s21[wanted]))
