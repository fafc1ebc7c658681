"""How the radar is set, and the time that its scans take. The figures are from real recordings."""

from dataclasses import dataclass

import numpy as np

from dsp.arrays import Reals
from dsp.capture import RadarScans
from dsp.plan import RadarPlan

_PULSE_S = (0.844e-6, 0.803e-6)  # on code channels 0 and 6; those between are assumed
_BETWEEN_SCANS_S = 0.83e-3
_GAIN_STEP_DB = 0.3  # assumed


@dataclass(frozen=True)
class Radio:
    plan: RadarPlan
    transmit_gain: int = 0
    code_channel: int = 0

    @property
    def pulses(self) -> int:
        """How many pulses are summed in each sample."""
        return 1 << self.plan.integration_index

    @property
    def amplitude(self) -> float:
        """The pulse's amplitude, against that at the least gain."""
        return 10 ** (_GAIN_STEP_DB * self.transmit_gain / 20)

    @property
    def period_s(self) -> float:
        return self._blocks * self._block_s + _BETWEEN_SCANS_S

    @property
    def block_times_s(self) -> Reals:
        """The middle of each block, from the start of its scan."""
        return (np.arange(self._blocks, dtype=float) + 0.5) * self._block_s

    @property
    def _blocks(self) -> int:
        return self.plan.samples // RadarScans.BLOCK_SAMPLES

    @property
    def _block_s(self) -> float:
        return self.pulses * (_PULSE_S[0] + (_PULSE_S[1] - _PULSE_S[0]) * self.code_channel / 6)
