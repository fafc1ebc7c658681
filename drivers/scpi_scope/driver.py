"""Keysight InfiniiVision, Infiniium and Rigol scopes, over serial or TCP. It has run on none.

Written mainly from the programming guides of the InfiniiVision 2000 X and the Rigol DS1000Z, and
from the quirks that scopehal and libsigrok allow for.

Timebase, vertical scales and trigger level are the panel's. The driver arms a single shot, lets the
pulser fire, and fetches the part of the record that the plan asks for.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from drivers.instrument import Identity
from drivers.links.link import SilenceError
from drivers.pulser.instrument import ClippedError, PulsedInstrument, PulsedSettings
from drivers.scpi_scope import codec
from drivers.scpi_scope.codec import Preamble
from drivers.scpi_scope.dialects import DIALECTS, Dialect, Infiniium, Keysight, Rigol
from drivers.scpi_scope.panel import FrontPanel, Mode
from drivers.scpi_scope.session import ScpiSession
from dsp.arrays import Reals
from dsp.capture import Waveform
from dsp.plan import Plan, Reach, WaveformPlan

_BANDWIDTH_PER_RATE = 0.4
_SPARE_SAMPLES = 2048  # on either side of the plan, for a `delay_ns` that is only roughly right
_MIN_COVERED = 1 / 3  # of the plan, which has room to spare; the decoder judges the rest
_MAX_PREAMBLES = 6
_POLL_S = 0.002
_FIRE_S = 0.001
_ARMING_S = 3.0
_STALE_STOP_S = 0.5


class ScopeSettings(PulsedSettings):
    delay_ns: float | None = Field(
        None,
        ge=-1e6,
        le=1e6,
        description="From trigger to the pulse at the tag. Left out: 0, or a later record's start.",
    )
    bandwidth_ghz: float | None = Field(
        None, ge=0.01, le=200, description="Left out, it is taken as 0.4 of the sample rate."
    )
    channels: tuple[Annotated[int, Field(ge=1, le=8)], ...] = Field(
        (1, 2, 3, 4), min_length=1, description="The probes' inputs, in the order of the grooves."
    )
    pulser_mode: Literal["switch", "fire"] = Field(
        "switch", description="The pin stays on until the trigger, or gives one short pulse."
    )
    trigger_wait_s: float = Field(2, ge=0.01, le=60, description="Longer is 'no trigger'.")
    dialect: Literal["auto", "keysight", "infiniium", "rigol"] = Field(
        "auto", description="'auto' goes by maker and model; 'keysight' is the InfiniiVision."
    )
    baud: int = Field(115200, ge=1200, le=4_000_000, description="Of a serial port.")
    read_twice: bool = Field(False, description="Catches changed bytes on a serial line.")

    @field_validator("channels")
    @classmethod
    def _differ(cls, channels: tuple[int, ...]) -> tuple[int, ...]:
        if len(set(channels)) < len(channels):
            raise ValueError("should name each input once")
        return channels


class ScpiScope(PulsedInstrument[ScopeSettings]):
    settings_type = ScopeSettings
    _session: ScpiSession
    _dialect: Dialect
    _interval_at_open_s = 0.0  # 0: unknown
    _previous: Waveform | None = None

    def __init__(self, settings: ScopeSettings) -> None:
        super().__init__(settings)
        self._panel = FrontPanel()

    @property
    def reach(self) -> Reach:
        highest_hz = (self.settings.bandwidth_ghz or math.inf) * 1e9
        return Reach(Waveform, highest_hz=highest_hz, channels=len(self.settings.channels))

    @property
    def baud(self) -> int:
        return self.settings.baud

    def identify(self) -> Identity:
        self._session = ScpiSession(self.link)
        maker, model, serial = self._find_step()
        dialect = self._dialect_of(maker, model)
        if dialect is Keysight and Infiniium.answers_as_one(self._session):
            dialect = Infiniium
        self._dialect = dialect(self._session)
        self._take_over()
        self._interval_at_open_s, reach = 0.0, self.reach
        with suppress(ValueError, SilenceError):  # it may hold no record yet
            if self._dialect.hold():
                self._interval_at_open_s = self._describe(self.settings.channels[0]).x_increment_s
                sampled_hz = _BANDWIDTH_PER_RATE / self._interval_at_open_s
                reach = replace(reach, highest_hz=min(reach.highest_hz, sampled_hz))
        self._session.take_errors()
        return Identity(model, serial, reach)

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, WaveformPlan)
        self.plan = plan
        if plan.channels > len(self.settings.channels):
            raise self.fault(f"the tags need {plan.channels} inputs: list them under 'channels'")
        with self._dropping_damage():
            for channel in self.settings.channels[: plan.channels]:  # one that is off has no record
                self._panel.require(self._session, Mode(f":CHANnel{channel}:DISPlay", ("1", "ON")))

    def capture(self) -> Waveform | None:
        with self._dropping_damage():
            surely_fresh = self._shoot()
            waveform = self._fetch()
        # One shot given twice would count as two pieces of evidence.
        previous, self._previous = self._previous, waveform
        repeated = previous is not None and np.array_equal(previous.volts, waveform.volts)
        return None if repeated and not surely_fresh else waveform

    def check(self) -> None:
        """It never switches the pulser on, but does check one that runs free."""
        if self.pulser.runs_free:
            self.capture()
        else:
            self._session.take_errors()

    def say_goodbye(self) -> None:
        self._panel.put_back(ScpiSession(self.link))

    def _take_over(self) -> None:
        with self._dropping_damage():
            if self._dialect.is_running():
                self._panel.put_back_later(":RUN")
            for header in self._dialect.changed_by_single:
                self._panel.remember(self._session, header)
            for mode in self._dialect.modes:
                self._panel.require(self._session, mode)

    def _find_step(self) -> tuple[str, str, str]:
        try:
            return self._session.find_step()
        except ValueError as error:
            raise self.fault(str(error)) from None

    def _dialect_of(self, maker: str, model: str) -> type[Dialect]:
        if self.settings.dialect != "auto":
            return DIALECTS[self.settings.dialect]
        for dialect in DIALECTS.values():
            if dialect.suits(maker, model):
                return dialect
        name = f"{maker[:40]} {model[:40]}"
        raise self.fault(f"{name!r} is unknown: set 'dialect' if it speaks {' or '.join(DIALECTS)}")

    def _shoot(self) -> bool:
        """False if the shot was over too soon to tell it from the one before."""
        dialect, runs_free = self._dialect, self.pulser.runs_free
        can_miss_arming = runs_free and isinstance(dialect, Rigol)
        dialect.start_single()
        arming_s = _STALE_STOP_S if can_miss_arming else _ARMING_S
        if not self._comes_true(lambda: dialect.is_armed(runs_free), arming_s):
            if can_miss_arming:
                return False
            raise self.fault("the scope does not arm, or triggers without the pulser")
        if self.settings.pulser_mode == "fire":
            with self.pulser.running():
                time.sleep(_FIRE_S)
            self._await_trigger()
        else:
            with self.pulser.running():
                self._await_trigger()
        return True

    def _await_trigger(self) -> None:
        if not self._comes_true(self._dialect.is_done, self.settings.trigger_wait_s):
            raise self.no_trigger()

    def _comes_true(self, condition: Callable[[], bool], within_s: float) -> bool:
        deadline = self.link.now_s() + within_s
        while True:
            last_look = self.link.now_s() > deadline
            if (holds := condition()) or last_look:
                return holds
            self.nap(_POLL_S)

    def _fetch(self) -> Waveform:
        (time_s, first), *others = map(self._trace, self.settings.channels[: self.plan.channels])
        # Channels can be deskewed, each with its own origin.
        volts = [first, *(np.interp(time_s, *trace) for trace in others)]
        return Waveform(time_s, np.array(volts))

    def _trace(self, channel: int) -> tuple[Reals, Reals]:
        preamble = self._describe(channel)
        delay_ns = self.settings.delay_ns
        delay_s = max(preamble.span_s[0], 0) if delay_ns is None else delay_ns * 1e-9
        indices = self._wanted(preamble, delay_s)
        data = self._dialect.fetch(preamble, indices)
        if self.settings.read_twice and self._dialect.fetch(preamble, indices) != data:
            raise ValueError("two readings of one block differ")
        codes = self._dialect.codes(data)
        if self._dialect.hole_code in codes:
            raise ValueError(f"the record of channel {channel} has holes")
        if codes.min() == self._dialect.lowest_code or codes.max() >= self._dialect.highest_code:
            raise self.fault(
                f"channel {channel} is clipped: raise its volts a division", ClippedError
            )
        return preamble.time_s(indices) - delay_s, self._dialect.volts(preamble, codes)

    def _wanted(self, preamble: Preamble, delay_s: float) -> range:
        plan, interval_s = self.plan, preamble.x_increment_s
        # The fault makes the daemon open the scope again, and the tag family judge the new rate.
        if interval_s > 1.01 * max(plan.interval_s, self._interval_at_open_s):
            raise self.fault(f"the scope samples only every {interval_s * 1e12:.3g} ps")
        first_s, last_s = due_s = plan.time_s[[0, -1]] + delay_s
        if np.ptp(due_s.clip(*preamble.span_s)) < _MIN_COVERED * (last_s - first_s):
            raise self.fault(
                f"the record misses the echo, due {first_s * 1e9:.3g} to {last_s * 1e9:.3g} ns "
                "after the trigger: set the scope's timebase, or delay_ns"
            )
        return preamble.indices(first_s, plan.samples * plan.interval_s, _SPARE_SAMPLES)

    def _describe(self, channel: int) -> Preamble:
        """The preamble is read until two agree: it may be a bare `+0`, or have lost a digit."""
        self._dialect.select(channel)
        if errors := self._session.take_errors():  # or the data would be another channel's
            raise ValueError(f"the scope refuses to give channel {channel}: {errors[0][:80]!r}")
        earlier = None
        for _ in range(_MAX_PREAMBLES):
            with suppress(ValueError):
                preamble = self._dialect.parse_preamble(self._session.ask(":WAVeform:PREamble?"))
                if preamble == earlier:
                    line = str(preamble.x_increment_s or self._session.ask(":WAV:XINC?"))
                    return replace(preamble, x_increment_s=codec.parse_interval_s(line))
                earlier = preamble
        raise ValueError(f"the scope gives no sound preamble for channel {channel}")
