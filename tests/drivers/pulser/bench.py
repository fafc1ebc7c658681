"""A known echo before a simulated sampler, with simulated pins in this process."""

import sys
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from drivers.instrument import INSTRUMENTS
from dsp.capture import Waveform
from dsp.family import make_family
from dsp.plan import WaveformPlan
from firmware_sim.simulator import Simulator

PIN = 17
PLAN = WaveformPlan(100e-12, 10, 2, -0.2e-9)


def echo_v(time_s):
    bump = np.exp(-(((time_s - 0.3e-9) / 0.15e-9) ** 2))
    return np.array([0.25 * bump, -0.1 * bump * np.sin(time_s / 0.1e-9)])


def echo(plan):
    return Waveform(plan.time_s, echo_v(plan.time_s))


def error_v(waveform):
    """The worst sample's, of a capture that must cover the plan."""
    assert waveform.time_s[0] <= PLAN.time_s[0]
    assert waveform.time_s[-1] >= PLAN.time_s[-1]
    return abs(waveform.volts - echo_v(waveform.time_s)).max()


def simulate(driver, folder, tcp_port=None, **firmware):
    settings = {"hurry": True, **firmware}
    simulator = Simulator(driver, make_family("groove", {}), folder / "port", settings, 1, tcp_port)
    simulator.scene.place(echo)
    return simulator


def start(instrument, plan=PLAN):
    identity = instrument.open()
    instrument.configure(plan)
    return identity


def forget_gpio():
    for name in ("RPi", "RPi.GPIO"):  # it binds to one board as it is imported
        sys.modules.pop(name, None)


def use_board(board, monkeypatch):
    forget_gpio()
    variables = board.environment()
    monkeypatch.syspath_prepend(variables.pop("PYTHONPATH").split(":")[0])
    for name, value in variables.items():
        monkeypatch.setenv(name, value)


@contextmanager
def benches(folder, monkeypatch):
    """Gives a maker of (simulator, driver not yet opened)."""

    def make(driver, firmware=None, tcp_port=None, **keys):
        simulator = stack.enter_context(simulate(driver, folder, tcp_port, **firmware or {}))
        use_board(simulator.pins, monkeypatch)
        kind = INSTRUMENTS[driver]
        instrument = kind(kind.settings_type.checked({"port": simulator.address, **keys}))
        return simulator, stack.enter_context(closing(instrument))

    with ExitStack() as stack:
        stack.callback(forget_gpio)
        yield make
