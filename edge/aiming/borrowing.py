"""A uwb door's instrument, running without the daemon, whether or not it is calibrated."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from drivers.instrument import Identity, Instrument
from dsp.capture import RadarScans, Stream, require_passage
from dsp.errors import InputError
from dsp.plan import Plan
from dsp.uwb.family import SEARCHING_RADAR_PLAN, UwbFamily
from edge.calibration.stored import calibration_path, load_calibration
from edge.config.loading import Config
from edge.state_dir import is_in_use

KEEP_EMPTY = "Taking the empty door: keep the antennas' view empty."


class BorrowedInstrument:
    def __init__(self, instrument: Instrument[Any]) -> None:
        self._instrument = instrument

    @property
    def lost(self) -> int:
        """Points, or a radar's scans."""
        return self._instrument.lost_points

    def captures(self, stopping: threading.Event) -> Iterator[Stream | RadarScans]:
        while not stopping.is_set():
            if (capture := self._instrument.capture()) is not None:
                yield require_passage(capture)


def uwb_family(config: Config) -> UwbFamily:
    if not isinstance(config.tag, UwbFamily):
        raise InputError(f"this is for a door with uwb tags, and this one has {config.tag.name}")
    return config.tag


def require_daemon_stopped(config: Config) -> None:
    """A radar on UDP has no lock. A daemon with no calibration leaves the instrument alone."""
    if calibration_path(config).exists() and is_in_use(config.reader.state_dir):
        raise InputError("the door's daemon is running, and has the instrument: stop it first")


@contextmanager
def borrowed(
    config: Config, say: Callable[[str], None], as_calibrated: bool = True
) -> Iterator[BorrowedInstrument]:
    """With `as_calibrated`, in the window or on the grid of the calibration, if there is one."""
    uwb_family(config)
    require_daemon_stopped(config)
    is_calibrated = calibration_path(config).exists()
    instrument = config.instrument
    try:
        identity = instrument.open()
        plan = _calibrated_plan(config, identity, say) if is_calibrated and as_calibrated else None
        if identity.reach.kind is RadarScans:
            plan = plan or SEARCHING_RADAR_PLAN
        say(KEEP_EMPTY)
        instrument.configure(plan or config.tag.plan(identity.reach))
        yield BorrowedInstrument(instrument)
    finally:
        instrument.close()


def _calibrated_plan(config: Config, identity: Identity, say: Callable[[str], None]) -> Plan | None:
    try:
        return load_calibration(config).plan_for(config, identity)
    except InputError as error:
        say(f"warning: going on without the calibration ({error})")
        return None


@contextmanager
def stop_requests() -> Iterator[threading.Event]:
    """Set by Ctrl-C, a plain kill or a closed terminal, none of which may leave a radio sending."""
    stopping = threading.Event()
    with on_stop_request(lambda *_: stopping.set()):
        yield stopping


@contextmanager
def on_stop_request(handle: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    before = {
        number: signal.signal(number, handle)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
