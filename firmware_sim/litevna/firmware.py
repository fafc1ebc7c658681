"""The LiteVNA's and NanoVNA V2's side of the binary protocol, awkward habits included."""

import re
import struct
from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes, Integers
from dsp.capture import Sweep, require_kind
from dsp.plan import SweepPlan
from firmware_sim.analogue.vna_front_end import VnaFrontEnd, VnaSettings
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB, s21_noise
from firmware_sim.firmware import Firmware
from firmware_sim.litevna.gain import GainRanging
from firmware_sim.litevna.models import MODELS
from firmware_sim.litevna.sweep import Timetable
from firmware_sim.scene import Emission

_HURRY = 10
_SLOW_SWEEP = 1 / 8
_INPUT_BYTES, _PACKET_BYTES = 127, 64
_FORWARD = 2**30
_GRID = struct.Struct("<Q8xQ8xHH")  # start, step, points, records a point
_PANEL_GRID = _GRID.pack(100_000_000, 8_000_000, 101, 1)
_MODE, _FIFO, _UNIQUE_ID, _IDENTITY = 0x26, 0x30, 0xD0, 0xF0
_AVERAGING, _POWER, _CHANNELS = 0x40, 0x42, 0x44
_S11_ALONE, _S21_ALONE = 1, 2
_MIN_POWER, _FULL_POWER, _POWER_STEP_DB = 1, 3, 3.0
_OWN_LEAKAGE = 0.02  # what S21 is off by wherever the firmware has not taken it out
_FIFO_READ = re.compile(rb"\x18\x30(.)", re.DOTALL)
_READS = re.compile(rb"(\x18\x30.|\x10.|\x0d)*", re.DOTALL)
_WORKED_AHEAD_S = 0.03  # the scene costs little more for many points than for one


class LiteVnaFirmwareSettings(VnaSettings):
    model: Literal["litevna", "litevna-64", "litevna-67", "v2", "v2-early", "v2-plus4"] = Field(
        "litevna", description="Which unit to be; litevna is the 64."
    )
    hardware_revision: int | None = Field(None, ge=0, le=255, description="Not the model's own.")
    points_per_s: float | None = Field(None, ge=1, le=20_000, description="Not the model's own.")
    sweep_pause_ms: float = Field(0, ge=0, le=1000, description="After each sweep.")
    band_pause_ms: float = Field(0, ge=0, le=1000, description="At 140 MHz and at 3 GHz.")
    regain_share: float = Field(
        0.4, ge=0, le=1, description="Of a point's time, lost at each change of gain on S21 alone."
    )
    s21_noise_db: float = Field(
        USUAL_S21_NOISE_DB, le=20, description="Noise on S21 above 3 GHz, rms."
    )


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
        "all-zero": "every record reads zero, until mended",
        "bootloader": "the unit is in its bootloader, until mended",
    }

    def power_on(self) -> None:
        self._model = model = MODELS[self.settings.model]
        hardware = self.settings.hardware_revision
        self._hardware = model.hardware if hardware is None else hardware
        identity = bytes([2, 1, self._hardware, *model.firmware])
        self._front_end = VnaFrontEnd(self.settings, self.rng)
        self._registers = bytearray(256 + 8)
        self._registers[: _GRID.size] = _PANEL_GRID
        self._registers[_UNIQUE_ID : _UNIQUE_ID + 4] = self.settings.unit.to_bytes(4, "little")
        self._registers[_IDENTITY : _IDENTITY + len(identity)] = identity
        self._registers[_AVERAGING], self._registers[_POWER] = model.panel_averaging, _FULL_POWER
        self._input = bytearray()
        self._batch_bytes = 0  # of the input, that were there when it was last looked at
        self._served_bytes = 0  # of that batch; they take up room until all of it is served
        self.dropped_input_bytes = 0
        self._fifo: deque[bytes] = deque()
        self._owed = 0  # records of a read under way; no other command is served meanwhile
        self._measured = 0  # records since the sweep restarted
        self._measured_until_s: float | None = None
        self._timetable = self._asked_timetable()
        self._origin_s = 0.0  # of the timetable
        self._ranging = GainRanging()
        self._learning_leakage = False  # during the first sweep of a new grid
        self._s21_ahead: dict[int, complex] = {}  # by record

    @property
    def averaging(self) -> int:
        """As the panel would show it: a LiteVNA's register does not tell."""
        return max(self._registers[_AVERAGING], 1)

    @property
    def busy(self) -> bool:
        return self._owed > 0

    def exchange(self, received: bytes, now_s: float) -> bytes:
        if self.faults.strikes("blocked-write"):
            self._owed += 255
        self._sweep_until(now_s)
        reply = self.rng.bytes(40) if self.faults.holds("stale-output") else b""
        reply += self._serve(now_s)
        for at in range(0, len(received), _PACKET_BYTES):
            packet = received[at : at + _PACKET_BYTES]
            room = max(_INPUT_BYTES - self._served_bytes - len(self._input), 0)
            self._input += packet[:room]
            self.dropped_input_bytes += len(packet[room:])
            reply += self._serve(now_s)
        return reply

    def _serve(self, now_s: float) -> bytes:
        reply = bytearray()
        while True:
            while self._owed and self._fifo:
                reply += self._fifo.popleft()
                self._owed -= 1
            if self.faults.holds("half-hung"):
                self._owed = 0
            if self._owed:
                return bytes(reply)
            if self._served_bytes >= self._batch_bytes:
                self._batch_bytes, self._served_bytes = len(self._input), 0
            if (command := self._next_command()) is None:
                self._batch_bytes = self._served_bytes = 0
                return bytes(reply)
            self._served_bytes += len(command)
            reply += self._obey(command, now_s)

    def _grid(self) -> tuple[SweepPlan, int]:
        start_hz, step_hz, points, repeats = _GRID.unpack_from(self._registers)
        points = min(max(points, 1), self._model.max_points)
        # The synthesiser stops somewhere, and the scene needs rising frequencies.
        start_hz, step_hz = min(start_hz, 10**10), min(max(step_hz, 1), 10**11 // points)
        return SweepPlan(start_hz, step_hz, points), max(repeats, 1)

    @property
    def _channels(self) -> int:
        return self._registers[_CHANNELS] if self._model.is_lite else 0

    def _asked_timetable(self) -> Timetable:
        model, settings = self._model, self.settings
        channels = 1 if self._channels in (_S11_ALONE, _S21_ALONE) else 2
        record_s = model.settling_s + self.averaging * (model.shared_s + channels * model.channel_s)
        if settings.points_per_s:
            record_s = self.averaging / settings.points_per_s
        record_s /= _HURRY if settings.hurry else 1
        record_s /= _SLOW_SWEEP if self.faults.holds("slow-sweep") else 1
        pauses_s = settings.sweep_pause_ms / 1e3, settings.band_pause_ms / 1e3
        return Timetable(*self._grid(), record_s, *pauses_s)

    def _keep_timetable(self, now_s: float, restart: bool = False) -> None:
        """A change of pace takes up the sweep where it had got to."""
        if restart:
            self._measured = 0
        if (asked := self._asked_timetable()) != self._timetable or restart:
            self._timetable, self._s21_ahead = asked, {}
            next_s = float(asked.finished_s(np.array(self._measured)))
            self._origin_s = now_s + asked.record_s - next_s
        power_db = _POWER_STEP_DB * (min(self._registers[_POWER], _FULL_POWER) - _FULL_POWER)
        self.scene.emission = Emission(self._timetable.plan, power_db)

    def _sweep_until(self, now_s: float) -> None:
        since_s, self._measured_until_s = self._measured_until_s, now_s
        self._keep_timetable(now_s, restart=since_s is None)
        if since_s is not None and self._timetable.plan.points > 1:
            self.scene.swept_s += now_s - since_s
        finished = max(self._timetable.finished_by(now_s - self._origin_s), self._measured)
        if self._owed and finished > self._measured and self.faults.strikes("index-gap"):
            self._measured += 7
        # A full FIFO drops the new records, not the old.
        room = self._asked_for() + self._model.fifo_records - len(self._fifo)
        kept = min(finished - self._measured, room)
        if kept > 0 and not self.faults.holds("half-hung"):
            self._measure(self._measured + np.arange(kept))
        self._measured = max(finished, self._measured)

    def _asked_for(self) -> int:
        """Records that would have left as they were measured, however late this thread is."""
        queued = _READS.match(self._input)
        assert queued
        return self._owed + sum(size[0] for size in _FIFO_READ.findall(queued[0]))

    def _measure(self, records: Integers) -> None:
        index = self._timetable.index(records)
        waves = np.zeros((records.size, 2), complex)  # a channel that is not selected reads zero
        if self._channels != _S21_ALONE and not self.faults.holds("all-zero"):
            truth = require_kind(self.scene.capture(self._timetable.plan), Sweep)
            waves[:, 0] = self._front_end.measure(truth.frequency_hz[index], truth.s11[index])
        if self._channels != _S11_ALONE and not self.faults.holds("all-zero"):
            waves[:, 1] = self._s21(records)
            self._range_gain(index, waves[:, 1])
        forward = _FORWARD >> 4 if self.faults.holds("wild-values") else _FORWARD
        parts = np.clip(waves.view(np.float64) * _FORWARD, -(2**31), 2**31 - 1).astype(int)
        for place, four in zip(index.tolist(), parts.tolist(), strict=True):
            self._fifo.append(_sealed(struct.pack("<6iH5x", forward, 0, *four, place)))

    def _range_gain(self, index: Integers, s21: Complexes) -> None:
        """Each change of gain puts off all later records."""
        if self._channels != _S21_ALONE:
            return
        changes = sum(map(self._ranging.changes, index.tolist(), np.abs(s21).tolist()))
        if lost_s := changes * self.settings.regain_share * self._timetable.record_s:
            self._origin_s += lost_s
            self._s21_ahead = {}

    def _s21(self, records: Integers) -> Complexes:
        if records[-1] not in self._s21_ahead or records[0] not in self._s21_ahead:
            beyond = int(_WORKED_AHEAD_S / self._timetable.record_s)
            ahead = np.arange(records[0], records[-1] + 1 + beyond)
            self._s21_ahead = dict(zip(ahead.tolist(), self._work_out_s21(ahead), strict=True))
        return np.array([self._s21_ahead[record] for record in records.tolist()])

    def _work_out_s21(self, records: Integers) -> Complexes:
        table, emission = self._timetable, self.scene.emission
        assert emission
        index, level = table.index(records), 10 ** (emission.power_db / 20)
        time_s = self._origin_s + table.finished_s(records)
        s21 = self.scene.transmission(table.plan, index, time_s, level)
        noise = s21_noise(self.rng, table.plan.frequency_hz[index], self.settings.s21_noise_db)
        spoilt = self._learning_leakage & (records < table.plan.points * table.repeats)
        if self._model.firmware <= (1, 1):
            spoilt |= index == 0
        return np.asarray(s21 + noise / (level * self.averaging**0.5) + _OWN_LEAKAGE * spoilt)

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

    def _obey(self, command: bytes, now_s: float) -> bytes:
        opcode = command[0]
        if opcode == 0x0D:
            return b"2"
        if 0x10 <= opcode <= 0x13:
            return self._read(command[1], 2 ** (opcode - 0x10))
        if opcode == 0x18 and command[1] == _FIFO:
            plan, repeats = self._grid()
            self._owed = command[2] or plan.points * repeats
        elif 0x20 <= opcode <= 0x23:
            self._write(command[1], command[2:], now_s)
        return b""

    def _read(self, address: int, size: int) -> bytes:
        if address == _IDENTITY + 3:
            if self.faults.strikes("slow-hello"):
                return b""
            if self.faults.holds("bootloader"):
                return b"\xff" * size
        if address == _AVERAGING and self._model.is_lite:
            return (1).to_bytes(size, "little")
        return bytes(self._registers[address : address + size])

    def _write(self, address: int, value: bytes, now_s: float) -> None:
        panel_returns = address == _MODE and value[0] == 2
        if address == _FIFO:  # the oldest records may be in the USB buffer already
            self._fifo = deque(list(self._fifo)[: self._model.records_past_a_clear])
        elif panel_returns:  # averaging, power and channels stay as they were set
            self._registers[: _GRID.size] = _PANEL_GRID
        elif address == _POWER and value[0] < _MIN_POWER:
            pass  # assumed: what is out of range is not obeyed
        elif address + len(value) <= _UNIQUE_ID:
            self._registers[address : address + len(value)] = value
        new_grid = address < _GRID.size or panel_returns  # records of the old one stay queued
        self._learning_leakage |= new_grid and self._hardware < 4
        self._s21_ahead = {}
        self._keep_timetable(now_s, restart=new_grid)
