"""Keeps the instrument going, on a thread of its own, so that decoding never delays a capture.

Beams and commands pass through here too, which puts passages and captures in one order.
"""

import logging
import queue
import time
from collections import deque
from contextlib import suppress

from drivers.instrument import CorruptCaptureError
from dsp.errors import EchodockError
from dsp.family import Reader
from edge.calibration import start_reading
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.door.signals import Captured, Closed, Opened, Pause, ReadNow, Signal, Step, Stuck
from edge.status import OK, Status

log = logging.getLogger("echodock")

_MOST_UNDECODED = 4  # rides out a slow disk; more would only delay reads when decoding lags
_REOPEN_S = 1.0
_CHECK_S = 3.0
_TICK_S = 0.25
_MOST_CORRUPT_IN_A_ROW = 5
_MOST_REQUESTS = 64


class _StopError(BaseException):
    """Raised through the driver, to leave a slow capture."""


class Acquisition:
    def __init__(self, config: Config, status: Status) -> None:
        self.steps: queue.Queue[Step] = queue.Queue(_MOST_UNDECODED)
        self.progress = 0  # rises for as long as this thread is not hung
        self._config = config
        self._instrument = config.instrument
        self._instrument.on_progress = self._advance
        self._status = status
        self._signals: queue.SimpleQueue[Signal | None] = queue.SimpleQueue()
        self._stopping = False
        self._reader: Reader | None = None  # while the instrument is open
        self._due_s = 0.0  # of the next attempt to open, or the next check
        self._corrupt_in_a_row = 0
        # Captures in a row count as gapless: waiting for a busy decoder must not split a passage.
        self._captured_until_s: float | None = None
        self._resting = False
        self._paused = self._beams_stuck = self._passage_open = False
        self._requests: deque[str] = deque(maxlen=_MOST_REQUESTS)
        self._request_ends_s: float | None = None

    def signal(self, signal: Signal) -> None:
        self._signals.put(signal)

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
        self._take_signals(0)
        self._close_passage(Closed())

    def _advance(self) -> None:
        self.progress += 1
        if self._stopping:
            raise _StopError

    @property
    def _wanted(self) -> bool:
        continuous = self._config.trigger.mode == "continuous" or self._beams_stuck
        return self._passage_open or (continuous and not self._paused)

    def _turn(self) -> None:
        busy = self._reader is not None and self._wanted
        self._take_signals(0 if busy else min(_TICK_S, max(0, self._due_s - time.monotonic())))
        self._serve_requests()
        try:
            self._use_instrument()
        except CorruptCaptureError as error:
            self._status.count("corrupt_captures")
            log.warning("capture dropped: %s", error)
            self._corrupt_in_a_row += 1
            if self._reader is None or self._corrupt_in_a_row >= _MOST_CORRUPT_IN_A_ROW:
                self._fail(f"captures keep arriving damaged: {error}")
        except EchodockError as error:
            self._fail(str(error))
        except Exception as error:  # a bug in a driver must not stop the door for good
            log.exception("the driver failed")
            self._fail(f"the driver failed: {error!r}")

    def _use_instrument(self) -> None:
        now_s = time.monotonic()
        started_s, self._captured_until_s = self._captured_until_s or now_s, None
        if self._reader is None:
            if now_s >= self._due_s:
                identity, self._reader = start_reading(self._config)
                self._status.instrument_model = identity.model
                self._corrupt_in_a_row, self._resting = 0, False
            return
        if self._wanted:
            self._resting = False
            if (capture := self._instrument.capture()) is not None:
                stamp = stamp_now()
                self.steps.put(Captured(capture, self._reader, started_s, stamp))
                self._captured_until_s = stamp.uptime_s
        else:
            if not self._resting:
                self._instrument.rest()
                self._resting = True
            if now_s < self._due_s:
                return
            self._instrument.check()
        self._corrupt_in_a_row, self._due_s = 0, time.monotonic() + _CHECK_S
        self._status.set_health("instrument", OK)

    def _fail(self, cause: str) -> None:
        self._instrument.close()
        self._reader, self._due_s = None, time.monotonic() + _REOPEN_S
        self._status.set_health("instrument", cause)

    def _take_signals(self, wait_s: float) -> None:
        with suppress(queue.Empty):
            while True:
                self._take(self._signals.get(timeout=wait_s))
                wait_s = 0

    def _take(self, signal: Signal | None) -> None:
        match signal:
            case Opened() if not self._paused:
                self._close_passage(Closed())  # a pallet outranks a request
                self._open_passage(signal)
            case Closed() if self._request_ends_s is None:
                self._close_passage(signal)
            case Stuck(sides):
                self._beams_stuck = bool(sides)
            case Pause(paused):
                self._paused = paused
                if paused:
                    self._close_passage(Closed())
            case ReadNow(request_id):
                self._requests.append(request_id)

    def _serve_requests(self) -> None:
        if self._request_ends_s is not None and time.monotonic() > self._request_ends_s:
            self._close_passage(Closed())
        if self._requests and not self._passage_open and not self._paused:
            self._open_passage(Opened(request_id=self._requests.popleft()))
            self._request_ends_s = time.monotonic() + self._config.commands.read_s

    def _open_passage(self, opened: Opened) -> None:
        self.steps.put(opened)
        self._passage_open = True

    def _close_passage(self, closed: Closed) -> None:
        if self._passage_open:
            self.steps.put(closed)
        self._passage_open, self._request_ends_s = False, None
