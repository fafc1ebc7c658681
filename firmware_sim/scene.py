"""What stands before the instrument just now. Any thread may change it."""

from typing import Any

from dsp.capture import Capture
from dsp.errors import InputError
from dsp.plan import Plan
from dsp.settings import suggestion
from firmware_sim.stock import Stock, Target


class Scene:
    def __init__(self, stock: Stock[Any]) -> None:
        self.stock = stock
        self._props = stock.props()
        self._target = self._props["empty"]
        self._seen: tuple[Target, Plan, Capture] | None = None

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
