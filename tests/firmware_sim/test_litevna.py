"""The simulated LiteVNA, byte by byte and through clients written by others."""

import struct

import numpy as np
import pytest
import skrf

from dsp.family import make_family
from dsp.plan import SweepPlan
from firmware_sim.faults import Faults
from firmware_sim.litevna import LiteVnaFirmware, LiteVnaFirmwareSettings
from firmware_sim.scene import Scene
from firmware_sim.simulator import Simulator
from firmware_sim.stock import make_stock

GRID = bytes.fromhex("2300 00ca9a3b00000000 2310 8096980000000000 2120c900 21220100")


@pytest.fixture
def firmware():
    scene = Scene(make_stock(make_family("line", {}), 1))
    settings = LiteVnaFirmwareSettings(ideal=True)
    firmware = LiteVnaFirmware(settings, scene, Faults({}), None, np.random.default_rng(1))
    firmware.exchange(GRID, 0)
    return firmware


@pytest.fixture
def simulator(tmp_path):
    settings = {"hurry": True, "ideal": True, "noise_db": -80}
    with Simulator("litevna", make_family("line", {}), tmp_path / "vna", settings, 1) as simulator:
        simulator.scene.place_tag(4242)
        yield simulator


def records(reply):
    return [(row[6], row[2] / row[0]) for row in struct.iter_unpack("<6iH6x", reply)]


def test_it_sweeps_at_the_real_rate(firmware):
    assert firmware.exchange(b"\x18\x30\xc9", 0) == b""
    assert len(records(firmware.exchange(b"", 0.2001))) == 60
    assert len(records(firmware.exchange(b"", 0.671))) == 141


def test_an_idle_fifo_keeps_the_oldest_records(firmware):
    firmware.exchange(b"", 5)
    firmware.scene.place_prop("short")
    stale = records(firmware.exchange(b"\x18\x30\xff", 10))
    assert [index for index, _ in stale] == list(range(127))
    assert all(s11 > 0.9 for _, s11 in stale)


def test_after_a_clear_the_index_starts_anywhere(firmware):
    firmware.exchange(b"\x20\x30\x00\x18\x30\x02", 1.0001)
    assert [index for index, _ in records(firmware.exchange(b"", 2))] == [300 % 201, 301 % 201]


def test_no_command_is_served_during_a_read(firmware):
    assert firmware.exchange(b"\x18\x30\x01\x0d", 0) == b""
    assert firmware.exchange(b"", 1)[32:] == b"2"


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_scikit_rf_takes_a_true_sweep(simulator):
    from skrf.vi.vna.nanovna import NanoVNAv2

    client = NanoVNAv2(f"ASRL{simulator.link}::INSTR")
    client.timeout = 20000
    client.frequency = skrf.Frequency(1, 4, 101, unit="GHz")
    s11, _ = client.get_s11_s21()
    truth = simulator.scene.capture(SweepPlan(10**9, 3 * 10**7, 101))
    np.testing.assert_allclose(s11.s[:, 0, 0], truth.s11, atol=1e-3)


@pytest.mark.filterwarnings("ignore")
def test_pynanovna_takes_a_true_sweep(simulator, monkeypatch):
    import pynanovna
    from pynanovna.hardware import Hardware
    from pynanovna.hardware.Serial import Interface

    interface = Interface("serial", "sim")
    interface.port = str(simulator.link)
    monkeypatch.setattr(Hardware, "get_interfaces", lambda: [interface])
    client = pynanovna.VNA()
    client.set_sweep(10**9, 3 * 10**9, 201)
    s11, _, frequency_hz = client.sweep()
    client.kill()
    truth = simulator.scene.capture(SweepPlan(10**9, 10**7, 201))
    np.testing.assert_allclose(frequency_hz, truth.frequency_hz)
    np.testing.assert_allclose(s11, truth.s11, atol=1e-3)
