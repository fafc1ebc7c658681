"""A real-time oscilloscope's side of SCPI, as Keysight's InfiniiVision or Rigol's DS1000Z speak it.

It is by default far faster than either, since slower scopes cannot resolve small grooves.
"""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.plan import WaveformPlan
from firmware_sim.firmware import Firmware
from firmware_sim.sampler import SAMPLER_FAULTS, SamplerBench, SamplerSettings
from firmware_sim.scpi_syntax import spelled_out

_COMMON = (
    "*IDN? *OPC? STOP SINGle SYSTem:ERRor? WAVeform:SOURce WAVeform:FORMat WAVeform:PREamble? "
    "WAVeform:DATA? WAVeform:XINCrement?"
)
_HEADERS = {
    "keysight": f"{_COMMON} AER? OPERegister:CONDition? WAVeform:UNSigned WAVeform:POINts:MODE",
    "rigol": f"{_COMMON} TRIGger:STATus? WAVeform:MODE WAVeform:STARt WAVeform:STOP",
}
_MAKERS = {"keysight": "KEYSIGHT TECHNOLOGIES", "rigol": "RIGOL TECHNOLOGIES"}
_ONLY_CHOICE = {"FORMat": "BYTE", "UNSigned": "1", "MODE": "RAW"}
_CHANNELS = [f"CHANnel{number}" for number in range(1, 5)]
_Y_REFERENCE, _OFFSET_COUNTS = 128, 6
_PRETRIGGER_SHARE = 0.2
_MOST_ECHO_SAMPLES = 8192
_MOST_POINTS_A_READ = 250_000
_MOST_ERRORS = 30
_MOST_INPUT_BYTES = 4096
_STEP_S = 0.01  # to arm, and again to store a shot


class ScopeFirmwareSettings(SamplerSettings):
    delay_ns: float = Field(0, ge=-1e6, le=1e6, description="From trigger to the pulse at the tag.")
    dialect: Literal["keysight", "rigol"] = Field("keysight", description="Whose commands.")
    rate_ghz: float = Field(256, ge=0.01, le=1000, description="Samples a nanosecond.")
    points: int = Field(4000, ge=100, le=10**6, description="A fifth of them precede the trigger.")
    range_v: float = Field(1, ge=0.01, le=100, description="What the 256 codes span.")


class ScopeFirmware(Firmware[ScopeFirmwareSettings]):
    """A Keysight or Rigol oscilloscope, and its pulse generator."""

    settings_type = ScopeFirmwareSettings
    usual_family = "groove"
    own_faults: ClassVar[Mapping[str, str]] = {
        **SAMPLER_FAULTS,
        "zero-preamble": "the next preamble is a bare +0",
        "zero-interval": "preambles show the sample interval as 0.000000, until mended",
        "empty-block": "the next block is empty",
        "hole": "the next shot has a run of code 0",
        "missed-wait": "a Rigol's status is always STOP, as if polled too slowly, until mended",
    }

    def power_on(self) -> None:
        settings = self.settings
        self._bench = SamplerBench(settings, self.scene, self.faults, self.pins)
        self._is_rigol = settings.dialect == "rigol"
        self._interval_s = 1e-9 / settings.rate_ghz
        self._origin_s = -round(_PRETRIGGER_SHARE * settings.points) * self._interval_s
        self._step_v = settings.range_v / 256
        self._record = np.full((len(_CHANNELS), settings.points), _Y_REFERENCE, np.uint8)
        self._channel, self._first, self._last = 0, 1, min(1200, settings.points)
        self._state, self._state_ends_s = "stopped", 0.0
        self._was_armed = False
        self._errors: deque[str] = deque()
        self._input = b""

    @property
    def busy(self) -> bool:
        return self._state != "stopped"

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._advance(now_s)
        *lines, rest = (self._input + received).split(b"\n")
        self._input, reply = rest[:_MOST_INPUT_BYTES], b""
        for line in filter(bytes.strip, lines):
            if reply:  # sent before the reply was read
                self._complain('-410,"Query INTERRUPTED"')
            header, _, argument = line.decode("latin-1").strip().partition(" ")
            answer = self._obey(header, argument.strip(), now_s)
            reply = (answer.encode() if isinstance(answer, str) else answer) + b"\n" * bool(answer)
        return reply

    def _advance(self, now_s: float) -> None:
        if self._state == "waiting" and self._bench.has_fired():
            self._shoot()
            self._state, self._state_ends_s = "storing", now_s + _STEP_S
        elif self._state == "arming" and now_s >= self._state_ends_s:
            self._bench.has_fired()  # earlier pulses are lost
            self._state, self._was_armed = "waiting", True
        elif self._state == "storing" and now_s >= self._state_ends_s:
            self._state = "stopped"

    def _shoot(self) -> None:
        settings, interval_s = self.settings, self._interval_s
        first_s = self._origin_s - settings.delay_ns * 1e-9
        # A deep record is quiet but for the stretch around the pulse.
        samples = min(settings.points, _MOST_ECHO_SAMPLES)
        start_s = max(first_s, -_PRETRIGGER_SHARE * samples * interval_s)
        grid = WaveformPlan(interval_s, samples, len(_CHANNELS), start_s)
        first_s += self.rng.normal(0, settings.jitter_ps * 1e-12)
        volts = self._bench.volts(grid, first_s + interval_s * np.arange(settings.points))
        counts = self.rng.normal(volts, settings.noise_mv / 1e3) / self._step_v
        codes = np.round(counts + _Y_REFERENCE + _OFFSET_COUNTS)
        self._record = codes.clip(0 if self._is_rigol else 1, 255).astype(np.uint8)
        if self.faults.strikes("hole"):
            self._record[:, settings.points // 5 :][:, :5] = 0

    def _obey(self, given: str, argument: str, now_s: float) -> str | bytes:
        match header := spelled_out(given, _HEADERS[self.settings.dialect].split()):
            case None:
                self._complain('-113,"Undefined header"')
            case "*IDN?":
                return f"{_MAKERS[self.settings.dialect]},SIMULATED,SN{self.settings.unit:06},1.0"
            case "*OPC?":
                return "0" if self._is_rigol and self.busy else "1"
            case "SYSTem:ERRor?":
                return self._errors.popleft() if self._errors else f'{self._number(0)},"No error"'
            case "STOP":
                self._state = "stopped"
            case "SINGle":
                self._state, self._state_ends_s = "arming", now_s + _STEP_S
            case "AER?":
                armed, self._was_armed = self._was_armed, False
                return self._number(armed)
            case "OPERegister:CONDition?":
                return self._number(8 * self.busy + 32 * (self._state == "waiting"))
            case "TRIGger:STATus?":  # while it arms, it still shows the last shot's STOP
                seen = (
                    {} if self.faults.holds("missed-wait") else {"waiting": "WAIT", "storing": "TD"}
                )
                return seen.get(self._state, "STOP")
            case "WAVeform:XINCrement?":
                return f"{self._interval_s:.8E}"
            case "WAVeform:PREamble?":
                return self._preamble()
            case "WAVeform:DATA?":
                return self._block()
            case _:
                self._choose(header.rpartition(":")[2], argument)
        return ""

    def _choose(self, what: str, argument: str) -> None:
        point = int(argument) if argument.isdecimal() else 0
        if what == "SOURce" and (channel := spelled_out(argument, _CHANNELS)):
            self._channel = _CHANNELS.index(channel)
        elif what == "STARt" and 1 <= point <= self.settings.points:
            self._first = point
        elif what == "STOP" and 1 <= point <= self.settings.points:
            self._last = point
        elif argument.upper() != _ONLY_CHOICE.get(what):
            self._complain('-224,"Illegal parameter value"')

    def _preamble(self) -> str:
        if self.faults.strikes("zero-preamble"):
            return "+0"
        interval = "0.000000" if self.faults.holds("zero-interval") else f"{self._interval_s:.8E}"
        y_origin = _OFFSET_COUNTS if self._is_rigol else f"{-_OFFSET_COUNTS * self._step_v:.8E}"
        counts = map(self._number, (0, 2 * self._is_rigol, self.settings.points, 1))
        x_axis = f"{interval},{self._origin_s:.8E},{self._number(0)}"
        y_axis = f"{self._step_v:.8E},{y_origin},{self._number(_Y_REFERENCE)}"
        return ",".join([*counts, x_axis, y_axis])

    def _block(self) -> bytes:
        data: bytes = self._record[self._channel].tobytes()
        if self._is_rigol:
            data = data[self._first - 1 : self._last]
            if len(data) > _MOST_POINTS_A_READ:
                self._complain('-222,"Data out of range"')
                data = b""
        if self.faults.strikes("empty-block"):
            data = b""
        digits = 9 if self._is_rigol else 8
        return f"#{digits}{len(data):0{digits}}".encode() + data

    def _number(self, value: int) -> str:
        return f"{value:d}" if self._is_rigol else f"{value:+d}"

    def _complain(self, error: str) -> None:
        if len(self._errors) < _MOST_ERRORS:
            self._errors.append(error)
