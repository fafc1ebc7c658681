"""The pins, under each library that the simulated one can pass for."""

import os
import sys
import threading
from contextlib import closing

import pytest

from drivers.gpio import InputPin
from firmware_sim.pins import FAULT_VARIABLE, PinBoard
from tests.drivers.pulser.bench import forget_gpio, use_board
from tests.support import refusal

DOOR = """
reader = { name = "door-7", state_dir = "state" }
instrument = { driver = "litevna", port = "none" }
tag = { family = "line" }
lights = { read_pin = 22 }
discovery = { enabled = false }
"""


@pytest.mark.parametrize(("library", "edges"), [("", True), ("no-edges", False), ("lgpio", False)])
def test_edges_are_used_only_where_they_work_and_cost_nothing(
    tmp_path, monkeypatch, library, edges
):
    board, woken = PinBoard(tmp_path), threading.Event()
    use_board(board, monkeypatch)
    monkeypatch.setenv(FAULT_VARIABLE, library)
    try:
        with closing(InputPin(17)) as eye:
            assert eye.call_on_edge(woken.set) == edges
            assert bool(sys.modules["RPi.GPIO"]._watchers) == edges
            board.drive(17, True)
            assert eye.is_active()
            assert not edges or woken.wait(60)
    finally:
        forget_gpio()


@pytest.mark.parametrize("command", ["run", "pins-off"])
@pytest.mark.parametrize(("fault", "cure"), [("no-chip", "/dev/gpiochip*"), ("busy", "gpioinfo")])
def test_lgpios_own_error_is_one_line_with_the_cure(tmp_path, command, fault, cure):
    (config := tmp_path / "door.toml").write_text(DOOR)
    environment = {**os.environ, **PinBoard(tmp_path).environment(), FAULT_VARIABLE: fault}
    assert cure in refusal(command, "--config", config, env=environment)
