"""`doctor`, with no daemon, listens to a simulated dock on the dock's own clock."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from dsp.uwb.live.hearing import Deafness
from edge.doctor import site
from firmware_sim.analogue.noise import complex_noise
from tests.edge.door.live_door import Dock, calibrated_reader


class NoisyDock(Dock):
    def capture(self):
        points, rng = super().capture(), self.stock.rng
        if self.driver == "pulson":
            noise = rng.normal(0, 0.01 * points.full_scale, points.counts.shape)
            return replace(points, counts=points.counts + noise.astype(points.counts.dtype))
        return replace(points, s21=points.s21 + complex_noise(rng, 0.015, points.s21.size))


def heard_by_doctor(dock):
    def monotonic():
        dock.now_s += 0.05
        return dock.now_s

    config = SimpleNamespace(tag=dock.stock.family, instrument=dock)
    with patch.multiple(
        site,
        time=SimpleNamespace(monotonic=monotonic),
        start_reading=lambda _: (None, calibrated_reader(dock.driver)),
    ):
        return site.Site.deafness(SimpleNamespace(config=config))


@pytest.mark.parametrize("driver", ["litevna", "pulson"])
def test_doctor_hears_a_dead_receiver_and_a_noisy_one(driver):
    dock = Dock(driver)
    assert heard_by_doctor(dock) is None
    dock.faults.arm("dead-receiver")
    assert heard_by_doctor(dock) == Deafness.DEAD
    assert heard_by_doctor(NoisyDock(driver)) == Deafness.NOISY
