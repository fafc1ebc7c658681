"""A simulated dock, through the real acquisition, beams, decoder and passages, on its own clock."""

import queue
from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from dsp.capture import RadarScans, Stream
from dsp.family import make_family
from dsp.plan import Reach
from dsp.uwb.family import USUAL_PLAN, USUAL_RADAR_PLAN
from edge.clock import Stamp
from edge.config.sections import LightsSection, TriggerSection
from edge.door import acquisition, segmenting
from edge.door.beams import Beams
from edge.door.lights import Lights
from edge.door.passages import Passages
from edge.door.read_loop import ReadLoop
from edge.events import Envelope, Event
from edge.status import Status
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB, s21_noise
from firmware_sim.dock.body import unhidden
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.parked import Parked, Spot
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.receiver import take_scans
from firmware_sim.stock import make_stock

EYES = TriggerSection(mode="beam", outer_pin=1, inner_pin=2, debounce_s=0)
NO_EYES = TriggerSection()
PALLET = {"carrier": "conveyor", "load": "cartons", "range_m": 0.4, "speed_m_s": 1.0}
_STEP_S, _POINT_S, _RADIO = 0.05, 1 / 500, Radio(USUAL_RADAR_PLAN)


def stock_for(driver, seed):
    return make_stock(make_family("uwb", {"format": 2} if driver == "pulson" else {}), seed, driver)


@cache
def calibrated_reader(driver):
    stock = stock_for(driver, 2)
    return stock.family.reader(None, stock.standards())


class Dock:
    """The scene, and an instrument that looks at it for as long as it is asked to."""

    lost_points = 0
    reach = Reach(RadarScans)

    def __init__(self, driver, seed=1, **door):
        self.driver, self.stock = driver, stock_for(driver, seed)
        self.stock.door = Door(DoorSettings(**door))
        self.faults = self.stock.door.faults
        self.now_s = self.started_s = self._taken_s = 1000.0
        self.loads, self.parked = [], []

    def send(self, tags, after_s=0.0, **run):
        load = self.stock.passage(tags, **run).load
        self.loads.append((load, self.now_s + after_s))
        return load

    def set_down(self, tag=None, **spot):
        tag = None if tag is None else self.stock.air_tag(tag)
        self.parked.append((Parked(Spot(**spot), tag, self.stock.rng), self.now_s))

    def blocked(self):
        return {
            side: any(load.blocks(eye_m, self.now_s - start_s) for load, start_s in self.loads)
            for side, eye_m in {"outer": -0.5, "inner": 0.5}.items()
        }

    def capture(self):
        period_s = _RADIO.period_s if self.driver == "pulson" else _POINT_S
        from_s, self._taken_s = max(self._taken_s, self.now_s - 1.5 * _STEP_S), self.now_s
        count = np.arange(int(from_s / period_s), int(self.now_s / period_s))
        if not count.size:
            return None
        time_s, door, rng = count * period_s, self.stock.door, self.stock.rng
        moving = [
            (load, at_s)
            for load, at_s in self.loads
            if 0 < self.now_s - at_s < load.track.duration_s + 1
        ]
        scene = moving + self.parked
        if self.driver == "pulson":
            counts = take_scans(door, _RADIO, scene, time_s, self.started_s, rng)
            return RadarScans(time_s, counts, _RADIO.plan.start_ps, _RADIO.plan.integration_index)
        index = count % USUAL_PLAN.points
        echo, shadow = np.zeros(count.size, complex), np.zeros(count.size)
        for body, start_s in scene:
            own_echo, own_shadow = body.effect(USUAL_PLAN, index, time_s - start_s)
            echo += own_echo * unhidden(body, start_s, time_s, scene)
            shadow = np.maximum(shadow, own_shadow)
        hz = USUAL_PLAN.frequency_hz[index]
        noise = s21_noise(rng, hz, USUAL_S21_NOISE_DB) + door.wifi(hz, rng)
        return Stream(time_s, hz, door.s21(USUAL_PLAN, index, time_s, echo, shadow) + noise)

    def check(self):
        """It is always there."""

    rest = close = check


class LiveDoor(Dock):
    def __init__(self, driver, trigger=EYES, max_range_m=float("inf"), seed=1, **door):
        super().__init__(driver, seed, **door)
        self.trigger, self.max_range_m, self.events = trigger, max_range_m, []
        self.start()

    def start(self):
        self.status, self.started_s = Status("door-7", "uwb"), self.now_s
        config = SimpleNamespace(
            tag=make_family("uwb", {}),
            instrument=self,
            trigger=self.trigger,
            commands=SimpleNamespace(read_s=1.0),
        )
        self.acquisition = acquisition.Acquisition(config, self.status)
        self.acquisition.steps = queue.Queue()
        self.beams = Beams(self.trigger, any(self.blocked().values()))
        outbox = SimpleNamespace(take_orphans=list, record=self._record)
        passages = Passages(Envelope("door-7", "uwb"), 1.5, self.trigger.repeat_s)
        lights = Lights(LightsSection(), self.status)
        self.loop = ReadLoop(passages, Event, outbox, lights, self.status)

    def run(self, seconds):
        with self._on_our_clock():
            for _ in range(round(seconds / _STEP_S)):
                for _ in range(2):
                    self.now_s += _STEP_S / 2
                    for signal in (
                        self.beams.update(self.blocked(), self.now_s) if self.trigger.eyes else ()
                    ):
                        self.acquisition.signal(signal)
                self.acquisition._turn()
                self._take_steps()

    def run_out(self, more_s=1.0):
        """Until every load has gone."""
        self.run(
            max(at_s + load.track.duration_s for load, at_s in self.loads) - self.now_s + more_s
        )

    def stop(self):
        with self._on_our_clock():
            self.acquisition.stop()
            self.acquisition.run()
            self._take_steps()

    @property
    def outcomes(self):
        return [
            (event["id"] or event["reason"], *event.get("ids", [event["direction"]]))
            for event in self.events
        ]

    @property
    def read_ids(self):
        return [int(event["id"]) for event in self.events if event["type"] == "read"]

    def _take_steps(self):
        while not self.acquisition.steps.empty():
            self.loop.take(self.acquisition.steps.get())

    def _record(self, events, held):
        self.events += [event.payload for event in events]

    @contextmanager
    def _on_our_clock(self):
        def stamp_now():
            return Stamp("2026-01-01T00:00:00.000Z", True, "", self.now_s)

        reader = calibrated_reader(self.driver)
        reader.max_range_m = self.max_range_m
        with (
            patch.object(segmenting, "stamp_now", stamp_now),
            patch.multiple(
                acquisition,
                time=SimpleNamespace(monotonic=lambda: self.now_s),
                stamp_now=stamp_now,
                start_reading=lambda _: (SimpleNamespace(model=self.driver), reader),
                _TICK_S=0,
            ),
        ):
            yield


def settled(driver, trigger=EYES, **more):
    door = LiveDoor(driver, trigger, **more)
    door.run(2)
    assert door.status.health("instrument") == "ok"
    return door
