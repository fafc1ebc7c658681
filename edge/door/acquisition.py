"""Keeps the instrument going, on a thread of its own, so that decoding never delays a capture.

Beams and commands pass through here too, which puts passages and captures in one order.
"""

import logging
import queue
import time
from contextlib import suppress
from enum import Enum, auto

from drivers.instrument import CorruptCaptureError
from dsp.capture import Capture
from dsp.errors import EchodockError
from dsp.family import Reader, Segmenter, Watching
from dsp.plan import RadarPlan, StreamPlan
from edge.calibration.stored import start_reading
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.door.schedule import Duty, Schedule
from edge.door.segmenting import Segmenting
from edge.door.signals import (
    BeamSignal,
    Captured,
    Closed,
    Opened,
    Pause,
    ReadNow,
    Signal,
    Step,
)
from edge.status import OK, Status

log = logging.getLogger("echodock")

_MAX_UNDECODED = 4  # rides out a slow disk; more would only delay reads when decoding lags
_MAX_UNDECODED_OF_A_STREAM = 24  # a stream cannot wait, or its points would be lost
_MAX_UNSETTLED_S = 15.0
_REOPEN_S = 1.0
_CHECK_S = 3.0
_TICK_S = 0.25
_MAX_CORRUPT_IN_A_ROW = 5
_MAX_CATCH_UP_S = 4.0  # for a stream that is behind when the beams clear


class _StopError(BaseException):
    """Raised through the driver, to leave a slow capture."""


class _Connection(Enum):
    """The instrument's state. The door's own is the schedule's `Duty`."""

    CLOSED = auto()
    ACTIVE = auto()
    RESTING = auto()


class Acquisition:
    _reader: Reader  # made anew whenever the instrument is opened

    def __init__(self, config: Config, status: Status) -> None:
        streams = isinstance(config.tag.plan(config.instrument.reach), StreamPlan | RadarPlan)
        self.steps: queue.Queue[Step] = queue.Queue(
            _MAX_UNDECODED_OF_A_STREAM if streams else _MAX_UNDECODED
        )
        self.progress = 0  # rises for as long as this thread is not hung
        self._config = config
        self._instrument = config.instrument
        self._instrument.on_progress = self._advance
        self._status = status
        self._schedule = Schedule(config.trigger.mode == "continuous", config.commands.read_s)
        self._signals: queue.SimpleQueue[BeamSignal | None] = queue.SimpleQueue()  # None only wakes
        self._instrument.is_wanted = lambda: not self._signals.empty()
        self._stream = Segmenting()
        self._deferred: Closed | None = None  # from the beams, while the stream catches up
        self._opened_s = 0.0
        self._lost_points = 0
        self._stopping = False
        self._connection = _Connection.CLOSED
        self._due_s = 0.0  # of the next attempt to open, or the next check
        self._corrupt_in_a_row = 0
        # Captures in a row count as gapless: waiting for a busy decoder must not split a passage.
        self._captured_until_s: float | None = None

    def signal(self, signal: Signal) -> None:
        """From any thread. InputError if too many reads are waiting already."""
        match signal:
            case ReadNow(request_id):
                self._schedule.request(request_id)
            case Pause(paused, seconds):
                self._status.pause(seconds if paused else 0)
        self._signals.put(signal if isinstance(signal, BeamSignal) else None)

    def stop(self) -> None:
        self._stopping = True
        self._signals.put(None)

    def run(self) -> None:
        try:
            with suppress(_StopError):
                while True:
                    self._advance()
                    self._turn()
        finally:
            self._instrument.close()
            self._connection = _Connection.CLOSED
        self._take_signals(0)
        self._pass_on(self._schedule.finish())
        self._end_stream()

    def _advance(self) -> None:
        self.progress += 1
        if self._stopping:
            raise _StopError

    @property
    def _wants_captures(self) -> bool:
        is_idle, segmenter = self._schedule.duty is Duty.WATCHING, self._stream.segmenter
        if is_idle and segmenter and segmenter.wants_background(time.monotonic()):
            return True
        return self._schedule.wants_captures

    def _turn(self) -> None:
        busy = self._connection is not _Connection.CLOSED and self._wants_captures
        self._take_signals(0 if busy else min(_TICK_S, max(0, self._due_s - time.monotonic())))
        self._pass_on(self._schedule.tick(self._status.paused, time.monotonic()))
        if self._status.paused:
            self._flush_stream()
        try:
            self._use_instrument()
        except CorruptCaptureError as error:
            self._status.count("corrupt_captures")
            log.warning("capture dropped: %s", error)
            self._corrupt_in_a_row += 1
            if (
                self._connection is _Connection.CLOSED
                or self._corrupt_in_a_row >= _MAX_CORRUPT_IN_A_ROW
            ):
                self._fail(f"captures keep arriving damaged: {error}")
        except EchodockError as error:
            self._fail(str(error))
        except Exception as error:  # a bug in a driver must not stop the door for good
            log.exception("the driver failed")
            self._fail(f"the driver failed: {error!r}")

    def _take_signals(self, wait_s: float) -> None:
        with suppress(queue.Empty):
            while True:
                if signal := self._signals.get(timeout=wait_s):
                    self._close_deferred()
                    if isinstance(signal, Closed):
                        self._deferred = signal
                    else:
                        self._pass_on(self._schedule.follow(signal))
                wait_s = 0
        if self._deferred and not self._awaits_stream(self._deferred):
            self._close_deferred()

    def _awaits_stream(self, closed: Closed) -> bool:
        """A driver holds points back for seconds while it times them afresh. A tag may be there."""
        is_reading = self._connection is _Connection.ACTIVE and self._schedule.duty is Duty.LOAD
        has_time = time.monotonic() < closed.until_s + _MAX_CATCH_UP_S and not self._status.paused
        return is_reading and has_time and self._stream.is_behind(closed)

    def _close_deferred(self) -> None:
        if closed := self._deferred:
            self._deferred = None
            self._pass_on(self._schedule.follow(closed))

    def _pass_on(self, steps: list[Opened | Closed]) -> None:
        """Every passage opens and closes here."""
        for step in steps:
            if isinstance(step, Opened):
                self._stream.open_passage()
                self.steps.put(step)
            else:
                self._put(self._stream.close_passage(step))

    def _put(self, steps: list[Step]) -> None:
        for step in steps:
            self.steps.put(step)

    def _pass_on_lull(self) -> None:
        if not self._schedule.in_passage:
            self._put(self._stream.lull())

    def _flush_stream(self) -> None:
        self._put(self._stream.flush())
        self._pass_on_lull()

    def _end_stream(self) -> None:
        self._flush_stream()
        self._stream.segmenter = None

    def _use_instrument(self) -> None:
        now_s = time.monotonic()
        started_s, self._captured_until_s = self._captured_until_s or now_s, None
        match self._connection, self._wants_captures:
            case _Connection.CLOSED, _ if now_s >= self._due_s:
                self._open()
            case _Connection.ACTIVE | _Connection.RESTING, True:
                self._connection = _Connection.ACTIVE
                self._capture(started_s)
            case _Connection.ACTIVE, False:
                self._instrument.rest()
                self._connection = _Connection.RESTING
            case _Connection.RESTING, False if now_s >= self._due_s:
                self._instrument.check()
                self._note_success()

    def _open(self) -> None:
        identity, self._reader = start_reading(self._config)
        self._status.instrument_model = identity.model
        self._connection, self._corrupt_in_a_row = _Connection.ACTIVE, 0
        self._stream.start(self._reader)
        self._opened_s, self._lost_points = time.monotonic(), self._instrument.lost_points

    def _capture(self, started_s: float) -> None:
        capture = self._instrument.capture()
        if segmenter := self._stream.segmenter:
            self._follow_stream(segmenter, capture)
            return
        if capture is not None:
            stamp = stamp_now()
            self.steps.put(Captured(capture, self._reader, started_s, stamp))
            self._captured_until_s = stamp.uptime_s
        self._note_success()

    def _follow_stream(self, segmenter: Segmenter, points: Capture | None) -> None:
        lost_points = self._instrument.lost_points
        self._status.count("lost_points", lost_points - self._lost_points)
        self._lost_points = lost_points
        watching = Watching.VIEW if self._schedule.wants_captures else Watching.BACKGROUND
        if self._schedule.duty is Duty.LOAD:
            watching = Watching.PASSAGE
        if points is not None:
            self._put(self._stream.feed(points, watching))
        if self._stream.is_quiet:
            self._pass_on_lull()
        if segmenter.is_ready or segmenter.fault:
            self._note_success()
        elif time.monotonic() - self._opened_s > _MAX_UNSETTLED_S:
            cause = "the antennas' view never holds still: clear the door for two seconds"
            self._status.set_health("instrument", cause)

    def _note_success(self) -> None:
        self._corrupt_in_a_row, self._due_s = 0, time.monotonic() + _CHECK_S
        if (segmenter := self._stream.segmenter) is None:
            self._status.set_health("instrument", OK)
        elif not segmenter.is_checking:
            self._status.set_health("instrument", str(segmenter.fault or OK))

    def _fail(self, cause: str) -> None:
        self._end_stream()
        self._instrument.close()
        self._connection, self._due_s = _Connection.CLOSED, time.monotonic() + _REOPEN_S
        self._status.set_health("instrument", cause)
