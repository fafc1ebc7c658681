"""The stack light and buzzer that tell the driver at the door what happened."""

import math
import time

from drivers.gpio import GpioError, OutputPin
from dsp.errors import InputError
from edge.config.sections import LightName, LightsSection
from edge.status import OK, Status

_READ_BEEP_S, _NO_READ_BEEP_S = 0.1, 0.8
_ALARM_PULSES, _ALARM_PULSE_S, _ALARM_PERIOD_S = 4, 0.2, 0.4


class Lights:
    """Only the read loop touches the pins, through `refresh`. Any thread may call `override`."""

    def __init__(self, settings: LightsSection, status: Status) -> None:
        self._show_s = settings.show_s
        self._status = status
        self._pins = {
            name: OutputPin(number, active_high=settings.on_level == "high")
            for name, number in settings.pins.items()
        }
        self._lit = dict.fromkeys(self._pins, False)
        self._on_until_s: dict[LightName, float] = {}
        self._alarm: dict[LightName, list[tuple[float, float]]] = {}  # on from, and until
        self._overrides: dict[LightName, tuple[bool, float]] = {}

    def show(self, read: bool) -> None:
        now_s = time.monotonic()
        beep_s = _READ_BEEP_S if read else _NO_READ_BEEP_S
        self._on_until_s = {"buzzer": now_s + beep_s}
        self._on_until_s["read" if read else "no_read"] = now_s + self._show_s

    def show_unexpected(self) -> None:
        """A pulsing buzzer, and its own lamp or else a flashing red one. No read cuts it short."""
        now_s = time.monotonic()
        starts_s = [now_s + pulse * _ALARM_PERIOD_S for pulse in range(_ALARM_PULSES)]
        pulses = [(start_s, start_s + _ALARM_PULSE_S) for start_s in starts_s]
        self._on_until_s, self._alarm = {}, {"buzzer": pulses}
        if "unexpected" in self._pins:
            self._alarm["unexpected"] = [(now_s, now_s + self._show_s)]
        else:
            self._alarm["no_read"] = pulses

    def override(self, name: LightName | None, on: bool, seconds: float) -> None:
        if name is None or name not in self._pins:
            raise InputError(f"light: should be one that has a pin ({', '.join(self._pins)})")
        self._overrides[name] = (on, time.monotonic() + seconds)

    def refresh(self) -> float:
        """Set the pins. Gives the seconds until one is next due to change."""
        now_s = time.monotonic()
        for name in self._pins:
            forced, forced_until_s = self._overrides.get(name, (False, 0.0))
            if now_s < forced_until_s:
                self._set(name, forced)
            elif name == "fault":
                self._set(name, self._status.may_lose_reads)
            elif (spans := self._alarm.get(name)) and now_s < spans[-1][1]:
                self._set(name, any(from_s <= now_s < until_s for from_s, until_s in spans))
            else:
                self._set(name, now_s < self._on_until_s.get(name, 0.0))
        changes_s = [s for spans in self._alarm.values() for span in spans for s in span]
        changes_s += self._on_until_s.values()
        return min((s - now_s for s in changes_s if s > now_s), default=math.inf)

    def close(self) -> None:
        for name in self._pins:
            self._set(name, False)

    def _set(self, name: LightName, on: bool) -> None:
        if on != self._lit[name]:
            try:
                self._pins[name].set(on)
            except GpioError as error:
                self._status.set_health("lights", str(error))
            else:
                self._lit[name] = on
                self._status.set_health("lights", OK)
