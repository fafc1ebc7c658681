"""Short/open/load (SOL) correction of a one-port VNA: the three-term error model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Sweep, require_kind
from dsp.errors import InputError

STANDARD_REFLECTIONS = {"short": -1, "open": 1, "load": 0}  # taken as ideal
# A passive port has a source match under 1. The same standard taken twice gives 1 or more, and
# so does a load swapped with either of the others.
_MAX_SOURCE_MATCH = 0.8


def one_port_steps(device: str) -> dict[str, str]:
    """What to tell the person who calibrates the port for this device."""
    names = {"short": "SHORT standard", "open": "OPEN standard", "load": "50 ohm LOAD"}
    return {step: f"Put the {name} where the {device} will connect" for step, name in names.items()}


ONE_PORT_STEPS = one_port_steps("tag")


def require_same_grid(frequency_hz: Reals, calibrated_hz: Reals) -> None:
    if frequency_hz.shape != calibrated_hz.shape or not np.allclose(
        frequency_hz, calibrated_hz, rtol=1e-9, atol=1.0
    ):
        raise InputError("the sweep is not on the grid that was calibrated")


@dataclass(frozen=True, eq=False)
class OnePort:
    """measured = directivity + tracking * true / (1 - source_match * true)"""

    frequency_hz: Reals
    directivity: Complexes
    source_match: Complexes
    tracking: Complexes

    @classmethod
    def from_standards(cls, standards: Mapping[str, Capture]) -> Self:
        short, open_, load = (require_kind(standards[step], Sweep) for step in ONE_PORT_STEPS)
        for standard in (short, open_):
            require_same_grid(standard.frequency_hz, load.frequency_hz)
        # The load reads the directivity. Less that, the open reads tracking / (1 - source_match)
        # and the short -tracking / (1 + source_match).
        from_short, from_open = short.s11 - load.s11, open_.s11 - load.s11
        total, difference = from_open + from_short, from_open - from_short
        if not difference.all() or np.median(np.abs(total / difference)) > _MAX_SOURCE_MATCH:
            raise InputError(
                "the short, open and load readings do not fit together: "
                "one standard was taken twice, out of order or loose"
            )
        source_match = total / difference
        return cls(load.frequency_hz, load.s11, source_match, from_open * (1 - source_match))

    def correct(self, sweep: Sweep) -> Sweep:
        require_same_grid(sweep.frequency_hz, self.frequency_hz)
        offset = sweep.s11 - self.directivity
        return Sweep(sweep.frequency_hz, offset / (self.tracking + self.source_match * offset))
