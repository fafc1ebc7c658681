"""The LiteVNA's and NanoVNA V2's side of the binary protocol, awkward habits included."""

import struct
from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.capture import Sweep, require_kind
from dsp.plan import SweepPlan
from firmware_sim.firmware import Firmware
from firmware_sim.vna_front_end import VnaFrontEnd, VnaSettings

_MODELS = {  # registers f0 to f4, points a second, most points
    "litevna": (bytes([2, 1, 2, 2, 2]), 550, 65535),
    "v2": (bytes([2, 1, 2, 1, 3]), 100, 1024),
    "v2-plus4": (bytes([2, 1, 4, 1, 3]), 400, 65535),
}
_HURRY = 10
_SLOW_SWEEP = 1 / 8
_FIFO_RECORDS = 127
_INPUT_BYTES = 128
_FORWARD = 2**30
_GRID = struct.Struct("<Q8xQ8xHH")  # start, step, points, records a point
_PANEL_GRID = _GRID.pack(100_000_000, 8_000_000, 101, 1)
_MODE, _FIFO, _UNIQUE_ID, _IDENTITY = 0x26, 0x30, 0xD0, 0xF0


class LiteVnaFirmwareSettings(VnaSettings):
    model: Literal["litevna", "v2", "v2-plus4"] = Field("litevna", description="Which unit to be.")


def _sealed(record: bytes) -> bytes:
    check = 0x46
    for byte in record:
        check = (check ^ (check << 1 | 1) ^ byte) % 256
    return record + bytes([check])


class LiteVnaFirmware(Firmware[LiteVnaFirmwareSettings]):
    """A LiteVNA or NanoVNA V2."""

    settings_type = LiteVnaFirmwareSettings
    usual_family = "line"
    own_faults: ClassVar[Mapping[str, str]] = {
        "slow-hello": "the next version request goes unanswered",
        "slow-sweep": "heavy averaging slows the sweep, until mended",
        "index-gap": "the next sweep skips some points, as when the FIFO overflows",
        "stale-output": "junk is sent without end, until mended",
        "half-hung": "registers answer but no sweep comes, until mended",
        "blocked-write": "a long reply that nobody here asked for is still on its way",
        "wild-values": "reflections are far too large, until mended",
        "bootloader": "the unit is in its bootloader, until mended",
    }

    def power_on(self) -> None:
        identity, self._points_per_s, self._most_points = _MODELS[self.settings.model]
        self._front_end = VnaFrontEnd(self.settings, self.rng)
        self._registers = bytearray(256 + 8)
        self._registers[: _GRID.size] = _PANEL_GRID
        self._registers[_UNIQUE_ID : _UNIQUE_ID + 4] = self.settings.unit.to_bytes(4, "little")
        self._registers[_IDENTITY : _IDENTITY + len(identity)] = identity
        self._input = bytearray()
        self._fifo: deque[bytes] = deque()
        self._owed = 0  # records of a read under way; no other command is served meanwhile
        self._measured = 0  # records since the sweep restarted
        self._measured_until_s: float | None = None

    @property
    def busy(self) -> bool:
        return self._owed > 0

    def exchange(self, received: bytes, now_s: float) -> bytes:
        if self.faults.strikes("blocked-write"):
            self._owed += 255
        self._sweep_until(now_s)
        self._input += received
        reply = bytearray(self.rng.bytes(40) if self.faults.holds("stale-output") else b"")
        while True:
            while self._owed and self._fifo:
                reply += self._fifo.popleft()
                self._owed -= 1
            if self.faults.holds("half-hung"):
                self._owed = 0
            if self._owed or (command := self._next_command()) is None:
                del self._input[_INPUT_BYTES:]
                return bytes(reply)
            reply += self._obey(command)

    def _grid(self) -> tuple[SweepPlan, int]:
        start_hz, step_hz, points, repeats = _GRID.unpack_from(self._registers)
        points = min(max(points, 1), self._most_points)
        # The synthesiser stops somewhere, and the scene needs rising frequencies.
        start_hz, step_hz = min(start_hz, 10**10), min(max(step_hz, 1), 10**11 // points)
        return SweepPlan(start_hz, step_hz, points), max(repeats, 1)

    def _sweep_until(self, now_s: float) -> None:
        rate = self._points_per_s * (_HURRY if self.settings.hurry else 1.0)
        rate *= _SLOW_SWEEP if self.faults.holds("slow-sweep") else 1
        since_s = now_s if self._measured_until_s is None else self._measured_until_s
        due = int((now_s - since_s) * rate)
        self._measured_until_s = since_s + due / rate
        if self._owed and due and self.faults.strikes("index-gap"):
            self._measured += 7
        # A full FIFO drops the new records, not the old.
        kept = min(due, self._owed + _FIFO_RECORDS - len(self._fifo))
        if kept > 0 and not self.faults.holds("half-hung"):
            self._measure(kept)
        self._measured += due

    def _measure(self, count: int) -> None:
        plan, repeats = self._grid()
        index = (self._measured + np.arange(count)) // repeats % plan.points
        truth = require_kind(self.scene.capture(plan), Sweep)
        s11 = self._front_end.measure(truth.frequency_hz[index], truth.s11[index])
        forward = _FORWARD >> 4 if self.faults.holds("wild-values") else _FORWARD
        waves = np.clip(s11.view(np.float64) * _FORWARD, -(2**31), 2**31 - 1).astype(int)
        for place, (real, imag) in zip(index.tolist(), waves.reshape(-1, 2).tolist(), strict=True):
            self._fifo.append(_sealed(struct.pack("<6iH5x", forward, 0, real, imag, 0, 0, place)))

    def _next_command(self) -> bytes | None:
        if not self._input:
            return None
        opcode = self._input[0]
        if opcode in (0x00, 0x0D):
            size = 1
        elif 0x10 <= opcode <= 0x13:
            size = 2
        elif 0x20 <= opcode <= 0x23:
            size = 2 + 2 ** (opcode - 0x20)
        else:  # unknown opcodes swallow two bytes too
            size = 3 + (self._input[2] if opcode == 0x28 and len(self._input) > 2 else 0)
        if len(self._input) < size:
            return None
        command = bytes(self._input[:size])
        del self._input[:size]
        return command

    def _obey(self, command: bytes) -> bytes:
        opcode = command[0]
        if opcode == 0x0D:
            return b"2"
        if 0x10 <= opcode <= 0x13:
            return self._read(command[1], 2 ** (opcode - 0x10))
        if opcode == 0x18 and command[1] == _FIFO:
            plan, repeats = self._grid()
            self._owed = command[2] or plan.points * repeats
        elif 0x20 <= opcode <= 0x23:
            self._write(command[1], command[2:])
        return b""

    def _read(self, address: int, size: int) -> bytes:
        if address == _IDENTITY + 3:
            if self.faults.strikes("slow-hello"):
                return b""
            if self.faults.holds("bootloader"):
                return b"\xff" * size
        return bytes(self._registers[address : address + size])

    def _write(self, address: int, value: bytes) -> None:
        if address == _FIFO:
            self._fifo.clear()
        elif address == _MODE and value[0] == 2:
            self._registers[: _GRID.size] = _PANEL_GRID
        elif address + len(value) <= _UNIQUE_ID:
            self._registers[address : address + len(value)] = value
        if address < _GRID.size:
            self._measured = 0  # records of the old grid stay queued
