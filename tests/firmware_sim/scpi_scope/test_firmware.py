"""The simulated oscilloscope, through PyVISA."""

import json
import socket
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
import pyvisa

from dsp.errors import InputError
from tests.drivers.pulser.bench import PIN, echo_v, simulate
from tests.support import ECHODOCK, wait_for


def connect(address):
    name = f"ASRL{address}::INSTR"
    if address.startswith("tcp://"):
        name = f"TCPIP::127.0.0.1::{address.rpartition(':')[2]}::SOCKET"
    ends = {"read_termination": "\n", "write_termination": "\n", "timeout": 20000}
    return closing(pyvisa.ResourceManager("@py").open_resource(name, **ends))


def record(scope):
    *_, x_step, x_origin, x_ref, y_step, y_origin, y_ref = scope.query_ascii_values(":WAV:PRE?")
    codes = scope.query_binary_values(":WAV:DATA?", datatype="B", container=np.array)
    time_s = (np.arange(codes.size) - x_ref) * x_step + x_origin
    return time_s, (codes - y_ref) * y_step, y_origin, y_step


@pytest.mark.parametrize("tcp_port", [None, 0])
def test_pyvisa_reads_a_keysight_fired_by_the_pin(tmp_path, tcp_port):
    firmware = {"pulser_pin": PIN, "pulser_mode": "fire", "delay_ns": 3}
    with (
        simulate("scpi-scope", tmp_path, tcp_port, **firmware) as simulator,
        connect(simulator.address) as scope,
    ):
        simulator.pins.drive(PIN, True)  # too early
        scope.write(":SINGle")
        wait_for(lambda: int(scope.query(":AER?")), "arming")
        time.sleep(0.1)
        assert int(scope.query(":OPER:COND?")) & 8
        simulator.pins.drive(PIN, False)
        simulator.pins.drive(PIN, True)
        wait_for(lambda: not int(scope.query(":OPERegister:CONDition?")) & 8, "the shot")
        scope.write(":waveform:source channel2")
        assert record(scope)[0].size == 1000  # decimated, until more is asked for
        scope.write(":WAV:POIN:MODE RAW")
        scope.write(":WAV:POIN MAX")
        time_s, volts, y_origin, _ = record(scope)
        assert time_s.size == 4000
        assert scope.query(":SYST:ERR?") == '+0,"No error"'
    error_v = volts + y_origin - echo_v(time_s - 3e-9)[1]
    assert error_v.std() == pytest.approx(np.hypot(0.002, 1 / 256 / 12**0.5), rel=0.1)
    assert abs(error_v.mean()) < 3e-4


@pytest.mark.parametrize("tcp_port", [None, 0])
def test_pyvisa_reads_a_rigol_and_its_jitter(tmp_path, tcp_port):
    firmware = {"dialect": "rigol", "pulser_pin": PIN, "jitter_ps": 20}
    centres_s = []
    with (
        simulate("scpi-scope", tmp_path, tcp_port, **firmware) as simulator,
        connect(simulator.address) as scope,
    ):
        for _ in range(4):
            scope.write(":SING")
            wait_for(lambda: scope.query(":TRIG:STAT?") == "WAIT", "arming")
            simulator.pins.drive(PIN, True)
            simulator.pins.drive(PIN, False)
            wait_for(lambda: scope.query(":TRIG:STAT?") == "STOP", "the shot")
            time_s, volts, y_origin, y_step = record(scope)
            volts -= y_origin * y_step
            assert volts.max() == pytest.approx(0.25, abs=0.01)
            centres_s.append(time_s[volts > 0.1].mean())
        for command in (":WAV:MODE RAW", ":WAV:STAR 11", ":WAV:STOP 20"):
            scope.write(command)
        assert scope.query_ascii_values(":WAV:PRE?")[2] == 10  # the window, not the memory
        scope.write(":AER?")
        assert scope.query(":SYST:ERR?").startswith("-113")
    assert np.mean(centres_s) == pytest.approx(0.3e-9, abs=40e-12)
    assert np.ptp(centres_s) > 8e-12


def test_pyvisa_reads_an_infiniium_which_triggers_itself_on_auto(tmp_path):
    with (
        simulate("scpi-scope", tmp_path, 0, dialect="infiniium", pulser_pin=PIN) as simulator,
        connect(simulator.address) as scope,
    ):
        scope.write(":SINGle")
        wait_for(lambda: int(scope.query(":ADER?")), "the shot")
        fields = scope.query(":WAV:PRE?").split(",")
        codes = scope.query_binary_values(":WAV:DATA?", datatype="b", container=np.array)
        assert (len(fields), fields[0], scope.query(":SYST:ERR?")) == (24, "1", "0")
    assert (codes * float(fields[7]) + float(fields[8])).min() == pytest.approx(0, abs=0.015)


def test_the_command_listens_on_loopback(tmp_path):
    arguments = ["sim", "scpi-scope", "--link", tmp_path / "port", "--tcp", "0", "--json"]
    with subprocess.Popen([*ECHODOCK, *arguments], stdout=subprocess.PIPE) as sim:
        try:
            address = json.loads(sim.stdout.readline())["link"]
            with connect(address) as scope:
                assert scope.query("*IDN?").startswith("KEYSIGHT")
        finally:
            sim.terminate()
    assert (address.startswith("tcp://127.0.0.1:"), sim.returncode) == (True, 0)


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="in use"):
        simulate("scpi-scope", tmp_path, taken.getsockname()[1]).plug()
