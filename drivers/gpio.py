"""GPIO pins, by BCM number, through the interface that RPi.GPIO and rpi-lgpio share."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Literal

from pydantic import Field

from dsp.errors import EchodockError

PinNumber = Annotated[int, Field(ge=0, le=27)]
Pull = Literal["up", "down", "none"]

_USE_LGPIO = "install the 'lgpio' extra (rpi-lgpio) in place of RPi.GPIO"


class GpioError(EchodockError):
    pass


def load_gpio() -> Any:
    """The library, imported late: off a Pi the import itself fails, and not with ImportError."""
    try:
        gpio = importlib.import_module("RPi.GPIO")
    except ImportError:
        raise GpioError(
            "GPIO pins are configured, but there is no GPIO library: on a Raspberry Pi, "
            "install the 'lgpio' extra (or 'gpio' on kernels before 6.6)"
        ) from None
    except OSError as error:
        raise GpioError(
            f"the GPIO library cannot start ({error}): "
            "lgpio needs a writable working directory, or LG_WD set to one"
        ) from None
    except RuntimeError as error:
        raise GpioError(f"GPIO pins are configured, but this is no Raspberry Pi: {error}") from None
    gpio.setwarnings(False)
    gpio.setmode(gpio.BCM)
    return gpio


@contextmanager
def _named_faults(number: int) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # lgpio.error descends from nothing narrower
        cure = "is it held by another program, and is this user in the group 'gpio'?"
        if "SOC peripheral base address" in str(error):
            cure = f"on a Pi 5, {_USE_LGPIO}"
        raise GpioError(f"GPIO {number}: {error} ({cure})") from None


class _Pin:
    def __init__(self, number: int, active_high: bool) -> None:
        self.number = number
        self._active_high = active_high
        self._gpio = load_gpio()


class InputPin(_Pin):
    def __init__(self, number: int, *, active_high: bool = True, pull: Pull = "none") -> None:
        super().__init__(number, active_high)
        gpio = self._gpio
        resistor = {"up": gpio.PUD_UP, "down": gpio.PUD_DOWN, "none": gpio.PUD_OFF}[pull]
        with _named_faults(number):
            gpio.setup(number, gpio.IN, pull_up_down=resistor)

    def is_active(self) -> bool:
        with _named_faults(self.number):
            return bool(self._gpio.input(self.number)) == self._active_high

    def call_on_edge(self, callback: Callable[[], None]) -> bool:
        """False where edges do not work (RPi.GPIO on kernel 6.6 and later): poll instead."""
        try:
            # No bouncetime: the two libraries give it different meanings.
            self._gpio.add_event_detect(self.number, self._gpio.BOTH, callback=lambda _: callback())
        except RuntimeError:
            return False
        return True

    def close(self) -> None:
        with suppress(GpioError), _named_faults(self.number):
            self._gpio.cleanup(self.number)


class OutputPin(_Pin):
    """Starts off. It is never handed back to the library, which would leave it floating."""

    def __init__(self, number: int, *, active_high: bool = True) -> None:
        super().__init__(number, active_high)
        with _named_faults(number):
            self._gpio.setup(number, self._gpio.OUT, initial=self._level(False))

    def set(self, on: bool) -> None:
        with _named_faults(self.number):
            self._gpio.output(self.number, self._level(on))

    def _level(self, on: bool) -> int:
        return int(self._gpio.HIGH if on == self._active_high else self._gpio.LOW)
