"""Short/open/load correction of a one-port VNA, the standards taken as -1, +1 and 0."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from dsp.arrays import Complexes, Reals
from dsp.capture import Capture, Sweep, require_kind
from dsp.errors import InputError

ONE_PORT_STEPS = {
    "short": "Put the SHORT standard where the tag will connect",
    "open": "Put the OPEN standard where the tag will connect",
    "load": "Put the 50 ohm LOAD where the tag will connect",
}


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
        from_short, from_open = short.s11 - load.s11, open_.s11 - load.s11
        spread = from_open - from_short
        # A passive port has a source match under 1. The same standard taken twice gives 1 or
        # more, and so does a load swapped with either of the others.
        if not spread.all() or np.median(np.abs((from_open + from_short) / spread)) > 0.8:
            raise InputError(
                "the short, open and load readings do not fit together: "
                "one standard was taken twice, out of order or loose"
            )
        source_match = (from_open + from_short) / spread
        return cls(load.frequency_hz, load.s11, source_match, from_open * (1 - source_match))

    def correct(self, sweep: Sweep) -> Sweep:
        require_same_grid(sweep.frequency_hz, self.frequency_hz)
        offset = sweep.s11 - self.directivity
        return Sweep(sweep.frequency_hz, offset / (self.tracking + self.source_match * offset))
