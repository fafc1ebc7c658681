"""A real-time oscilloscope's side of SCPI, as an InfiniiVision, Infiniium or Rigol speaks it.

It is by default as fast as the fastest, since slower scopes cannot resolve small grooves.
"""

from collections import deque
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.plan import WaveformPlan
from firmware_sim.analogue.sampler import SAMPLER_FAULTS, SamplerBench, SamplerSettings
from firmware_sim.firmware import Firmware
from firmware_sim.scpi_scope.models import CHANNELS, MODELS
from firmware_sim.scpi_scope.syntax import short_form, spelled_out

_OFFSET_COUNTS = 6
_POINTS_AT_BOOT = 1000  # that an InfiniiVision sends
_SCREEN_POINTS = 1200  # of a Rigol
_CLIPPED_LOW, _CLIPPED_HIGH = 126, 127  # an Infiniium's marks
_PRETRIGGER_SHARE = 0.2
_MAX_ECHO_SAMPLES = 8192
_MAX_POINTS_A_READ = 250_000
_MAX_ERRORS = 30
_MAX_INPUT_BYTES = 4096
_ILLEGAL = '-224,"Illegal parameter value"'
# Coupling, the display's ranges, date, time, frame, mode, completion, units and bandwidth limits.
_INFINIIUM_TAIL = '2,1E-8,-2E-9,1,0,"1 JAN 2026","12:00:00:00","SIMULATED:1",0,100,2,1,2E+10,0'
_STEP_S = 0.01  # to arm, and again to store a shot


class ScopeFirmwareSettings(SamplerSettings):
    delay_ns: float = Field(0, ge=-1e6, le=1e6, description="From trigger to the pulse at the tag.")
    dialect: Literal["keysight", "infiniium", "rigol"] = Field(
        "keysight", description="Whose commands: 'keysight' is the InfiniiVision."
    )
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
        "hole": "the next shot has a run of the code for a hole",
        "missed-wait": "a Rigol's status is always STOP, as if polled too slowly, until mended",
    }

    def power_on(self) -> None:
        settings = self.settings
        self._bench = SamplerBench(settings, self.scene, self.faults, self.pins)
        self._is_rigol = settings.dialect == "rigol"
        self._is_infiniium = settings.dialect == "infiniium"
        self._model = model = MODELS[settings.dialect]
        self._modes = {header: choices.split()[0] for header, choices in model.modes.items()}
        self._headers = [*model.headers.split(), *self._modes, *(f"{h}?" for h in self._modes)]
        self._interval_s = 1e-9 / settings.rate_ghz
        self._origin_s = -round(_PRETRIGGER_SHARE * settings.points) * self._interval_s
        self._step_v = settings.range_v / 256
        self._record = np.full((len(CHANNELS), settings.points), model.y_reference, np.uint8)
        self._channel, self._first, self._last = 0, 1, settings.points
        self._points_wanted = _POINTS_AT_BOOT
        self._state, self._state_ends_s = "stopped", 0.0
        self._was_armed = self._was_done = False
        self._errors: deque[str] = deque()
        self._input = b""

    @property
    def busy(self) -> bool:
        return self._state not in ("stopped", "running")

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._advance(now_s)
        *lines, rest = (self._input + received).split(b"\n")
        self._input, reply = rest[:_MAX_INPUT_BYTES], b""
        for line in filter(bytes.strip, lines):
            if reply:  # sent before the reply was read
                self._complain('-410,"Query INTERRUPTED"')
            header, _, argument = line.decode("latin-1").strip().partition(" ")
            answer = self._obey(header, argument.strip(), now_s)
            reply = answer.encode() if isinstance(answer, str) else answer
            if reply and header[0] != "*" and self._modes.get("SYSTem:HEADer") == "1":
                reply = f"{header.rstrip('?')} ".encode() + reply
            reply += b"\n" * bool(reply)
        return reply

    def _advance(self, now_s: float) -> None:
        triggers_itself = self._modes["TRIGger:SWEep"] == "AUTO"
        if self._state == "waiting" and (self._bench.has_fired() or triggers_itself):
            self._shoot()
            self._state, self._state_ends_s = "storing", now_s + _STEP_S
        elif self._state == "arming" and now_s >= self._state_ends_s:
            self._bench.has_fired()  # earlier pulses are lost
            self._state, self._was_armed = "waiting", True
        elif self._state == "storing" and now_s >= self._state_ends_s:
            self._state, self._was_done = "stopped", True

    def _shoot(self) -> None:
        settings, interval_s = self.settings, self._interval_s
        first_s = self._origin_s - settings.delay_ns * 1e-9
        # A deep record is quiet but for the stretch around the pulse.
        samples = min(settings.points, _MAX_ECHO_SAMPLES)
        start_s = max(first_s, -_PRETRIGGER_SHARE * samples * interval_s)
        grid = WaveformPlan(interval_s, samples, len(CHANNELS), start_s)
        first_s += self.rng.normal(0, settings.jitter_ps * 1e-12)
        volts = self._bench.volts(grid, first_s + interval_s * np.arange(settings.points))
        counts = self.rng.normal(volts, settings.noise_mv / 1e3) / self._step_v
        codes = np.round(counts + self._model.y_reference + _OFFSET_COUNTS).astype(int)
        lowest, highest = self._model.codes[0], self._model.codes[-1]
        if self._is_infiniium:
            codes = np.select(
                [codes < lowest, codes > highest], [_CLIPPED_LOW, _CLIPPED_HIGH], codes
            )
        else:
            codes = codes.clip(lowest, highest)
        self._record = codes.astype(np.uint8)
        if self.faults.strikes("hole"):
            self._record[:, settings.points // 5 :][:, :5] = self._model.hole

    def _obey(self, given: str, argument: str, now_s: float) -> str | bytes:
        match header := spelled_out(given, self._headers):
            case None:
                self._complain('-113,"Undefined header"')
            case "*IDN?":
                return f"{self._model.maker},{self._model.name},SN{self.settings.unit:06},1.0"
            case "*OPC?":
                return "0" if self._is_rigol and self.busy else "1"
            case "SYSTem:ERRor?":
                error = self._errors.popleft() if self._errors else f'{self._number(0)},"No error"'
                return error.partition(",")[0] if self._is_infiniium else error
            case "RUN":
                self._state = "running"
            case "RSTate?":
                return {"stopped": "STOP", "running": "RUN"}.get(self._state, "SING")
            case "STOP":
                self._state = "stopped"
            case "SINGle":
                self._state, self._state_ends_s = "arming", now_s + _STEP_S
                if self._is_rigol:
                    self._modes["TRIGger:SWEep"] = "SINGle"
            case "ADER?":
                done, self._was_done = self._was_done, False
                return self._number(done)
            case "AER?":
                armed, self._was_armed = self._was_armed, False
                return self._number(armed)
            case "OPERegister:CONDition?":
                return self._number(
                    8 * (self._state != "stopped") + 32 * (self._state == "waiting")
                )
            case "TRIGger:STATus?":  # while it arms, it still shows the last shot's STOP
                seen = {"waiting": "WAIT", "storing": "TD", "running": "RUN"}
                return "STOP" if self.faults.holds("missed-wait") else seen.get(self._state, "STOP")
            case "WAVeform:XINCrement?":
                return f"{self._interval_s * self._stride:.8E}"
            case "WAVeform:PREamble?":
                return self._preamble()
            case "WAVeform:DATA?":
                return self._block()
            case _ if header.endswith("?"):
                return short_form(self._modes[header[:-1]])
            case _ if header in self._modes:
                self._set_mode(header, argument)
            case _:
                self._choose(header.rpartition(":")[2], argument)
        return ""

    def _set_mode(self, header: str, argument: str) -> None:
        choice = {"OFF": "0", "ON": "1"}.get(argument.upper(), argument)
        if not (mode := spelled_out(choice, self._model.modes[header].split())):
            self._complain(_ILLEGAL)
        elif mode != self._modes[header]:
            self._modes[header] = mode
            if header == "WAVeform:MODE":
                self._first, self._last = 1, self.settings.points

    def _choose(self, what: str, argument: str) -> None:
        point = int(argument) if argument.isdecimal() else 0
        channel = spelled_out(argument, CHANNELS)
        if what == "SOURce" and channel and self._modes[f"{channel}:DISPlay"] == "1":
            self._channel = CHANNELS.index(channel)
        elif what == "POINts" and (point >= 100 or spelled_out(argument, ["MAXimum"])):
            self._points_wanted = point or self.settings.points
        elif what == "STARt" and 1 <= point <= self.settings.points:
            self._first = point
        elif what == "STOP" and 1 <= point <= self.settings.points:
            self._last = point
        else:
            self._complain(_ILLEGAL)

    @property
    def _stride(self) -> int:
        """Only every so many points are sent, unless the whole memory has been asked for."""
        wanted = self.settings.points
        if self._modes.get("WAVeform:MODE") == "NORMal":
            wanted = _SCREEN_POINTS
        elif self.settings.dialect == "keysight":
            is_main = self._modes["TIMebase:MODE"] == "MAIN"
            is_raw = is_main and self._modes["WAVeform:POINts:MODE"] == "RAW"
            wanted = self._points_wanted if is_raw else _POINTS_AT_BOOT
        return -(-self.settings.points // wanted)

    def _data(self) -> bytes:
        window = slice(self._first - 1, self._last, self._stride)
        return self._record[self._channel, window].tobytes()

    def _preamble(self) -> str:
        """As on Rigol's DHO, it counts the points of the window last chosen."""
        if self.faults.strikes("zero-preamble"):
            return "+0"
        interval_s = self._interval_s * self._stride
        interval = "0.000000" if self.faults.holds("zero-interval") else f"{interval_s:.8E}"
        y_origin = _OFFSET_COUNTS if self._is_rigol else f"{-_OFFSET_COUNTS * self._step_v:.8E}"
        format_and_type = (1, 1) if self._is_infiniium else (0, 2 * self._is_rigol)
        counts = map(self._number, (*format_and_type, len(self._data()), 1))
        x_axis = f"{interval},{self._origin_s:.8E},{self._number(0)}"
        y_axis = f"{self._step_v:.8E},{y_origin},{self._number(self._model.y_reference)}"
        return ",".join([*counts, x_axis, y_axis, *[_INFINIIUM_TAIL] * self._is_infiniium])

    def _block(self) -> bytes:
        data = self._data()
        if self._is_rigol and len(data) > _MAX_POINTS_A_READ:
            self._complain('-222,"Data out of range"')
            data = b""
        if self.faults.strikes("empty-block"):
            data = b""
        if self._modes.get("WAVeform:STReaming") == "1":
            return b"#0" + data
        digits = len(str(len(data))) if self._is_infiniium else 8 + self._is_rigol
        return f"#{digits}{len(data):0{digits}}".encode() + data

    def _number(self, value: int) -> str:
        return f"{value:+d}" if self.settings.dialect == "keysight" else f"{value:d}"

    def _complain(self, error: str) -> None:
        if len(self._errors) < _MAX_ERRORS:
            self._errors.append(error)
