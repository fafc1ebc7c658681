"""How a tag is lit and observed."""

import math
from dataclasses import dataclass

from dsp.groove.code import PAIR_GAPS


@dataclass(frozen=True)
class Setup:
    grooves: int = 2
    sensor: tuple[float, float] | None = None  # x and z; None is a probe on each groove
    angle_deg: float = 0.0

    @property
    def channels(self) -> int:
        return 1 if self.sensor else self.grooves

    @property
    def slant(self) -> float:
        """How much later the pulse arrives for each width along the tag."""
        return math.sin(math.radians(self.angle_deg))

    @property
    def longest_tag(self) -> int:
        return PAIR_GAPS[-1] * (self.grooves - 1)

    def flight(self, position: float = 0.0) -> float:
        """From a groove to the sensor."""
        return math.hypot(self.sensor[0] - position, self.sensor[1]) if self.sensor else 0.0
