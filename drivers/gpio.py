"""GPIO pins, by BCM number, through the interface that RPi.GPIO and rpi-lgpio share."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any, Literal

from pydantic import Field

from dsp.errors import EchodockError

PinNumber = Annotated[int, Field(ge=0, le=27)]
Pull = Literal["up", "down", "none"]

_CURES = {  # by a phrase of either library's complaint
    "SOC peripheral base address": "on a Pi 5, install the 'lgpio' extra (rpi-lgpio) instead",
    "gpiochip": "add this user to the group that owns /dev/gpiochip*, usually 'gpio'; "
    "if the pins are on another chip, set RPI_LGPIO_CHIP to its number",
    "/dev/mem": "add this user to the group 'gpio', which owns /dev/gpiomem",
    "busy": "another program or a device-tree overlay holds the pin: 'gpioinfo' names it",
}
_USUAL_CURE = "is it held by another program, and is this user in the group 'gpio'?"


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
    except Exception as error:
        raise _named("the GPIO library cannot start", error) from None
    with _named_faults("the GPIO chip cannot be opened"):
        gpio.setwarnings(False)
        gpio.setmode(gpio.BCM)  # where rpi-lgpio opens the chip
    return gpio


def _named(what: str, error: Exception) -> GpioError:
    cure = next((cure for phrase, cure in _CURES.items() if phrase in str(error)), _USUAL_CURE)
    return GpioError(f"{what}: {error} ({cure})")


@contextmanager
def _named_faults(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # lgpio.error descends from nothing narrower
        raise _named(what, error) from None


class _Pin:
    def __init__(self, number: int, active_high: bool) -> None:
        self.number = number
        self._name = f"GPIO {number}"
        self._active_high = active_high
        self._gpio = load_gpio()


class InputPin(_Pin):
    def __init__(self, number: int, *, active_high: bool = True, pull: Pull = "none") -> None:
        super().__init__(number, active_high)
        gpio = self._gpio
        resistor = {"up": gpio.PUD_UP, "down": gpio.PUD_DOWN, "none": gpio.PUD_OFF}[pull]
        with _named_faults(self._name):
            gpio.setup(number, gpio.IN, pull_up_down=resistor)

    def is_active(self) -> bool:
        with _named_faults(self._name):
            return bool(self._gpio.input(self.number)) == self._active_high

    def call_on_edge(self, callback: Callable[[], None]) -> bool:
        """False where the pin is better polled, or has to be."""
        # Once it watches an edge, lgpio polls for it, and far more often than a door needs.
        if hasattr(self._gpio, "lgpio"):
            return False
        try:
            # No bouncetime: the two libraries give it different meanings.
            self._gpio.add_event_detect(self.number, self._gpio.BOTH, callback=lambda _: callback())
        except Exception:  # as from RPi.GPIO on kernel 6.6 and later
            return False
        return True

    def close(self) -> None:
        with suppress(GpioError), _named_faults(self._name):
            self._gpio.cleanup(self.number)


class OutputPin(_Pin):
    """Starts off. It is never handed back to the library, which would leave it floating."""

    def __init__(self, number: int, *, active_high: bool = True) -> None:
        super().__init__(number, active_high)
        with _named_faults(self._name):
            self._gpio.setup(number, self._gpio.OUT, initial=self._level(False))

    def set(self, on: bool) -> None:
        with _named_faults(self._name):
            self._gpio.output(self.number, self._level(on))

    def _level(self, on: bool) -> int:
        return int(self._gpio.HIGH if on == self._active_high else self._gpio.LOW)
