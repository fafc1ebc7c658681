"""The port, the instrument on it, and the calibration that belongs to that instrument."""

import shlex
import stat
from collections.abc import Iterator
from pathlib import Path

from drivers.instrument import Identity
from drivers.pulson.driver import PulsonSettings
from dsp.errors import EchodockError, InputError
from dsp.uwb.live.hearing import Deafness
from edge.calibration.stored import load_calibration, needs_calibration
from edge.doctor.finding import Finding, failed, failure_by_phrase, ok, skipped, warning
from edge.doctor.site import Site
from edge.status import OK

_OF_CALIBRATION = ("calibrated", "the calibration ")
_CURES = {  # by a phrase of the driver's complaint
    Deafness.DEAD: "check the amplifier's supply, and each connector up to both antennas",
    Deafness.ANTENNA_OFF: "check both antennas' cables and connectors",
    Deafness.ANTENNA_MOVED: "clear the antennas and put them back as they were, or calibrate again",
    Deafness.OVERLOADED: "clear metal from the antennas, and check their mounts and the gain",
    Deafness.NOISY: "find what transmits nearby, and check the amplifier's supply",
    "no answer from the radar": "check the radar's supply, its cable and instrument.port",
    "sends no scans": "close any other program that talks to the radar, and check its supply",
    "no scan arrives whole": "give the radar a cable or a switch port of its own, and no Wi-Fi",
    "self-test": "switch the radar off and on; if it fails again, it needs repair",
    "no such port": "plug the instrument in and switch it on, or correct instrument.port",
    "permission denied": "see the permissions check",
    "DevicePolicy": "run 'sudo systemctl edit echodock', and add DeviceAllow=PORT rw to [Service]",
    "another program": "stop the other program: 'sudo fuser -v PORT' names it",
    "ModemManager": "install the udev rules and replug, or disable ModemManager",
    "cannot connect": "check instrument.port, the network cable and the instrument's LAN settings",
    "GPIO": "see the GPIO check",
    "trigger": "check the pulser's supply, its enable pin and the trigger cable and level",
    "make and configure": "use tags of that size, or an instrument that suits these",
}
_USUAL_CURE = "switch the instrument off and on; check instrument.driver, the cable and its supply"


def check_port(site: Site) -> Iterator[Finding]:
    """Only looks: opening a port can reset what is on it."""
    if site.device is None:
        yield skipped(f"{site.config.instrument.settings.port} is no serial port")
        return
    try:
        is_device = stat.S_ISCHR(site.device.stat().st_mode)
    except OSError as error:
        yield failed(f"{site.device}: {error.strerror}", _CURES["no such port"] + _present_ports())
        return
    if not is_device:
        cure = "correct instrument.port, or use the 'replay' driver for files"
        yield failed(f"{site.device} is no serial device", cure + _present_ports())
    elif site.device.name.startswith(("ttyACM", "ttyUSB")):
        cure = "set instrument.port to its link in /dev/serial/by-path/"
        yield warning(f"{site.device} may get another number after a replug", cure)
    else:
        yield ok(f"{site.device} is {site.device.resolve()}")


def _present_ports() -> str:
    ports = [*Path("/dev").glob("echodock-*"), *Path("/dev/serial/by-path").glob("*")]
    return f" (here now: {', '.join(sorted(map(str, ports)))})" if ports else ""


def check_instrument(site: Site) -> Iterator[Finding]:
    if site.hands_off:
        yield _by_the_daemons_word(site)
    elif isinstance(found := site.instrument, Identity):
        yield _by_listening(site, found)
    else:
        yield _failure(str(found))
    settings = site.config.instrument.settings
    if isinstance(settings, PulsonSettings) and settings.transmit_gain:
        detail = f"a transmit_gain of {settings.transmit_gain} may be past the legal limit"
        yield warning(detail, "check it against the board's guide and the antenna's gain")


def _by_listening(site: Site, identity: Identity) -> Finding:
    try:
        fault = site.deafness()
    except EchodockError as error:
        fault = str(error)
    name = f"{identity.model} {identity.serial}".strip()
    return _failure(str(fault)) if fault else ok(f"{name} answers and measures")


def _by_the_daemons_word(site: Site) -> Finding:
    health = site.daemon_says("instrument")
    if health is None:
        return skipped(str(site.hands_off))
    if health == OK:
        return ok(f"the running daemon is using the {site.daemon_says('instrument_model')}")
    if health == "starting":
        return skipped("the running daemon is still opening it")
    if _is_of_calibration(health):
        return skipped("the running daemon is waiting for a calibration")
    return _failure(health)


def _failure(complaint: str) -> Finding:
    return failure_by_phrase(complaint, _CURES, _USUAL_CURE)


def _is_of_calibration(complaint: str) -> bool:
    return any(phrase in complaint for phrase in _OF_CALIBRATION)


def check_calibration(site: Site) -> Iterator[Finding]:
    config = site.config
    if not needs_calibration(config):
        yield skipped("this door uses none")
        return
    try:
        calibration = load_calibration(config)
        if _is_of_calibration(health := site.daemon_says("instrument") or ""):
            raise InputError(health)
        compared = health == OK
        if not site.hands_off and isinstance(identity := site.instrument, Identity):
            config.tag.reader(calibration.plan_for(config, identity), calibration.standards)
            compared = True
    except InputError as error:
        command = f"echodock calibrate --config {shlex.quote(str(site.config_path))}"
        cure = f"stop the daemon, and run: {command}" if site.running else f"run: {command}"
        yield failed(str(error).removesuffix(": run 'echodock calibrate'"), cure)
    else:
        fit = "fits this instrument" if compared else "could not be compared with the instrument"
        yield ok(f"taken {calibration.time}, and {fit}")
