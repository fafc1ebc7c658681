"""SJL GigaWave 6400 sampling scope, over USB serial. It has run on no real unit.

Written from what the vendor's Python client (`gigawave` 1.0.7) sends and accepts. The manual was
not available, so only the `OK` prefix of a reply is relied upon. Each instant costs two round trips
and thousands of pulses.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np
from pydantic import Field

from drivers.gigawave import codec
from drivers.gigawave.codec import ChannelScales, ThresholdCrossing
from drivers.instrument import Identity
from drivers.links.link import SilenceError
from drivers.pulser.instrument import ClippedError, PulsedInstrument, PulsedSettings
from dsp.arrays import Reals
from dsp.capture import Waveform
from dsp.plan import Plan, Reach, WaveformPlan

_MAX_CHANNELS = 8
_MIN_HOLD_OFF_NS = 50
_THRESHOLDS = 40
_FULL_RANGE = (codec.LOWEST_CODE, codec.HIGHEST_CODE)
_SPOT_CHECKS = 16  # instants sampled again at the end of a capture
_MAX_CHANGE_IN_NOISE, _MAX_DRIFT = 2.5, 0.01
_PATIENCE_S = 5.0  # for a reply to start, as in the vendor's client
_SILENCE_S = 2.0


class GigaWaveSettings(PulsedSettings):
    delay_ns: float = Field(20, ge=11, le=1e5, description="From trigger to the pulse at the tag.")
    bandwidth_ghz: float = Field(6, ge=0.01, le=100, description="Of sampler and pulser together.")
    trigger_level_v: float = Field(0.1, ge=-0.95, le=0.95, description="Of the trigger input.")
    trigger_edge: Literal["rising", "falling"] = Field("rising", description="Of the same.")
    triggers: int = Field(256, ge=5, le=30000, description="A threshold: more is quieter, slower.")
    warm_up_ms: float = Field(10, ge=0, le=1000, description="After the pin goes on.")


class GigaWave(PulsedInstrument[GigaWaveSettings]):
    settings_type = GigaWaveSettings
    _channels = _MAX_CHANNELS
    _scales: ChannelScales
    _header_sizes: Sequence[int]

    @property
    def baud(self) -> int:
        return 921600

    @property
    def reach(self) -> Reach:
        return self._reach(_MAX_CHANNELS)

    def identify(self) -> Identity:
        self._header_sizes = codec.HEADER_SIZES
        try:
            self._find_step()
        except SilenceError:  # the command may have been appended to an unfinished one
            self._find_step()
        name = self._ask_twice("*IDN?")
        self._channels = 8 if "6800" in name else 4
        try:
            self._scales = ChannelScales.parse(self._ask_twice("^"), self._channels)
        except ValueError:
            raise self.fault("the instrument's own calibration is unreadable") from None
        model = "GigaWave 6800" if self._channels == 8 else "GigaWave 6400"
        return Identity(model, self._scales.serial, self._reach(self._channels))

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, WaveformPlan)
        settings, self.plan = self.settings, plan
        if plan.channels > self._channels:
            raise self.fault(f"the tags need {plan.channels} channels, of {self._channels}")
        self._delays_ns = settings.delay_ns + 1e9 * plan.time_s
        if (short_ns := codec.MIN_DELAY_NS - self._delays_ns[0]) > 0:
            raise self.fault(
                f"it cannot sample within {codec.MIN_DELAY_NS} ns of its trigger: lengthen the "
                f"signal's cable, and raise delay_ns, by at least {short_ns:.2g} ns"
            )
        hold_off_ns = math.ceil(self._delays_ns[-1]) + codec.HOLD_OFF_MARGIN_NS
        with self._dropping_damage():
            self._order(codec.trigger_level(settings.trigger_level_v))
            self._order(f"E{int(settings.trigger_edge == 'rising')}")
            self._order(f"H{max(hold_off_ns, _MIN_HOLD_OFF_NS)}")
            self._order(f"S{settings.triggers}")
            self._order(f"${4 * settings.triggers}")
            self._order(f"Q{_THRESHOLDS}")

    def capture(self) -> Waveform | None:
        """None if the scene changed meanwhile: parts of two scenes can look like a third tag."""
        spots = slice(None, None, max(self.plan.samples // _SPOT_CHECKS, 1))
        with self._dropping_damage():
            self._order("C")  # the timebase drifts
            with self.pulser.running():
                self.nap(0 if self.pulser.runs_free else self.settings.warm_up_ms / 1e3)
                volts = self._volts(self._delays_ns)
                again = self._volts(self._delays_ns[spots].repeat(2))
        # The two repeats of an instant differ by noise alone.
        noise_v = np.std(again[:, ::2] - again[:, 1::2])
        change_v = np.sqrt(np.mean((again - volts[:, spots].repeat(2, axis=1)) ** 2))
        if change_v > _MAX_CHANGE_IN_NOISE * noise_v + _MAX_DRIFT * np.ptp(volts):
            return None
        return Waveform(self.plan.time_s, volts)

    def check(self) -> None:
        """It never switches the pulser on, but does check one that runs free."""
        with self._dropping_damage():
            self._order("C")
            if self.pulser.runs_free:
                self._sample(self._delays_ns[0])

    def _reach(self, channels: int) -> Reach:
        return Reach(Waveform, highest_hz=self.settings.bandwidth_ghz * 1e9, channels=channels)

    def _volts(self, delays_ns: Reals) -> Reals:
        return self._scales.volts(np.array([*map(self._sample, delays_ns)]).T)

    def _sample(self, delay_ns: float) -> list[float]:
        self._order(codec.delay(delay_ns))
        found = self._acquire([])
        if None in found:
            cause = f"channel {found.index(None) + 1} is clipped: attenuate it to within 1 V"
            raise self.fault(cause, ClippedError)
        first = [crossing for crossing in found if crossing]
        # Thresholds spread evenly over the whole range would lie 50 mV apart.
        if any(crossing.is_coarse for crossing in first):
            found = self._acquire([c.closer_bounds if c.is_coarse else _FULL_RANGE for c in first])
        return [(closer or rough).code for closer, rough in zip(found, first, strict=True)]

    def _acquire(self, bounds: list[tuple[int, int]]) -> list[ThresholdCrossing | None]:
        self._send(codec.acquire(bounds + [_FULL_RANGE] * (self._channels - len(bounds))))
        # As in `_ask`, a line end may be left over.
        start = self.link.read_exactly(len(codec.NO_TRIGGER), _PATIENCE_S).lstrip(b"\r\n")
        with suppress(SilenceError):
            data = self._block(start)
            return codec.crossings(data, self._channels, self.plan.channels, self.settings.triggers)
        raise ValueError("a block was cut short")

    def _block(self, reply: bytes) -> bytes:
        reply += self.link.read_exactly(len(codec.NO_TRIGGER) - len(reply), _SILENCE_S)
        if reply == codec.NO_TRIGGER:
            self.link.drain()
            raise self.no_trigger()
        reply += self.link.read_exactly(max(codec.HEADER_SIZES) - len(reply), _SILENCE_S)
        # Bytes are counted, since the end mark can occur in the data.
        for size, header_size in codec.layouts(reply, self._channels, self._header_sizes):
            reply += self.link.read_exactly(size - len(reply), _SILENCE_S)
            if reply.endswith(codec.END):
                self._header_sizes = [header_size]  # or one lost byte would pass for the other
                return reply[header_size : -len(codec.END)]
        raise ValueError("a block has a damaged header or end")

    def _order(self, command: str) -> None:
        if not (reply := self._ask(command)).startswith(f"OK {command[0]}"):
            raise ValueError(f"the instrument answers {command} with {reply[:40]!r}")

    def _ask_twice(self, command: str) -> str:
        """For replies that scale every later sample, and have no check of their own."""
        reply = self._ask(command)
        if self._ask(command) != reply:
            raise self.fault(f"the reply to {command} keeps changing: is the cable sound?")
        return reply

    def _ask(self, command: str) -> str:
        self._send(command)
        # A line end may follow the block before this.
        return self._line() or self._line()

    def _line(self) -> str:
        return self.link.read_until(b"\n", _PATIENCE_S).decode("ascii", "replace").strip()

    def _send(self, command: str) -> None:
        self.link.write(f"{command}\r".encode())

    def _find_step(self) -> None:
        self.link.drain()
        self._send("C")
        self.link.read_until(b"OK CAL", _PATIENCE_S, 1 << 16, _PATIENCE_S)
        self._line()
        self.link.drain()
