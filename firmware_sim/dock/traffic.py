"""Loads going by in real time, and the photo-eyes that they break."""

import threading
import time
from dataclasses import dataclass

from firmware_sim.dock.door import DoorSettings
from firmware_sim.dock.load import Load
from firmware_sim.pins import PinBoard

_EYE_TICK_S = 0.004
_KEPT_S = 10.0  # after a trip, for a firmware that is late in working out its points


@dataclass(frozen=True, eq=False)
class Trip:
    """Times are those of `time.monotonic()`."""

    load: Load
    start_s: float

    @property
    def end_s(self) -> float:
        return self.start_s + self.load.track.duration_s

    @property
    def passing_s(self) -> list[float]:
        """The time of each tag's closest approach to the antennas."""
        return [self.start_s + time_s for time_s in self.load.passing_s]

    def wait(self) -> None:
        """Until the load is out of sight."""
        while (left_s := self.end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, 0.1))


class Traffic:
    """A thread drives the eyes' pins while any load is on its way, plugged in or not."""

    def __init__(self, settings: DoorSettings, pins: PinBoard) -> None:
        self.trips: tuple[Trip, ...] = ()
        self._pins = pins
        self._eyes_m = {settings.outer_pin: -settings.eye_m, settings.inner_pin: settings.eye_m}
        self._blocked_high = settings.blocked_level == "high"
        self._blocked: dict[int, bool] = {}
        self._lock = threading.Lock()
        self._watching = False
        self._show_eyes(time.monotonic())

    def send(self, load: Load, wait_turn: bool) -> Trip:
        """With `wait_turn` it sets off once the loads before it have gone, or halted for good."""
        with self._lock:
            now_s = time.monotonic()
            recent = [trip for trip in self.trips if trip.end_s + _KEPT_S > now_s]
            ends_s = [trip.end_s for trip in recent if wait_turn and trip.end_s < float("inf")]
            trip = Trip(load, max([now_s, *ends_s]))
            self.trips = (*recent, trip)
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, name="eyes", daemon=True).start()
        return trip

    def move_on(self) -> None:
        for trip in self.trips:
            trip.load.move_on(time.monotonic() - trip.start_s)

    def close(self) -> None:
        """Every load vanishes, and no pin is driven after this."""
        with self._lock:
            self.trips = ()
            self._show_eyes(time.monotonic())

    def _watch(self) -> None:
        while True:
            with self._lock:
                now_s = time.monotonic()
                self._show_eyes(now_s)
                if all(trip.end_s < now_s for trip in self.trips):
                    self._watching = False
                    return
            time.sleep(_EYE_TICK_S)

    def _show_eyes(self, now_s: float) -> None:
        for pin, eye_m in self._eyes_m.items():
            blocked = any(trip.load.blocks(eye_m, now_s - trip.start_s) for trip in self.trips)
            if blocked != self._blocked.get(pin):
                self._pins.drive(pin, blocked == self._blocked_high)
                self._blocked[pin] = blocked
