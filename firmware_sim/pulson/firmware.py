"""What a PulsON radar answers, awkward habits included. No real one has been compared with it."""

import struct
from collections.abc import Iterable, Mapping
from typing import ClassVar

from pydantic import Field

from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scene import DockScene
from firmware_sim.firmware import Address, DatagramFirmware, FirmwareSettings
from firmware_sim.pulson import messages
from firmware_sim.pulson.messages import HEAD, Configuration, RequestType, StatusCode
from firmware_sim.pulson.scanning import Scanning, TakenScan

_RANGING, _RADAR = 0, 1
_ACTIVE, _IDLE = 0, 1
_REBOOT_S, _HURRIED_REBOOT_S = 2.0, 0.1
_CLOCK_RATE = 1 + 20e-6  # its crystal against the host's
_LOSSY_SHARE = 0.11
_USB_BUFFER_BYTES = 1 << 18  # scans that find it full are lost
_STALE_INPUT_S = 0.5  # after which half a frame is given up
_USB_HOST: Address = ("usb", 0)
_FIRST_SERIAL, _P440_BOARD, _TEMPERATURE_C = 0x5E0000, 4, 38.25
_STATUS = struct.Struct(">12xIxBBBi32xI")


class PulsonFirmwareSettings(FirmwareSettings):
    hurry: bool = Field(False, description="Reboot at once. Scans always keep real time.")
    unit: int = Field(1, ge=0, lt=2**32, description="Each has its own serial number and door.")
    transmitter: int = Field(0, ge=0, le=2, description="0 is FCC, 1 has amplifiers, 2 is EU.")
    lost_share: float = Field(0, ge=0, le=1, description="Of the scans' messages, at random.")
    uptime_s: float = Field(0, ge=0, le=1e9, description="What its clock shows at first.")


class PulsonFirmware(DatagramFirmware[PulsonFirmwareSettings]):
    """A PulsON P440 pulse radar at a dock door, on USB or with --udp."""

    settings_type = PulsonFirmwareSettings
    usual_family = "uwb"
    usual_tag: ClassVar[Mapping[str, object]] = {"format": 2}
    own_faults: ClassVar[Mapping[str, str]] = {
        "lossy": "11 % of the scans' messages are lost, until mended",
        "lost-confirm": "the next request is obeyed, but its confirm is lost",
        "reboot": "the radar reboots unasked, and so falls asleep",
        "half-hung": "requests are answered but no scan comes, until mended",
        "self-test": "the self-test reports a failure, until mended",
    }

    def power_on(self) -> None:
        assert isinstance(self.scene, DockScene)
        self._dock = self.scene
        # For whoever wants to know what the host did to the radar.
        self.flash_writes = 0
        self.gains_sent: set[int] = set()
        self._flash = Configuration()
        self._host: Address | None = None  # who last set or read the configuration
        self._usb_input = bytearray()
        self._usb_input_s = 0.0
        self._boot(ready_s=0.0, uptime_s=self.settings.uptime_s)

    def _boot(self, ready_s: float, uptime_s: float) -> None:
        self.configuration = self._flash
        self._mode, self._sleep = _RANGING, _IDLE
        self._scanning: Scanning | None = None
        self._unasked: list[bytes] = []
        self._ready_s = ready_s
        self._booted_s: float | None = None
        self._first_uptime_s = uptime_s

    @property
    def is_scanning(self) -> bool:
        return self._scanning is not None

    @property
    def busy(self) -> bool:
        return self.is_scanning

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._host = _USB_HOST
        if received:
            if now_s - self._usb_input_s > _STALE_INPUT_S:
                self._usb_input.clear()
            self._usb_input += received
            self._usb_input_s = now_s
        sent = self.exchange_datagram(None, now_s)
        while (request := messages.take_usb_message(self._usb_input)) is not None:
            sent += self.exchange_datagram((request, _USB_HOST), now_s)
        return b"".join(messages.usb_frame(message) for message, _ in sent)

    def exchange_datagram(
        self, received: tuple[bytes, Address] | None, now_s: float
    ) -> list[tuple[bytes, Address]]:
        if self.faults.strikes("reboot"):
            self._reboot(now_s)
        if now_s < self._ready_s:
            return []
        self._run_until(now_s)
        scans_to = self._host
        confirm = self._answer(*received, now_s) if received else None
        sent = [(message, scans_to) for message in self._unasked if scans_to]
        self._unasked = []
        if received and confirm and not self.faults.strikes("lost-confirm"):
            sent.append((confirm, received[1]))
        return sent

    def _reboot(self, now_s: float) -> None:
        self._boot(now_s + (_HURRIED_REBOOT_S if self.settings.hurry else _REBOOT_S), uptime_s=0.0)

    def _uptime_ms(self, time_s: float) -> int:
        assert self._booted_s is not None
        return int(1e3 * (self._first_uptime_s + _CLOCK_RATE * (time_s - self._booted_s))) % 2**32

    def _run_until(self, now_s: float) -> None:
        if self._booted_s is None:
            self._booted_s = now_s
            self._unasked.append(HEAD.pack(messages.BOOTED, 0))
        if self._scanning:
            self._send(self._scanning.due(now_s, self._dock, self.rng))
            if self._scanning.is_over:
                self._scanning = None

    def _send(self, scans: Iterable[TakenScan]) -> None:
        lost_share = _LOSSY_SHARE if self.faults.holds("lossy") else self.settings.lost_share
        for scan in scans:
            if self.faults.holds("half-hung") or self.unsent_bytes > _USB_BUFFER_BYTES:
                continue
            uptime_ms = self._uptime_ms(scan.began_s)
            parts = messages.scan_messages(self._scanned, scan.scan_id, uptime_ms, scan.counts)
            self._unasked += (part for part in parts if self.rng.random() >= lost_share)

    def _stop(self, now_s: float) -> None:
        if self._scanning:
            self._send(self._scanning.finished(now_s))
            self._scanning = None

    def _answer(self, request: bytes, sender: Address, now_s: float) -> bytes | None:
        if len(request) < HEAD.size:
            return None
        (kind, message_id), body = HEAD.unpack_from(request), request[HEAD.size :]
        if messages.BODY_BYTES.get(kind) != len(body):
            why = StatusCode.WRONG_SIZE if kind in messages.BODY_BYTES else StatusCode.UNKNOWN_TYPE
            return struct.pack(">HHHHI", messages.REFUSAL, message_id, kind, message_id, why)
        if kind in (RequestType.SET_CONFIGURATION, RequestType.GET_CONFIGURATION):
            self._host = sender
        confirm = self._obey(RequestType(kind), message_id, body, now_s)
        return HEAD.pack(kind + messages.CONFIRM, message_id) + confirm

    def _obey(self, request: RequestType, message_id: int, body: bytes, now_s: float) -> bytes:
        """The body of the confirm."""
        match request:
            case RequestType.SET_CONFIGURATION:
                return struct.pack(">I", self._radar_status or self._configure(body))
            case RequestType.GET_CONFIGURATION:
                tail = struct.pack(">II", self._uptime_ms(now_s), self._radar_status)
                return self.configuration.packed() + tail
            case RequestType.CONTROL:
                return struct.pack(
                    ">I", self._radar_status or self._control(message_id, body, now_s)
                )
            case RequestType.STATUS:
                return self._status()
            case RequestType.REBOOT:
                self._reboot(now_s)
                return b""
            case RequestType.SET_MODE:
                status = self._set_mode(int.from_bytes(body), now_s)
                return struct.pack(">II", self._mode, status)
            case RequestType.SET_SLEEP:
                return struct.pack(">I", self._set_sleep(int.from_bytes(body), now_s))

    @property
    def _radar_status(self) -> StatusCode:
        """GOOD, which is 0, or else why it cannot act as a radar."""
        if self._sleep != _ACTIVE:
            return StatusCode.ASLEEP
        return StatusCode.GOOD if self._mode == _RADAR else StatusCode.WRONG_MODE

    def _configure(self, body: bytes) -> StatusCode:
        """Scans that are under way keep the configuration with which they were started."""
        asked = Configuration.unpacked(body)
        if not asked.is_valid:
            return StatusCode.BAD_VALUE
        self.configuration = asked.as_applied()
        if asked.persist:
            self._flash = self.configuration
            self.flash_writes += 1
        return StatusCode.GOOD

    def _control(self, message_id: int, body: bytes, now_s: float) -> StatusCode:
        count, interval_us = struct.unpack(">H2xI", body)
        self._stop(now_s)
        if count:
            self._scanned = asked = self.configuration
            radio = Radio(asked.plan, asked.transmit_gain, asked.code_channel)
            self._scanning = Scanning(radio, message_id, count, interval_us / 1e6, now_s)
            self.gains_sent.add(asked.transmit_gain)
        return StatusCode.GOOD

    def _set_mode(self, mode: int, now_s: float) -> StatusCode:
        if self._sleep != _ACTIVE:
            return StatusCode.ASLEEP
        if mode not in (_RANGING, _RADAR):
            return StatusCode.BAD_VALUE
        if mode != _RADAR:
            self._stop(now_s)
        self._mode = mode
        return StatusCode.GOOD

    def _set_sleep(self, sleep: int, now_s: float) -> StatusCode:
        if sleep not in (_ACTIVE, _IDLE):
            return StatusCode.BAD_VALUE
        if sleep != _ACTIVE:
            self._stop(now_s)
        self._sleep = sleep
        return StatusCode.GOOD

    def _status(self) -> bytes:
        return _STATUS.pack(
            (_FIRST_SERIAL + self.settings.unit) % 2**32,
            self.faults.holds("self-test"),
            _P440_BOARD,
            self.settings.transmitter,
            round(4 * _TEMPERATURE_C),
            StatusCode.GOOD,
        )
