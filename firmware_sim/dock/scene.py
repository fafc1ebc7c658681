"""The door in real time: each point is worked out for the moment at which it is measured."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from dsp.arrays import Complexes, Integers, Reals
from dsp.plan import SweepPlan
from dsp.settings import Settings
from firmware_sim.dock import radar
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.load import smooth_step
from firmware_sim.dock.passage import Passage
from firmware_sim.dock.tag import AirTag
from firmware_sim.dock.traffic import Traffic, Trip
from firmware_sim.noise import complex_noise
from firmware_sim.pins import PinBoard
from firmware_sim.scene import Scene
from firmware_sim.stock import Target
from firmware_sim.tags.uwb import UwbStock

_THING_SCATTERERS, _THING_SCATTERER_M, _THING_HALF_SIZE_M = 12, 10 ** (-30 / 20), 0.2
_SETTING_DOWN_S = 0.5


class Spot(Settings):
    range_m: float = Field(1.0, ge=0.15, le=20, description="From the antennas to its near side.")
    along_m: float = Field(0.5, ge=-20, le=20, description="How far inside the door it is.")


@dataclass(frozen=True, eq=False)
class _Thing:
    since_s: float
    scatterers_m: Reals
    lengths_m: Complexes


class DockScene(Scene):
    stock: UwbStock

    def __init__(self, stock: UwbStock, pins: PinBoard, door: Mapping[str, object]) -> None:
        stock.door = Door(DoorSettings.checked(door))
        super().__init__(stock)
        self._traffic = Traffic(stock.door.settings, pins)
        self._things: tuple[_Thing, ...] = ()
        self._rng = stock.rng.spawn(1)[0]  # the firmware's thread draws from this one

    def send_load(
        self, tags: Sequence[int | AirTag], *, wait_turn: bool = True, **run: object
    ) -> Trip:
        """Returns at once. `run` holds fields of `Run`; `stop_s=inf` halts until `move_on`."""
        load = self.stock.passage(tags, **run).load
        assert load
        return self._traffic.send(load, wait_turn)

    def move_on(self) -> None:
        """Loads that stand in the door go on their way."""
        self._traffic.move_on()

    def set_down(self, /, **spot: object) -> None:
        """Leave something the size of a crate near the antennas. `spot` holds fields of `Spot`."""
        where = Spot.checked(spot)
        rng, shape = self.stock.rng, (_THING_SCATTERERS, 3)
        middle_m = np.array([where.along_m, where.range_m + _THING_HALF_SIZE_M, 0])
        scatterers_m = middle_m + rng.uniform(-_THING_HALF_SIZE_M, _THING_HALF_SIZE_M, shape)
        lengths_m = complex_noise(rng, _THING_SCATTERER_M, _THING_SCATTERERS)
        self._things += (_Thing(time.monotonic(), scatterers_m, lengths_m),)

    def place(self, target: Target) -> None:
        """A tag goes by on its load. "empty" takes away what was set down, and ends all halts."""
        assert isinstance(target, Passage)
        if target.load:
            self._traffic.send(target.load, wait_turn=True)
        else:
            self._things = ()
            self.move_on()

    def transmission(
        self, plan: SweepPlan, index: Integers, time_s: Reals, source_level: float
    ) -> Complexes:
        frequency_hz, door = plan.frequency_hz[index], self.stock.door
        echo, shadow = np.zeros(index.size, complex), np.zeros(index.size)
        for trip in self._traffic.trips:
            own_echo, own_shadow = trip.load.effect(plan, index, time_s - trip.start_s)
            echo, shadow = echo + own_echo, np.maximum(shadow, own_shadow)
        for thing in self._things:
            still = np.zeros((index.size, 3))
            seen = smooth_step((time_s - thing.since_s) / _SETTING_DOWN_S) * (1 - shadow)
            echo += seen * radar.cloud_echo(
                frequency_hz, still, thing.scatterers_m, thing.lengths_m
            )
        s21 = door.s21(plan, index, time_s, echo, shadow, source_level)
        return s21 + door.wifi(frequency_hz, self._rng) / source_level

    def close(self) -> None:
        self._traffic.close()
