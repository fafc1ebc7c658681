"""The door in real time: each point is worked out for the moment at which it is measured."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from dsp.arrays import Complexes, Counts, Integers, Reals
from dsp.plan import SweepPlan
from firmware_sim.dock.body import Sighting, unhidden
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.parked import Parked, Spot
from firmware_sim.dock.passage import PassageTarget
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.receiver import take_scans
from firmware_sim.dock.stock import DockStock
from firmware_sim.dock.tag import AirTag
from firmware_sim.dock.traffic import Traffic, Trip
from firmware_sim.faults import Faults
from firmware_sim.pins import PinBoard
from firmware_sim.scene import Scene
from firmware_sim.stock import Target


class DockScene(Scene):
    stock: DockStock

    def __init__(
        self,
        stock: DockStock,
        pins: PinBoard,
        door: Mapping[str, object],
        faults: Faults | None = None,
    ) -> None:
        stock.door = Door(DoorSettings.checked(door), faults)
        super().__init__(stock)
        self._traffic = Traffic(stock.door.settings, pins)
        self._parked: tuple[Sighting, ...] = ()
        self._rng = stock.rng.spawn(1)[0]  # the firmware's thread draws from this one

    def send_load(
        self, tags: Sequence[int | AirTag], *, wait_turn: bool = True, **run: object
    ) -> Trip:
        """Returns at once. `run` holds fields of `Run`; `stop_s=inf` halts until `move_on`."""
        return self._send(tags, run, wait_turn)

    def send_person(self, /, **run: object) -> Trip:
        """Someone with no tag walks through the eyes, whatever else is passing."""
        return self._send([], {**run, "carrier": "person"}, wait_turn=False)

    def move_on(self) -> None:
        """Loads that stand in the door go on their way."""
        self._traffic.move_on()

    def set_down(self, /, **spot: object) -> None:
        """Leave something the size of a crate near the antennas. `spot` holds fields of `Spot`."""
        where = Spot.checked(spot)
        tag = None if where.tag is None else self.stock.air_tag(where.tag)
        self._parked += ((Parked(where, tag, self.stock.rng), time.monotonic()),)

    def place(self, target: Target) -> None:
        """A tag goes by on its load. "empty" takes away what was set down, and ends all halts."""
        assert isinstance(target, PassageTarget)
        if target.load:
            self._traffic.send(target.load, wait_turn=True)
        else:
            self._parked = ()
            self.move_on()

    def transmission(
        self, plan: SweepPlan, index: Integers, time_s: Reals, source_level: float
    ) -> Complexes:
        frequency_hz, door = plan.frequency_hz[index], self.stock.door
        echo, shadow = np.zeros(index.size, complex), np.zeros(index.size)
        scene = self._sightings(time_s)
        for body, start_s in scene:
            own_echo, own_shadow = body.effect(plan, index, time_s - start_s)
            echo += own_echo * unhidden(body, start_s, time_s, scene)
            shadow = np.maximum(shadow, own_shadow)
        s21 = door.s21(plan, index, time_s, echo, shadow, source_level)
        return s21 + door.wifi(frequency_hz, self._rng) / source_level

    def scans(self, radio: Radio, time_s: Reals, started_s: float) -> Counts:
        """The scans that begin at these times, from a radar that has scanned since `started_s`."""
        scene = self._sightings(time_s)
        return take_scans(self.stock.door, radio, scene, time_s, started_s, self._rng)

    def close(self) -> None:
        self._traffic.close()

    def _send(
        self, tags: Sequence[int | AirTag], run: Mapping[str, object], wait_turn: bool
    ) -> Trip:
        load = self.stock.passage(tags, **run).load
        assert load
        return self._traffic.send(load, wait_turn)

    def _sightings(self, time_s: Reals) -> list[Sighting]:
        first_s, last_s = time_s.min(), time_s.max()
        trips = (one for one in self._traffic.trips if one.start_s < last_s and one.end_s > first_s)
        return [*((trip.load, trip.start_s) for trip in trips), *self._parked]
