"""The simulated LiteVNA, byte by byte and through clients written by others."""

import struct

import numpy as np
import pytest
import skrf

from dsp.family import make_family
from dsp.plan import SweepPlan
from firmware_sim.faults import Faults
from firmware_sim.litevna.firmware import LiteVnaFirmware, LiteVnaFirmwareSettings
from firmware_sim.scene import Scene
from firmware_sim.simulator import Simulator
from firmware_sim.stock import make_stock

GRID = bytes.fromhex("2300 00ca9a3b00000000 2310 8096980000000000 2120c900 21220100")


def booted(**settings):
    scene = Scene(make_stock(make_family("line", {}), 1))
    settings = LiteVnaFirmwareSettings(ideal=True, **settings)
    firmware = LiteVnaFirmware(settings, scene, Faults({}), None, np.random.default_rng(1))
    firmware.exchange(GRID, 0)
    return firmware


@pytest.fixture
def firmware():
    return booted()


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


def waves(firmware, setting, count=255, until_s=5):
    """S11 and S21 of that many records, after these commands."""
    firmware.exchange(bytes.fromhex(setting) + bytes([0x18, 0x30, count]), 0)
    rows = np.array(list(struct.iter_unpack("<6iH6x", firmware.exchange(b"", until_s))))
    return (rows[:, 2] + 1j * rows[:, 3]) / 2**30, (rows[:, 4] + 1j * rows[:, 5]) / 2**30


@pytest.mark.parametrize(
    ("model", "setting", "points_per_s"),
    [
        ("litevna-64", "", 300),
        ("litevna-67", "", 360),
        ("litevna-67", "204001", 625),
        ("litevna-67", "204001 204401", 1000),
        ("v2", "204009", 100),
    ],
)
def test_each_model_has_its_reported_rate(model, setting, points_per_s):
    s11, _ = waves(booted(model=model), setting, until_s=0.2001)
    assert s11.size == pytest.approx(0.2 * points_per_s, abs=1)


def test_pauses_delay_the_sweep():
    firmware = booted(points_per_s=1000, sweep_pause_ms=50, band_pause_ms=20)
    firmware.exchange(bytes.fromhex("2310 80f0fa0200000000 1830ff"), 0)  # 3 GHz is point 40
    counts = [
        len(firmware.exchange(b"", ms / 1e3)) // 32 for ms in (41.5, 61.5, 221.5, 271.5, 275.5)
    ]
    assert counts == [41, 0, 160, 0, 4]


def test_a_channel_that_is_not_selected_reads_zero_even_after_the_panel_had_it_back():
    s11, s21 = waves(booted(), "204402 202602")
    assert (s11.any(), s21.all()) == (False, True)
    s11, s21 = waves(booted(), "204401 202602")
    assert (s11.all(), s21.any()) == (True, False)


def test_averaging_does_not_read_back(firmware):
    assert firmware.exchange(bytes.fromhex("204009 204202 1040 1042"), 0) == b"\x01\x02"
    assert firmware.averaging == 9


def test_s21_is_spoilt_in_a_grids_first_sweep_and_noisier_at_less_power():
    full, least = (np.abs(waves(booted(), setting)[1]) for setting in ("", "204201"))
    assert full[:201].min() > 10 * full[201:].max()
    assert least[201:] / full[201:] == pytest.approx(10 ** (6 / 20), rel=0.01)


def test_early_firmware_spoils_the_first_s21_of_every_sweep():
    s21 = np.abs(waves(booted(model="v2-early"), "")[1])
    assert s21[201] > 10 * s21[202:].max()


def test_on_a_67_32_records_survive_a_clear():
    reply = booted(model="litevna-67").exchange(b"\x20\x30\x00\x18\x30\x40", 1)
    assert [index for index, _ in records(reply)] == list(range(32))


def test_an_idle_fifo_keeps_the_oldest_records(firmware):
    firmware.exchange(b"", 5)
    firmware.scene.place_prop("short")
    stale = records(firmware.exchange(b"\x18\x30\xff", 10))
    assert [index for index, _ in stale] == list(range(127))
    assert all(s11 > 0.9 for _, s11 in stale)


def test_after_a_clear_the_index_starts_anywhere(firmware):
    firmware.exchange(b"\x20\x30\x00\x18\x30\x02", 1.0001)
    assert [index for index, _ in records(firmware.exchange(b"", 2))] == [300 % 201, 301 % 201]


def test_queued_reads_leave_no_gap(firmware):
    firmware.exchange(b"\x18\x30\xc9" * 3, 0)
    assert [index for index, _ in records(firmware.exchange(b"", 9))] == 3 * list(range(201))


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


def test_its_input_is_freed_only_when_a_whole_batch_has_been_served(firmware):
    firmware.exchange(b"\x18\x30\x01" + bytes(57) + b"\x18\x30\xff", 0)
    firmware.exchange(b"", 0.1)  # all but the last read has been served
    firmware.exchange(b"\x0d" * 70, 0.1)
    assert firmware.exchange(b"", 2).endswith(b"2" * 64)
    assert firmware.dropped_input_bytes == 6


def test_an_echo_that_keeps_changing_the_gain_slows_the_stream():
    counts = []
    for levels in ([0.03, 0.03], [0.1, 0.01]):
        firmware = booted(s21_noise_db=-200)
        firmware.scene.transmission = lambda plan, index, *_, s21=levels: np.take(s21, index % 2)
        firmware.exchange(b"\x20\x44\x02" + b"\x18\x30\xff" * 4, 0)
        replies = [firmware.exchange(b"", now_s) for now_s in np.arange(0, 2.1, 0.002)]
        counts.append(len(records(b"".join(replies[-350:]))))
    assert counts == pytest.approx([210, 150], abs=3)
