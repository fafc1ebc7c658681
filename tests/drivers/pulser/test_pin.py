"""The pulser's pin is on during a capture, and off at every other time, even after kill -9."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.instrument import InstrumentError
from drivers.pulser.instrument import NoTriggerError
from firmware_sim.pins import FAULT_VARIABLE, PinBoard
from tests.drivers.pulser.bench import PIN, benches, error_v, start
from tests.support import ROOT, wait_for

both_samplers = pytest.mark.parametrize("driver", ["gigawave", "scpi-scope"])
HOLD_ON = f"""
import time
from drivers.pulser.pin import Pulser
pulser = Pulser({PIN})
pulser.open()
with pulser.running():
    print(flush=True)
    time.sleep(60)
"""


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with benches(tmp_path, monkeypatch) as make:
        yield make


def children(pid):
    return {int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()}


@pytest.mark.parametrize(
    ("driver", "dialect", "mode"),
    [
        ("gigawave", {}, {}),
        ("scpi-scope", {"dialect": "keysight"}, {"pulser_mode": "switch"}),
        ("scpi-scope", {"dialect": "keysight"}, {"pulser_mode": "fire"}),
        ("scpi-scope", {"dialect": "rigol"}, {"pulser_mode": "switch"}),
        ("scpi-scope", {"dialect": "rigol"}, {"pulser_mode": "fire"}),
    ],
)
def test_only_a_capture_raises_the_pin(bench, driver, dialect, mode):
    keys = {"pulser_pin": PIN, **mode}
    simulator, sampler = bench(driver, {**keys, **dialect}, **keys)
    assert sampler.settings.pins == {"pulser_pin": PIN}
    start(sampler)
    sampler.check()
    assert simulator.pins.rises(PIN) == 0
    for shots in (1, 2):
        assert error_v(sampler.capture()) < 0.015
        sampler.rest()
        sampler.check()
        assert (simulator.pins.rises(PIN), simulator.pins.level(PIN)) == (shots, False)


@pytest.mark.parametrize(
    ("driver", "keys"), [("gigawave", {}), ("scpi-scope", {"trigger_wait_s": 0.1})]
)
def test_a_pulser_on_another_pin_does_not_fire(bench, driver, keys):
    simulator, sampler = bench(driver, {"pulser_pin": PIN + 1}, pulser_pin=PIN, **keys)
    start(sampler)
    with pytest.raises(NoTriggerError, match=f"GPIO {PIN}"):
        sampler.capture()
    assert (simulator.pins.rises(PIN), simulator.pins.level(PIN)) == (1, False)


@both_samplers
def test_an_abandoned_capture_leaves_the_pin_off(bench, driver):
    simulator, sampler = bench(driver, {"pulser_pin": PIN}, pulser_pin=PIN)

    def stop_once_on():
        if simulator.pins.level(PIN):
            raise KeyboardInterrupt

    sampler.on_progress = stop_once_on
    start(sampler)
    with pytest.raises(KeyboardInterrupt):
        sampler.capture()
    assert not simulator.pins.level(PIN)


@both_samplers
def test_opening_drives_the_pin_off_even_with_no_sampler(bench, driver):
    simulator, sampler = bench(driver, pulser_pin=PIN)
    simulator.pins.drive(PIN, True)
    simulator.unplug()
    with pytest.raises(InstrumentError, match="no such port"):
        sampler.open()
    assert not simulator.pins.level(PIN)


@pytest.mark.parametrize(("fault", "cause"), [("not-a-pi", "no Raspberry Pi"), ("no-gpio", "Pi 5")])
def test_gpio_trouble_is_an_instrument_error(bench, monkeypatch, fault, cause):
    monkeypatch.setenv(FAULT_VARIABLE, fault)
    with pytest.raises(InstrumentError, match=cause):
        bench("gigawave", pulser_pin=PIN)[1].open()


def test_a_dead_guardian_is_replaced_and_none_outlives_closing(bench):
    others = children(os.getpid())
    _, sampler = bench("scpi-scope", pulser_pin=PIN)
    start(sampler)
    sampler.capture()
    [first] = children(os.getpid()) - others
    os.kill(first, signal.SIGKILL)
    os.waitid(os.P_PID, first, os.WEXITED | os.WNOWAIT)
    sampler.capture()
    [second] = children(os.getpid()) - others
    assert second != first
    sampler.close()
    assert children(os.getpid()) <= others


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
def test_the_pin_goes_off_after_kill_9(tmp_path, kill):
    pins = PinBoard(tmp_path)
    with subprocess.Popen(
        [sys.executable, "-c", HOLD_ON],
        stdout=subprocess.PIPE,
        env={**os.environ, **pins.environment()},
        cwd=ROOT,
        start_new_session=True,
    ) as daemon:
        daemon.stdout.readline()
        was_on = pins.level(PIN)
        kill(daemon.pid, signal.SIGKILL)
    assert was_on
    wait_for(lambda: not pins.level(PIN), "the pin to go off")
