"""What stands before the instrument just now. Any thread may change it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dsp.arrays import Complexes, Integers, Reals
from dsp.capture import Capture
from dsp.errors import InputError
from dsp.plan import Plan, SweepPlan
from dsp.settings import suggestion
from firmware_sim.stock import Stock, Target


@dataclass(frozen=True)
class Emission:
    """What an analyser sends out. A plan of one point is a steady tone."""

    plan: SweepPlan
    power_db: float  # against its maximum


class Scene:
    def __init__(self, stock: Stock[Any]) -> None:
        self.stock = stock
        self._props = stock.props()
        self._target = self._props["empty"]
        self._seen: tuple[Target, Plan, Capture] | None = None
        # The LiteVNA keeps these up, for whoever wants to know what the door radiates.
        self.emission: Emission | None = None
        self.swept_s = 0.0

    def place(self, target: Target) -> None:
        self._target = target

    def place_tag(self, tag_id: int) -> None:
        self.place(self.stock.tag(tag_id))

    def place_prop(self, name: str) -> None:
        if name not in self._props:
            raise InputError(f"nothing called {name!r} ({suggestion(name, self._props)})")
        self.place(self._props[name])

    def capture(self, plan: Plan) -> Capture:
        """The noiseless truth. Cheap to ask again while the scene and the plan stay the same."""
        target = self._target
        if self._seen is None or self._seen[:2] != (target, plan):
            self._seen = (target, plan, target(plan))
        return self._seen[2]

    def transmission(
        self, plan: SweepPlan, index: Integers, time_s: Reals, source_level: float
    ) -> Complexes:
        """S21 at these points of the sweep, each at its own time. Here port 2 is not connected."""
        return np.zeros(index.size, complex)

    def close(self) -> None:
        """Whatever moves by itself stops."""
