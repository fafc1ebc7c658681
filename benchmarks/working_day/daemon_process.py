"""The real daemon in a process of its own, on the simulated clock, with a pipe to the world.

The world is the parent process. It outlives a kill, and answers each request at once.
"""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from multiprocessing.connection import Connection
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.working_day.clock import SimulatedClock
from drivers.instrument import InstrumentError
from drivers.links.link import POLL_S, Link
from edge.config.loading import load_config
from edge.daemon import run_door
from edge.events import Event
from edge.outbox.outbox import Outbox

_PINS_THREAD = "pins"
_SIMULATED_THREADS = ("Acquisition", "PhotoEyes", _PINS_THREAD)
_USB_TICK_S = 0.008  # bytes arrive in bursts at least this far apart


class Plugging(NamedTuple):
    """Asks which plugging-in of the instrument this is. None if it is unplugged."""

    now_s: float


class Exchange(NamedTuple):
    """Asks for the instrument's bytes. None if it has been unplugged since that plugging-in."""

    now_s: float
    plugging: int
    sent: bytes


class Look(NamedTuple):
    """Asks for `Surroundings`."""

    now_s: float


class EventsRecorded(NamedTuple):
    """Tells when these events were on disk, by `SimulatedClock.one_core_s`."""

    now_s: float
    one_core_s: float
    event_ids: list[str]


class Surroundings(NamedTuple):
    levels: Mapping[int, bool]  # by pin
    must_stop: bool
    until_s: float  # nothing changes before then


Request = Plugging | Exchange | Look | EventsRecorded
_Ask = Callable[[Request], Any]


class _PipeLink(Link):
    """In place of a serial port."""

    def __init__(self, ask: _Ask, on_progress: Callable[[], None]) -> None:
        super().__init__("the simulated port", on_progress)
        self._ask = ask
        self._plugging = ask(Plugging(time.monotonic()))
        self._arrived = b""
        self._next_burst_s = 0.0
        if self._plugging is None:
            raise InstrumentError(f"{self._path}: no such port")

    def close(self) -> None:
        """The world keeps no account of who has the port open."""

    def _send(self, data: bytes) -> None:
        reply = self._ask(Exchange(time.monotonic(), self._plugging, data))
        if reply is None:
            raise InstrumentError(f"{self._path}: the instrument was unplugged")
        self._arrived += reply

    def _receive(self) -> bytes:
        deadline_s = time.monotonic() + POLL_S
        while not self._arrived and (now_s := time.monotonic()) < deadline_s:
            if now_s < self._next_burst_s:
                time.sleep(self._next_burst_s - now_s)
            self._next_burst_s = time.monotonic() + _USB_TICK_S
            self._send(b"")
        data, self._arrived = self._arrived, b""
        return data


class _Gpio(ModuleType):
    """As much of RPi.GPIO as photo-eyes need."""

    BCM = IN = PUD_UP = PUD_DOWN = PUD_OFF = BOTH = 0

    def __init__(self, ask: _Ask) -> None:
        super().__init__("RPi.GPIO")
        self._ask = ask
        self._callbacks: dict[int, Callable[[int], None]] = {}
        self.surroundings: Surroundings = ask(Look(time.monotonic()))

    def follow_the_world(self) -> None:
        while True:
            before = self.surroundings
            time.sleep(before.until_s - time.monotonic())
            self.surroundings = self._ask(Look(time.monotonic()))
            for pin, callback in self._callbacks.items():
                if self.surroundings.levels[pin] != before.levels[pin]:
                    callback(pin)

    def input(self, pin: int) -> bool:
        return self.surroundings.levels[pin]

    def add_event_detect(self, pin: int, _edge: int, callback: Callable[[int], None]) -> None:
        self._callbacks[pin] = callback

    def _accept(self, *_: object, **__: object) -> None:
        """These pins need no setting up."""

    setwarnings = setmode = setup = cleanup = _accept


def run_daemon(config_path: Path, world: Connection, now_s: float) -> None:
    """The process's whole life. Its log, beside the configuration, shows simulated time."""
    clock = SimulatedClock(now_s)
    clock.take_over(_SIMULATED_THREADS)
    _log_to(config_path.with_name("daemon.log"), clock)

    def ask(request: Request) -> Any:
        world.send(request)
        return world.recv()

    gpio = sys.modules["RPi.GPIO"] = _Gpio(ask)
    threading.Thread(target=gpio.follow_the_world, name=_PINS_THREAD, daemon=True).start()

    config = load_config(config_path)
    instrument, record = config.instrument, Outbox.record

    def record_and_tell(outbox: Outbox, events: Iterable[Event], *more: Any) -> None:
        record(outbox, events := list(events), *more)
        if event_ids := [event.payload["event_id"] for event in events]:
            ask(EventsRecorded(clock.now_s, clock.one_core_s(), event_ids))

    with (
        patch.object(instrument, "connect", lambda: _PipeLink(ask, instrument.on_progress)),
        patch.object(Outbox, "record", record_and_tell),
    ):
        sys.exit(0 if run_door(config, lambda: gpio.surroundings.must_stop) else 1)


def _log_to(path: Path, clock: SimulatedClock) -> None:
    def add_time(record: logging.LogRecord) -> bool:
        record.simulated_s = clock.now_s
        return True

    handler = logging.FileHandler(path)
    handler.addFilter(add_time)
    logging.basicConfig(
        level=logging.INFO, format="%(simulated_s).2f %(message)s", handlers=[handler]
    )
