"""Watches the photo-eyes' pins, on a thread of its own, and signals what the beams make of them."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from drivers.gpio import GpioError, InputPin
from edge.clock import stamp_now
from edge.config.sections import TriggerSection
from edge.door.beams import Beams
from edge.door.signals import BeamSignal, Closed
from edge.status import OK, Status

_POLL_S = 0.005
_IDLE_S = 0.25  # even with edges: for a lost one, and for noticing a stuck beam


class PhotoEyes:
    def __init__(
        self, settings: TriggerSection, signal: Callable[[BeamSignal], None], status: Status
    ) -> None:
        self._signal = signal
        self._status = status
        self._edge = threading.Event()
        self._stopping = False
        self._pins = {
            side: InputPin(number, active_high=settings.blocked_level == "high", pull=settings.pull)
            for side, number in settings.eyes.items()
        }
        self._beams = Beams(settings, blocked_at_start=self._may_be_blocked())
        edges_work = [pin.call_on_edge(self._edge.set) for pin in self._pins.values()]
        self._idle_s = _IDLE_S if all(edges_work) else _POLL_S
        status.set_health("beams", OK)

    def run(self) -> None:
        while not self._stopping:
            self._edge.clear()
            self._look()
            self._edge.wait(_POLL_S if self._beams.settling else self._idle_s)
        for pin in self._pins.values():
            pin.close()

    def stop(self) -> None:
        self._stopping = True
        self._edge.set()

    def _may_be_blocked(self) -> bool:
        try:
            return any(pin.is_active() for pin in self._pins.values())
        except GpioError:
            return True

    def _look(self) -> None:
        try:
            blocked = {side: pin.is_active() for side, pin in self._pins.items()}
        except GpioError as error:
            signals, health = self._beams.lose_sight(), f"{error}: reading continuously meanwhile"
        else:
            signals, health = self._beams.update(blocked, time.monotonic()), self._beams.fault or OK
        self._status.set_health("beams", health)
        for signal in signals:
            self._signal(
                replace(signal, stamp=stamp_now()) if isinstance(signal, Closed) else signal
            )
