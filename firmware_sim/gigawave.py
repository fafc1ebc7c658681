"""The GigaWave's side of its protocol. Whatever follows `OK`, and the error text, is invented."""

import re
from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Reals
from dsp.plan import WaveformPlan
from firmware_sim.analogue.sampler import SAMPLER_FAULTS, SamplerBench, SamplerSettings
from firmware_sim.firmware import Firmware

_RANGES = {
    "L": (12343, 53849),
    "E": (0, 1),
    "H": (40, 10**6),
    "S": (5, 30000),
    "$": (5, 4 * 10**9),
    "Q": (5, 100),
}
_GRID_S, _GRID_SAMPLES, _GRID_LEAD_S = 4e-12, 4096, 2e-9
_PULSES_PER_S = 5e6
_BYTES_PER_S = 92160
_MAX_INPUT_BYTES = 256
_TRIGGERS_DRAWN = 256  # from which the distribution of all triggers is taken
_ERROR = b"ERR\r\n"


class GigaWaveFirmwareSettings(SamplerSettings):
    delay_ns: float = Field(20, ge=0, le=1e5, description="From trigger to the pulse at the tag.")
    model: Literal["6400", "6800"] = Field("6400", description="Four channels, or eight.")
    long_header: bool = Field(False, description="35 bytes, as some firmware sends, not 34.")
    even_thresholds: bool = Field(
        False, description="Spread them over the range asked for, and do not seek the signal."
    )


class GigaWaveFirmware(Firmware[GigaWaveFirmwareSettings]):
    """An SJL GigaWave sampling scope, and its pulse generator."""

    settings_type = GigaWaveFirmwareSettings
    usual_family = "groove"
    own_faults: ClassVar[Mapping[str, str]] = {
        **SAMPLER_FAULTS,
        "refusal": "the next command fails, as the vendor warns that any can",
    }

    def power_on(self) -> None:
        self._bench = SamplerBench(self.settings, self.scene, self.faults, self.pins)
        self._channels = 8 if self.settings.model == "6800" else 4
        unit = np.random.default_rng(self.settings.unit)
        self._offsets_mv = unit.uniform(-15, 15, self._channels).round(2)
        self._scales = unit.uniform(0.95, 1.05, self._channels).round(4)
        self._values = {"L": 32768, "E": 1, "H": 50, "S": 4096, "$": 10**6, "Q": 40, "D": 110000}
        self._input = b""
        self._reply, self._reply_due_s = b"", 0.0

    @property
    def busy(self) -> bool:
        return bool(self._reply) or b"\r" in self._input

    def exchange(self, received: bytes, now_s: float) -> bytes:
        self._input = (self._input + received)[:_MAX_INPUT_BYTES]
        if not self._reply and b"\r" in self._input:
            command, _, self._input = self._input.partition(b"\r")
            self._reply_due_s = now_s
            self._reply = self._obey(command.decode("latin-1").strip())
        elif len(self._input) == _MAX_INPUT_BYTES:
            self._input = b""
        if now_s < self._reply_due_s:
            return b""
        reply, self._reply = self._reply, b""
        return reply

    def _obey(self, command: str) -> bytes:
        if self.faults.strikes("refusal"):
            return _ERROR
        if command == "*IDN?":
            return f"SJL Instruments GigaWave {self.settings.model}\r\n".encode()
        if command == "^":
            numbers = [14, self.settings.unit, *self._offsets_mv, *self._scales]
            return f"{' '.join(map(str, numbers))}\r\n".encode()
        if command == "C":
            return b"OK CAL\r\n"
        if not re.fullmatch(r"[LEHS$QD][0-9]+|R[0-9]+( [0-9]{1,5})+", command):
            return _ERROR
        letter, numbers = command[0], [*map(int, command[1:].split())]
        if letter == "R":
            return self._acquire(numbers[0], numbers[1:])
        least, most = _RANGES.get(letter, (110000, (self._values["H"] - 25) * 10**4))
        if not least <= numbers[0] <= most:
            return _ERROR
        self._values[letter] = numbers[0]
        return f"OK {command}\r\n".encode()

    def _acquire(self, mask: int, bounds: list[int]) -> bytes:
        if mask != 2**self._channels - 1 or len(bounds) != 2 * self._channels:
            return _ERROR
        if not self._bench.is_pulsing:
            return b"NO TRIG SJLI"
        count, triggers = self._values["Q"], self._values["S"]
        samples = self._sampled_codes()
        low, high = np.reshape(bounds, (2, -1)).clip(0, 65535)
        if not self.settings.even_thresholds:
            seen = np.array([samples.min(axis=1) - 20, samples.max(axis=1) + 20])
            low, high = seen.clip(low, high)
        codes = np.linspace(low, high, count).round()  # (thresholds, channels)
        chance = (samples > codes[:, :, None]).mean(axis=2)
        entries = np.empty(codes.shape, [("code", ">u2"), ("share", "u1")])
        entries["code"] = codes
        entries["share"] = np.round(255 * self.rng.binomial(triggers, chance) / triggers)
        total = count * triggers
        end = "\r\n" if self.settings.long_header else "\n"
        reply = f"CDF {total:08} {total:08} {total:07} {count:03}{end}".encode()
        reply += entries.tobytes() + b"SJLI"
        if not self.settings.hurry:
            self._reply_due_s += total / _PULSES_PER_S + len(reply) / _BYTES_PER_S
        return reply

    def _sampled_codes(self) -> Reals:
        """(channels, triggers)"""
        settings = self.settings
        instant_s = self._values["D"] * 1e-13 - settings.delay_ns * 1e-9
        # Neighbouring instants share a grid, so that the scene is solved once for many.
        span_s = _GRID_S * (_GRID_SAMPLES - 1)
        start_s = (instant_s + _GRID_LEAD_S) // span_s * span_s - _GRID_LEAD_S
        grid = WaveformPlan(_GRID_S, _GRID_SAMPLES, self._channels, start_s)
        time_s = self.rng.normal(instant_s, settings.jitter_ps * 1e-12, _TRIGGERS_DRAWN)
        volts = self.rng.normal(self._bench.volts(grid, time_s), settings.noise_mv / 1e3)
        ideal_v = (volts + (self._offsets_mv[:, None] + 1) / 1e3) / self._scales[:, None]
        codes: Reals = 32768 * (1 + ideal_v / 1.5)
        return codes
