"""The real driver streaming from the simulated firmware, on a pseudo-terminal.

The scene here gives, as each point's S21, the moment and the frequency at which it was measured.
"""

import time

import numpy as np
import pytest

from drivers.instrument import InstrumentError
from drivers.litevna.driver import LiteVna, LiteVnaSettings
from dsp.capture import Stream
from dsp.family import make_family
from dsp.plan import StreamPlan
from dsp.uwb.family import USUAL_PLAN
from firmware_sim.simulator import Simulator

QUICK = {"model": "litevna-67", "s21_noise_db": -200, "regain_share": 0}


class Bench:
    def __init__(self, simulator, plan):
        self.simulator, self.plan = simulator, plan
        self.since_s = time.monotonic()
        simulator.scene.transmission = lambda plan, index, time_s, level: (
            (time_s - self.since_s) / 100 + 1j * plan.frequency_hz[index] / 1e10
        )
        self.vna = LiteVna(LiteVnaSettings(port=str(simulator.link)))
        self.vna.open()
        self.vna.configure(plan)

    def measured_s(self, stream):
        return self.since_s + 100 * stream.s21.real

    def take(self, seconds):
        """Until points have come that were measured that long from now."""
        parts, until_s = [], time.monotonic() + seconds
        while not parts or self.measured_s(parts[-1])[-1] < until_s:
            assert time.monotonic() < until_s + 30
            if (part := self.vna.capture()) is not None:
                parts.append(part)
        return parts

    def require_true(self, parts):
        """Gives the number of points missing between them."""
        stream = Stream.joined(parts)
        np.testing.assert_allclose(stream.s21.imag * 1e10, stream.frequency_hz, atol=1e3)
        assert (np.diff(stream.time_s) > 0).all()
        error_s = stream.time_s - self.measured_s(stream)
        assert np.abs(error_s).max() < 0.03  # under half a sweep, however busy this machine is
        missing = 0
        for frequency_hz in self.plan.frequency_hz:
            own_s = self.measured_s(stream)[stream.frequency_hz == frequency_hz]
            missing += round(np.ptp(own_s) / np.diff(own_s).min()) + 1 - own_s.size
        return missing

    def require_no_gap_across(self, interruption):
        """A loaded machine may lose points of its own, so one clean try in five is enough."""
        parts = []
        for _ in range(5):
            around = self.take(0.2)
            interruption()
            around += self.take(0.3)
            parts += around
            assert self.require_true(parts) == self.vna.lost_points
            if not self.require_true(around):
                return
        pytest.fail("points were lost at every try")


@pytest.fixture
def bench(tmp_path, request):
    settings = {**QUICK, **getattr(request, "param", {})}
    plan = settings.pop("plan", USUAL_PLAN)
    with Simulator("litevna", make_family("line", {}), tmp_path / "vna", settings, 1) as simulator:
        bench = Bench(simulator, plan)
        yield bench
        bench.vna.close()


@pytest.mark.parametrize(
    "bench",
    [
        {"sweep_pause_ms": 15, "band_pause_ms": 5},
        {"model": "v2-early", "points_per_s": 700, "plan": StreamPlan(10**9, 10**7, 51)},
    ],
    indirect=True,
)
def test_the_stream_has_no_gap_although_the_host_is_busy(bench):
    bench.require_no_gap_across(lambda: time.sleep(0.25))


def test_damage_and_overflow_are_counted_and_later_times_stay_true(bench):
    parts = bench.take(0.2)
    for fault in ["garble", "lost-bytes", "index-gap", "short-read"]:
        bench.simulator.faults.arm(fault)
        parts += bench.take(0.15)
    assert bench.vna.lost_points > 7  # the gap in the indices alone is 7
    time.sleep(1)
    parts += bench.take(0.4)
    assert bench.require_true(parts) == bench.vna.lost_points > 300


def test_it_rests_on_one_tone_at_least_power_and_resumes_with_nothing_stale(bench):
    scene, vna = bench.simulator.scene, bench.vna
    for _ in range(2):
        vna.rest()
        swept_s = scene.swept_s
        vna.check()
        assert (scene.emission.plan.frequency_hz.tolist(), scene.emission.power_db) == ([5.8e9], -6)
        assert scene.swept_s == swept_s
        resumed_s = time.monotonic()
        parts = bench.take(0.3)
        assert bench.measured_s(parts[0])[0] > resumed_s
        bench.require_true(parts)
        assert (scene.emission.plan.points, scene.emission.power_db) == (71, 0)


def test_a_rest_is_called_off_with_no_gap_once_points_are_wanted(bench):
    def begin_to_rest():
        bench.vna.is_wanted = iter([False, False, True]).__next__
        bench.vna.rest()
        assert bench.simulator.scene.emission.plan.points == 71

    bench.require_no_gap_across(begin_to_rest)


def test_closing_parks_it_below_the_antennas_band_and_no_byte_was_too_many_for_it(bench):
    for _ in range(2):
        bench.simulator.faults.arm("garble")  # so that a fence joins the queued reads
        bench.take(0.3)
        bench.vna.rest()
    bench.take(0.1)
    bench.vna.close()
    assert bench.simulator.scene.emission.plan.frequency_hz.tolist() == [13.56e6]
    assert bench.simulator.firmware.dropped_input_bytes == 0


@pytest.mark.parametrize(
    ("fault", "cause"), [("half-hung", "switch it off and on"), ("all-zero", "reads zero")]
)
def test_a_stream_that_fails_is_named_whether_it_runs_or_rests(bench, fault, cause):
    bench.simulator.faults.arm(fault)
    with pytest.raises(InstrumentError, match=cause):
        bench.take(5)
    with pytest.raises(InstrumentError, match=cause):
        bench.vna.check()


def test_a_passing_tag_reaches_the_host_as_the_scene_had_it(tmp_path):
    family, door = make_family("uwb", {}), {"wifi_share": 0}
    with Simulator("litevna", family, tmp_path / "vna", QUICK, 1, door=door) as simulator:
        vna, parts = LiteVna(LiteVnaSettings(port=str(simulator.link))), []
        vna.configure(family.plan(vna.open().reach))
        trip = simulator.scene.send_load([5], load="none", speed_m_s=2)
        while not parts or parts[-1].time_s[-1] < trip.end_s:
            parts += [part] if (part := vna.capture()) is not None else []
        vna.close()
    stream = Stream.joined(parts)
    index = USUAL_PLAN.frequency_hz.searchsorted(stream.frequency_hz)
    empty = simulator.scene.transmission(USUAL_PLAN, index, stream.time_s, 1.0)
    power = np.abs(stream.s21 - empty) ** 2
    assert power.max() > 1e-4
    assert np.average(stream.time_s, weights=power) == pytest.approx(trip.passing_s[0], abs=0.06)
