"""The door under examination, and what several checks need to know of it, each found out once."""

import math
import os
import queue
import secrets
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from drivers.instrument import CorruptCaptureError, Identity, InstrumentError
from drivers.links.serial_instrument import SerialInstrument
from drivers.links.tcp import tcp_address
from dsp.errors import EchodockError, InputError
from dsp.family import Watching
from edge.calibration.stored import start_reading
from edge.config.loading import Config, load_config
from edge.doctor.daemon_status import online_status, page_status
from edge.mqtt.dialler import PATIENT_ANSWER_S, Dialler
from edge.mqtt.session import News
from edge.state_dir import is_in_use
from edge.status_socket import socket_status

_MAX_CORRUPT = 3
_MAX_LISTENING_S = 8.0
_NOISE_HEARD_S = 1.0  # only the looks after the empty door is learnt know its noise


@dataclass(frozen=True)
class BrokerVisit:
    protocol: str
    status: dict[str, Any]  # the running daemon's own; empty if it has published none


class Site:
    def __init__(self, config_path: Path) -> None:
        self.config_path = config_path
        self.config = load_config(config_path)
        self.running = is_in_use(self.config.reader.state_dir)

    @cached_property
    def device(self) -> Path | None:
        """The serial port, unless the instrument is on the network or is a folder of files."""
        instrument = self.config.instrument
        with suppress(InstrumentError):
            port = instrument.settings.port
            if isinstance(instrument, SerialInstrument) and not tcp_address(port):
                return Path(port)
        return None

    @cached_property
    def shared(self) -> dict[str, str]:
        """What another running door, configured in the same folder, also claims; and its file."""
        shared = {}
        for path in sorted(self.config_path.parent.glob("*.toml")):
            with suppress(InputError):
                other = load_config(path)
                state_dirs = (config.reader.state_dir.resolve() for config in (self.config, other))
                if len(set(state_dirs)) > 1 and is_in_use(other.reader.state_dir):
                    for claim in sorted(_claims(self.config) & _claims(other)):
                        shared[claim] = path.name
        return shared

    @property
    def hands_off(self) -> str | None:
        """Why the instrument and the pins must be left alone, if they must."""
        if self.running:
            return "the daemon is running, and only its journal can tell"
        if self.running is None:
            return "without sudo, there is no telling whether the daemon is running"
        if any(claim.startswith(("GPIO", "the instrument")) for claim in self.shared):
            return "another door is running on the same instrument or pins"
        return None

    @cached_property
    def instrument(self) -> Identity | EchodockError:
        """Opens it and takes a measurement, as the daemon would. Never if `hands_off`."""
        with closing(self.config.instrument) as instrument:
            try:
                identity = instrument.open()
                instrument.configure(self.config.tag.plan(identity.reach))
                for _ in range(_MAX_CORRUPT - 1):
                    with suppress(CorruptCaptureError):
                        instrument.capture()
                        return identity
                instrument.capture()
            except EchodockError as error:
                return error
        return identity

    def deafness(self) -> str | None:
        """Listens to the door as the daemon would, and gives its fault. Never if `hands_off`."""
        if not self.config.tag.calibrated_by_passages:
            return None
        # The calibration's own check tells of an InputError.
        with closing(self.config.instrument) as instrument, suppress(InputError):
            segmenter = start_reading(self.config)[1].segmenter()
            deadline_s = time.monotonic() + _MAX_LISTENING_S
            ready_s = math.inf
            while segmenter and (now_s := time.monotonic()) < deadline_s:
                with suppress(CorruptCaptureError):
                    if (points := instrument.capture()) is not None:
                        segmenter.feed(points, Watching.BACKGROUND)
                if segmenter.is_ready:
                    ready_s = min(ready_s, now_s)
                if segmenter.fault or (
                    now_s - ready_s > _NOISE_HEARD_S and not segmenter.is_checking
                ):
                    return segmenter.fault
        return None

    @cached_property
    def broker(self) -> BrokerVisit | EchodockError:
        """Under a client ID of its own and with no will. It only listens."""
        news: queue.SimpleQueue[News] = queue.SimpleQueue()
        try:
            dialler = Dialler(
                self.config.mqtt, f"echodock-dr-{secrets.token_hex(4)}", answer_s=PATIENT_ANSWER_S
            )
            session = dialler.connect(news.put)
        except EchodockError as error:
            return error
        with closing(session):
            if not self.running or self._own_status:
                return BrokerVisit(session.protocol, {})
            session.subscribe(f"{self.config.topic}/status")
            return BrokerVisit(session.protocol, online_status(news))

    def daemon_says(self, part: str) -> str | None:
        """A field of the running daemon's status, if there is one and it can be heard."""
        value = self._daemon_status.get(part)
        return None if value is None else str(value)

    @cached_property
    def _own_status(self) -> dict[str, Any]:
        """From the daemon itself. The broker's copy may be stale, or another door's."""
        if not self.running:
            return {}
        return socket_status(self.config.reader.state_dir) or page_status(self.config)

    @cached_property
    def _daemon_status(self) -> dict[str, Any]:
        if self._own_status or not (self.running and self.config.mqtt.enabled):
            return self._own_status
        return self.broker.status if isinstance(self.broker, BrokerVisit) else {}


def _claims(config: Config) -> set[str]:
    port = config.instrument.settings.port
    claims = {f"GPIO {pin}" for pin in config.pins.values()}
    claims.add(f"the name {config.reader.name}")
    if isinstance(config.instrument, SerialInstrument):
        claims.add(f"the instrument {os.path.realpath(port) if port[0] == '/' else port}")
    return claims
