"""A byte stream to an instrument, whose every failure is a named InstrumentError."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal

from drivers.instrument import InstrumentError

log = logging.getLogger("echodock.wire")
POLL_S = 0.05

Traffic = Literal["sent", "received", "clock_s", "fault"]
Tap = Callable[[Traffic, bytes | float | str], None]


class SilenceError(InstrumentError):
    """The instrument stopped sending. `received` is what had arrived by then."""

    def __init__(self, message: str, received: bytes) -> None:
        super().__init__(message)
        self.received = received


class Link(ABC):
    """Reads time out on silence, never on total time, since sweeps can be very slow."""

    def __init__(self, path: str, on_progress: Callable[[], None]) -> None:
        self._path = path
        self._on_progress = on_progress
        self._pending = bytearray()
        self.tap: Tap | None = None  # hears all that a replay needs; a silence is received as b""

    @abstractmethod
    def _send(self, data: bytes) -> None: ...

    @abstractmethod
    def _receive(self) -> bytes:
        """What has arrived, waiting up to POLL_S for the first byte."""

    @abstractmethod
    def close(self) -> None: ...

    def now_s(self) -> float:
        """The monotonic clock. A driver that goes by this one acts the same in a replay."""
        now_s = time.monotonic()
        if self.tap:
            self.tap("clock_s", now_s)
        return now_s

    def stop_reporting_progress(self) -> None:
        """For the last commands before closing, which a stopping daemon must not abandon."""
        self._on_progress = lambda: None

    def write(self, data: bytes) -> None:
        if log.isEnabledFor(logging.DEBUG):
            log.debug("%s <- %s", self._path, data.hex(" "))
        if self.tap:
            self.tap("sent", data)
        with self._tapping_faults():
            self._send(data)

    def read_some(self, wait_s: float) -> bytes:
        """Whatever arrives first, or nothing after `wait_s`."""
        if not self._pending:
            self._fill(wait_s)
        return self._take(len(self._pending))

    def await_input(self, silence_s: float) -> None:
        """For a reply that is slower to start than to go on."""
        if not self._pending:
            self._fill_or_fail(silence_s)

    def read_exactly(self, count: int, silence_s: float) -> bytes:
        while len(self._pending) < count:
            self._fill_or_fail(silence_s)
        return self._take(count)

    def read_until(
        self, end: bytes, silence_s: float, most: int = 4096, most_s: float = math.inf
    ) -> bytes:
        """Up to and including `end`, which must come within `most` bytes and `most_s`."""
        deadline = self.now_s() + most_s if most_s < math.inf else None
        while (found := self._pending.find(end)) < 0:
            if len(self._pending) > most or (deadline and self.now_s() > deadline):
                self._pending.clear()
                raise InstrumentError(f"{self._path}: the instrument's reply does not end")
            self._fill_or_fail(silence_s)
        return self._take(found + len(end))

    def drain(self, quiet_s: float = 0.05, most_s: float = 3.0) -> None:
        """Discard input until the line has been quiet for `quiet_s`."""
        deadline = self.now_s() + most_s
        self._pending.clear()
        while self.read_some(quiet_s):
            if self.now_s() > deadline:
                raise InstrumentError(f"{self._path}: the instrument does not stop sending")

    def _take(self, count: int) -> bytes:
        data = bytes(self._pending[:count])
        del self._pending[:count]
        return data

    def _fill_or_fail(self, silence_s: float) -> None:
        if not self._fill(silence_s):
            message = f"{self._path}: no answer from the instrument for {silence_s:g} s"
            raise SilenceError(message, self._take(len(self._pending)))

    def _fill(self, wait_s: float) -> bool:
        with self._tapping_faults():
            data = self._receive_within(wait_s)
        if data and log.isEnabledFor(logging.DEBUG):
            log.debug("%s -> %s", self._path, data.hex(" "))
        if self.tap:
            self.tap("received", data)
        self._pending += data
        return bool(data)

    def _receive_within(self, wait_s: float) -> bytes:
        deadline = time.monotonic() + wait_s
        while True:
            self._on_progress()
            if (data := self._receive()) or time.monotonic() >= deadline:
                return data

    @contextmanager
    def _tapping_faults(self) -> Iterator[None]:
        try:
            yield
        except InstrumentError as error:
            if self.tap:
                self.tap("fault", str(error).removeprefix(f"{self._path}: "))
            raise
