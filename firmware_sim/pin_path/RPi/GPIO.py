"""The RPi.GPIO interface over simulated pins. Outputs outlive the process, as they can on a Pi.

ECHODOCK_SIM_GPIO_FAULT imitates the ways in which the real libraries fail: `not-a-pi`,
`read-only-cwd`, `no-gpio` (RPi.GPIO on a Pi 5), `no-edges` (RPi.GPIO on kernel 6.6), and
rpi-lgpio's `no-chip` and `busy`. With `lgpio`, it passes for an rpi-lgpio that works.
"""

import os
import threading
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

from firmware_sim.pins import FAULT_VARIABLE, FOLDER_VARIABLE, PinBoard

BCM, OUT, IN, LOW, HIGH = 11, 0, 1, 0, 1
PUD_OFF, PUD_DOWN, PUD_UP, BOTH = 20, 21, 22, 33

_fault = os.environ.get(FAULT_VARIABLE)
if _fault == "not-a-pi" or FOLDER_VARIABLE not in os.environ:
    raise RuntimeError("This module can only be run on a Raspberry Pi!")
if _fault == "read-only-cwd":
    raise FileNotFoundError(2, "No such file or directory", ".lgd-nfy-3")
if _fault in ("lgpio", "no-chip", "busy"):  # rpi-lgpio imports lgpio, and lets its error through
    lgpio = SimpleNamespace(error=type("error", (Exception,), {}))

_board = PinBoard(Path(os.environ[FOLDER_VARIABLE]))
_modes: set[int] = set()
_setups: dict[int, tuple[int, int]] = {}  # pin: direction, pull
_watchers: dict[int, threading.Thread] = {}


def setwarnings(enabled: bool) -> None:
    """Simulated pins have nothing to warn of."""


def setmode(mode: int) -> None:
    if _fault == "no-chip":
        raise lgpio.error("'can not open gpiochip'")
    _modes.add(mode)


def setup(pin: int, direction: int, pull_up_down: int = PUD_OFF, initial: int = -1) -> None:
    if _modes != {BCM}:
        raise RuntimeError("Please set pin numbering mode using GPIO.setmode(GPIO.BCM)")
    if _fault == "no-gpio":
        raise RuntimeError("Cannot determine SOC peripheral base address")
    if _fault == "busy":
        raise lgpio.error("'GPIO busy'")
    _setups[pin] = (direction, pull_up_down)
    if direction == OUT and initial >= 0:
        output(pin, initial)


def output(pin: int, level: int) -> None:
    if pin not in _setups or _setups[pin][0] != OUT:
        raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
    _board.drive(pin, bool(level))


def input(pin: int) -> int:
    if pin not in _setups:
        raise RuntimeError("You must setup() the GPIO channel first")
    return int(_board.level(pin, floating=_setups[pin][1] == PUD_UP))


def add_event_detect(pin: int, edge: int, callback: Callable[[int], None]) -> None:
    if _fault == "no-edges" or edge != BOTH or pin not in _setups:
        raise RuntimeError("Failed to add edge detection")
    edges = _board.open_edges(pin)

    def watch() -> None:
        while os.read(edges, 1) and pin in _watchers:
            callback(pin)
        os.close(edges)

    _watchers[pin] = threading.Thread(target=watch, daemon=True)
    _watchers[pin].start()


def cleanup(pin: int) -> None:
    if watcher := _watchers.pop(pin, None):
        _board.wake(pin)
        watcher.join()
    _setups.pop(pin, None)
