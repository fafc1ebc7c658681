"""What lies between the scene and a sampler's converter: pulser, cables, jitter and noise."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from dsp.arrays import Reals
from dsp.capture import Waveform, require_kind
from dsp.plan import WaveformPlan
from firmware_sim.faults import Faults
from firmware_sim.firmware import FirmwareSettings
from firmware_sim.pins import PinBoard
from firmware_sim.scene import Scene

SAMPLER_FAULTS: Mapping[str, str] = {
    "no-trigger": "the pulser is dead, until mended",
    "clipping": "the signal is thirty times too large, until mended",
}
_OVERDRIVE = 30


class SamplerSettings(FirmwareSettings):
    pulser_pin: int | None = Field(
        None, ge=0, le=27, description="The pulser obeys this pin. Left out, it runs free."
    )
    pulser_mode: Literal["switch", "fire"] = Field(
        "switch", description="It runs while the pin is high, or fires once as the pin rises."
    )
    noise_mv: float = Field(2, ge=0, le=1000, description="On each sample, rms.")
    jitter_ps: float = Field(0.5, ge=0, le=1000, description="Of each trigger, rms.")
    unit: int = Field(1, ge=0, lt=10**6, description="The serial number.")


class SamplerBench:
    def __init__(
        self, settings: SamplerSettings, scene: Scene, faults: Faults, pins: PinBoard
    ) -> None:
        self._settings = settings
        self._scene = scene
        self._faults = faults
        self._pins = pins
        self._rises = 0

    @property
    def is_pulsing(self) -> bool:
        """Whether there is a steady train of pulses."""
        pin = self._settings.pulser_pin
        on = pin is None or (self._settings.pulser_mode == "switch" and self._pins.level(pin))
        return on and not self._faults.holds("no-trigger")

    def has_fired(self) -> bool:
        """Whether any pulse has come since this was last asked."""
        pin, before = self._settings.pulser_pin, self._rises
        self._rises = 0 if pin is None else self._pins.rises(pin)
        return self.is_pulsing or (self._rises > before and not self._faults.holds("no-trigger"))

    def volts(self, grid: WaveformPlan, time_s: Reals) -> Reals:
        """Noiseless, (channels, times), drawn from `grid`. Inputs with no probe are quiet."""
        truth = require_kind(self._scene.capture(grid), Waveform)
        volts = np.zeros((grid.channels, time_s.size))
        for channel, probe in enumerate(truth.volts[: grid.channels]):
            volts[channel] = np.interp(time_s, truth.time_s, probe, left=0, right=0)
        return volts * (_OVERDRIVE if self._faults.holds("clipping") else 1)
