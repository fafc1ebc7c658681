"""The GPIO library, and every pin that the door uses."""

from collections.abc import Iterator
from contextlib import closing

from drivers.gpio import GpioError, InputPin, load_gpio
from edge.config.loading import Config
from edge.doctor.finding import Finding, failure_by_phrase, ok, skipped, warning
from edge.doctor.site import Site
from edge.door.outputs import switch_off_outputs
from edge.status import OK

_LGPIO = "run install.sh --gpio lgpio"
_CURES = {  # by a phrase of the complaint
    "no GPIO library": _LGPIO,
    "on a Pi 5": _LGPIO,
    "no Raspberry Pi": "run this door on a Raspberry Pi, or take the pins out of its configuration",
    "LG_WD": "run doctor from a writable directory; the unit provides the daemon with one",
    "chip cannot be opened": "see 'ls -l /dev/gpiochip*', and join the group that it shows",
    "stuck": "clear the beam, or clean and align the eye; check trigger.blocked_level",
}
_USUAL_CURE = "stop whatever holds the pin ('gpioinfo' names it), and join the group 'gpio'"


def check_gpio(site: Site) -> Iterator[Finding]:
    if not site.config.pins:
        yield skipped("this door uses no pins")
    elif not site.hands_off:
        try:
            yield from list(_try_pins(site.config)) or [ok(f"{_listed(site.config)} can be used")]
        except GpioError as error:
            yield _failure(str(error))
    elif site.daemon_says("state"):
        healths = [site.daemon_says(part) or OK for part in ("beams", "lights")]
        faults = [_failure(health) for health in healths if health != OK]
        yield from faults or [ok(f"the running daemon holds {_listed(site.config)}")]
    else:
        yield skipped(site.hands_off)


def _try_pins(config: Config) -> Iterator[Finding]:
    load_gpio()
    switch_off_outputs(config)
    trigger = config.trigger
    for side, number in trigger.eyes.items():
        eye = InputPin(number, active_high=trigger.blocked_level == "high", pull=trigger.pull)
        with closing(eye):
            if eye.is_active():
                yield warning(f"the {side} beam (GPIO {number}) is blocked now", _CURES["stuck"])


def _failure(complaint: str) -> Finding:
    return failure_by_phrase(complaint, _CURES, _USUAL_CURE)


def _listed(config: Config) -> str:
    return f"GPIO {', '.join(map(str, sorted(config.pins.values())))}"
