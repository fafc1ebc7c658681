"""A shift's script as the instrument's firmware and the photo-eyes meet it."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast
from unittest.mock import patch

import numpy as np

from benchmarks.working_day.script import Script
from benchmarks.working_day.sites import SimulatedSite
from dsp.arrays import Reals
from dsp.errors import InputError
from dsp.uwb.family import UwbFamily
from edge.calibration.passages import from_recordings
from edge.calibration.stored import StoredCalibration
from firmware_sim.dock.body import Sighting
from firmware_sim.dock.faults import DOOR_FAULTS
from firmware_sim.dock.scene import DockScene
from firmware_sim.dock.stock import DockStock
from firmware_sim.faults import Faults
from firmware_sim.firmware import FIRMWARES
from firmware_sim.litevna import firmware as litevna
from firmware_sim.pins import PinBoard
from firmware_sim.pulson import scanning
from firmware_sim.stock import make_stock

_WORKED_AHEAD_S = 0.6  # a fault of the antennas comes and goes up to this late
_CALIBRATION_TRIES = 3


@contextmanager
def working_ahead() -> Iterator[None]:
    """The script is known beforehand, and a scene costs far less in large pieces."""
    with (
        patch.object(scanning, "_WORKED_AHEAD_S", _WORKED_AHEAD_S),
        patch.object(litevna, "_WORKED_AHEAD_S", _WORKED_AHEAD_S),
    ):
        yield


class ScriptedDock(DockScene):
    """One door, with its own cables, leak and room, and its instrument."""

    def __init__(self, site: SimulatedSite, family: UwbFamily, seed: int, folder: Path) -> None:
        self._site, self._pins = site, PinBoard(folder / "pins")
        self._firmware_type = FIRMWARES[site.driver]
        self.faults = Faults({**DOOR_FAULTS, **self._firmware_type.own_faults})
        stock = cast("DockStock", make_stock(family, seed, site.driver))
        super().__init__(stock, self._pins, {"unit": seed}, self.faults)
        self._noise = np.random.default_rng([seed, 1])
        self._pluggings = 0
        self.plug()

    def calibrate(self) -> StoredCalibration:
        """One that is refused is made again, as a person would."""
        for _ in range(_CALIBRATION_TRIES - 1):
            with suppress(InputError):
                return self._calibration()
        return self._calibration()

    def follow(self, script: Script) -> None:
        self._bodies, door = script.bodies, self.stock.door.settings
        self._edges_s = {
            pin: [time_s for span in script.beam_spans_s(pin) for time_s in span]
            for pin in (door.outer_pin, door.inner_pin)
        }

    def eyes(self, now_s: float) -> tuple[dict[int, bool], float]:
        """Whether each pin's beam is broken, and when the next of them changes."""
        passed = {pin: bisect_right(edges_s, now_s) for pin, edges_s in self._edges_s.items()}
        next_s = [s for pin, count in passed.items() for s in self._edges_s[pin][count : count + 1]]
        return {pin: count % 2 == 1 for pin, count in passed.items()}, min(next_s, default=math.inf)

    def plug(self) -> None:
        settings = self._firmware_type.settings_type.checked(self._site.firmware)
        self.firmware = self._firmware_type(settings, self, self.faults, self._pins, self._noise)
        self._pluggings += 1
        self.plugging: int | None = self._pluggings

    def unplug(self) -> None:
        self.plugging = None

    def _calibration(self) -> StoredCalibration:
        passages = [(one.tag_id, one) for one in self.stock.standards().values()]
        return from_recordings(self.stock.family, passages, self._site.calibration_range_m)

    def _sightings(self, time_s: Reals) -> list[Sighting]:
        first_s, last_s = float(time_s.min()), float(time_s.max())
        return [one for one, end_s in self._bodies if one[1] < last_s and end_s > first_s]
