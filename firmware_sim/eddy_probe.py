"""A lock-in on a stage that shuttles: the probe's side of docs/other-tags/eddy-probe.md."""

import binascii
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from dsp.capture import Capture, Scan, require_kind
from dsp.plan import ScanPlan
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.firmware import Firmware, FirmwareSettings

_IDENTIFY, _CONFIGURE, _SCAN, _RESEND, _STOP, _STATUS = range(1, 7)
_IDENTITY, _CONDITION, _RECORDS, _SCAN_END = range(0x81, 0x85)
_OK, _NO_PART, _OVERLOAD, _COIL_OPEN, _JAMMED = range(5)
_NOT_CONFIGURED, _OUT_OF_RANGE, _NO_SUCH_SCAN, _BAD_COMMAND = range(5, 9)
_END, _ESC, _ESC_END, _ESC_ESC = 0xC0, 0xDB, 0xDC, 0xDD
_GOOD_RESIDUE = 0x2144DF1C  # the CRC-32 of any message with its own CRC after it
_MAX_COMMAND_BYTES = 256

_HURRY = 20
_LOWEST_HZ, _HIGHEST_HZ = 1_000, 5_000_000
_FINEST_STEP_UM, _COARSEST_STEP_UM = 20, 1000
_RECORDS_A_FRAME = 16
_PART_WAIT_S = 0.5
_COUNTS_PER_A_PER_M = 2**31 / 500


class EddyProbeSettings(FirmwareSettings):
    speed_mm_s: float = Field(50, ge=5, le=1000, description="The stage's speed, in mm/s.")
    travel_mm: float = Field(300, ge=10, le=700, description="The longest scan.")
    noise_db: float = Field(-20, ge=-200, le=40, description="In each record, against 1 A/m.")


@dataclass
class _Pass:
    """A scan, under way or kept for resending."""

    token: int
    started_s: float
    records: list[bytes]
    part: Capture | None
    measured: int = 0
    sent: int = 0
    outcome: int | None = None
    end_sent: bool = False


def _framed(kind: int, token: int, payload: bytes) -> bytes:
    message = struct.pack("<BH", kind, token) + payload
    wire = bytearray([_END])
    for byte in message + binascii.crc32(message).to_bytes(4, "little"):
        wire.extend({_END: (_ESC, _ESC_END), _ESC: (_ESC, _ESC_ESC)}.get(byte, (byte,)))
    return bytes([*wire, _END])


class EddyProbeFirmware(Firmware[EddyProbeSettings]):
    """An eddy-current probe on a motorised stage."""

    settings_type = EddyProbeSettings
    usual_family = "notch"
    own_faults: ClassVar[Mapping[str, str]] = {
        "lost-frame": "the next frame of records is never sent",
        "lost-end": "the next scan's closing frame is never sent",
        "lost-command": "the next command goes unheard",
        "bad-link": "every frame of records is damaged, until mended",
        "no-part": "nothing is seated under the probe, until mended",
        "overload": "the pick-up clips, until mended",
        "coil-open": "the coil's lead is broken, until mended",
        "jammed": "the stage does not move, until mended",
        "restart": "the probe restarts and forgets its configuration",
    }

    def power_on(self) -> None:
        self._plan: ScanPlan | None = None
        self._pass: _Pass | None = None
        self._at_far_end = False
        self._command = bytearray()
        self._escaped = False
        # The lock-in's phase, and what leaks from the coil to the pick-up.
        self._gain, self._leak = np.exp(2j * np.pi * self.rng.random(2)) * [_COUNTS_PER_A_PER_M, 3]

    @property
    def busy(self) -> bool:
        return self._pass is not None and not self._pass.end_sent

    def exchange(self, received: bytes, now_s: float) -> bytes:
        if self.faults.strikes("restart"):
            self.power_on()
        reply = b"".join(self._take(byte, now_s) for byte in received)
        if self._pass and self.busy:
            self._advance(self._pass, now_s)
            reply += self._report(self._pass)
        return reply

    def _take(self, byte: int, now_s: float) -> bytes:
        command, escaped = self._command, self._escaped
        self._escaped = byte == _ESC
        if byte == _END:
            self._command = bytearray()
            sound = len(command) >= 7 and binascii.crc32(command) == _GOOD_RESIDUE
            if sound and not self.faults.strikes("lost-command"):
                kind, token = struct.unpack_from("<BH", command)
                return self._obey(kind, token, bytes(command[3:-4]), now_s)
        elif byte != _ESC and len(command) <= _MAX_COMMAND_BYTES:
            command.append({_ESC_END: _END, _ESC_ESC: _ESC}.get(byte, byte) if escaped else byte)
        return b""

    def _obey(self, kind: int, token: int, payload: bytes, now_s: float) -> bytes:
        condition = _OK
        if kind == _IDENTIFY:
            limits = (_LOWEST_HZ, _HIGHEST_HZ, round(1e3 * self.settings.travel_mm))
            identity = struct.pack("<B3I16s16s", 1, *limits, b"simulated probe", b"0001")
            return _framed(_IDENTITY, token, identity)
        if kind == _SCAN:
            self._pass = self._start(token, now_s)
            return b""
        if kind == _RESEND and len(payload) == 4:
            if self._pass is None or self._pass.token != token:
                return _framed(_SCAN_END, token, struct.pack("<BI", _NO_SUCH_SCAN, 0))
            self._pass.sent = min(int.from_bytes(payload, "little"), self._pass.measured)
            self._pass.end_sent = False
            return b""
        if kind == _CONFIGURE and len(payload) == 12:
            condition = self._configure(*struct.unpack("<3I", payload))
        elif kind == _STOP:
            self._pass = None
        elif kind == _STATUS:
            condition = self._health()
        else:
            condition = _BAD_COMMAND
        return _framed(_CONDITION, token, bytes([condition]))

    def _configure(self, drive_hz: int, step_um: int, length_um: int) -> int:
        if not (
            _LOWEST_HZ <= drive_hz <= _HIGHEST_HZ
            and _FINEST_STEP_UM <= step_um <= _COARSEST_STEP_UM
            and step_um <= length_um <= 1e3 * self.settings.travel_mm
        ):
            return _OUT_OF_RANGE
        self._plan, self._pass = ScanPlan(drive_hz, step_um / 1e3, length_um / 1e3), None
        return _OK

    def _health(self) -> int:
        if self.faults.holds("coil-open"):
            return _COIL_OPEN
        if self.faults.holds("jammed"):
            return _JAMMED
        return _OK if self._plan else _NOT_CONFIGURED

    def _start(self, token: int, now_s: float) -> _Pass:
        if self._plan is None or self.faults.holds("no-part"):
            return _Pass(token, now_s, [], None)
        part = require_kind(self.scene.capture(self._plan), Scan)
        noise = complex_noise(self.rng, 10 ** (self.settings.noise_db / 20), part.field.size)
        counts = self._gain * (part.field + self._leak + noise)
        rows = np.column_stack([1e3 * part.position_mm, counts.real, counts.imag])
        rows = np.clip(rows.round(), -(2**31), 2**31 - 1).astype("<i4")
        records = [row.tobytes() for row in (rows[::-1] if self._at_far_end else rows)]
        return _Pass(token, now_s, records, part)

    def _advance(self, scan: _Pass, now_s: float) -> None:
        if scan.outcome is not None:
            return
        elapsed_s = (now_s - scan.started_s) * (_HURRY if self.settings.hurry else 1)
        if self._plan is None or self._health() != _OK:
            scan.outcome = self._health()
        elif scan.part is None:
            scan.outcome = _NO_PART if elapsed_s >= _PART_WAIT_S else None
        elif self.scene.capture(self._plan) is not scan.part or self.faults.holds("no-part"):
            scan.outcome = _NO_PART  # the seat's switch saw the part leave
        else:
            steps = int(elapsed_s * self.settings.speed_mm_s / self._plan.step_mm)
            scan.measured = min(steps + 1, len(scan.records))
            if scan.measured == len(scan.records):
                scan.outcome = _OVERLOAD if self.faults.holds("overload") else _OK
                self._at_far_end = not self._at_far_end

    def _report(self, scan: _Pass) -> bytes:
        reply = bytearray()
        while scan.measured - scan.sent >= (_RECORDS_A_FRAME if scan.outcome is None else 1):
            records = scan.records[scan.sent : min(scan.sent + _RECORDS_A_FRAME, scan.measured)]
            frame = _framed(_RECORDS, scan.token, struct.pack("<I", scan.sent) + b"".join(records))
            scan.sent += len(records)
            if self.faults.holds("bad-link"):
                frame = frame[:9] + frame[10:]
            if not self.faults.strikes("lost-frame"):
                reply += frame
        if scan.outcome is not None:
            scan.end_sent = True
            if not self.faults.strikes("lost-end"):
                reply += _framed(
                    _SCAN_END, scan.token, struct.pack("<BI", scan.outcome, scan.measured)
                )
        return bytes(reply)
