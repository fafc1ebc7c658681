"""The simulated shell, byte by byte and through a client written by others."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.family import make_family
from dsp.plan import SweepPlan
from firmware_sim.faults import Faults
from firmware_sim.nanovna.firmware import NanoVnaFirmware, NanoVnaFirmwareSettings
from firmware_sim.scene import Scene
from firmware_sim.simulator import Simulator
from firmware_sim.stock import make_stock

FAMILY = make_family("line", {"design_ghz": 1.25})


def boot(model, **panel):
    settings = NanoVnaFirmwareSettings(model=model, ideal=True, **panel)
    scene = Scene(make_stock(FAMILY, 1))
    firmware = NanoVnaFirmware(settings, scene, Faults({}), None, np.random.default_rng(1))
    assert firmware.exchange(b"", 0) == b"\r\nNanoVNA Shell\r\nch> "
    return firmware


def typed(firmware, keys):
    sent, now_s = firmware.exchange(keys, 0), 0
    while firmware.busy:
        now_s += 1000
        sent += firmware.exchange(b"", now_s)
    return sent


@pytest.mark.parametrize(
    ("model", "command", "reply"),
    [
        ("h", "", ""),
        ("h", "version", "1.2.43\r\n"),
        ("h", "Version", "Version?\r\n"),
        ("0.4.5", "info", "info?\r\n"),
        ("h", "scan 1 2 3 4 5", "too many arguments, max 4\r\n"),
        ("h", "scan 2e9 1 11", "frequency range is invalid\r\n"),
        ("h", "scan 1 2 102", "sweep points exceeds range 101\r\n"),
        ("h4", "scan 1 2 402", "sweep points exceeds range 401\r\n"),
        ("h", "scan 100 200 11", ""),
        ("h", "scan 0x10 0o32 4 0b1", "16 \r\n19 \r\n23 \r\n26 \r\n"),
        ("0.8.0", "scan 10 20 2 129", "10 \r\n20 \r\n"),
        ("f-open", "scan 1 2", "Command not recognised.\r\n"),
        ("f", "scan 1000 2000 2 129", "1000 \r\n2000 \r\n"),
        ("f", "scan_bin 1 1 1 1", "\x81\0\1\0\1\0\0\0"),
        ("h", "bandwidth 1000", "bandwidth 511 (7Hz)\r\n"),
        ("0.8.0", "bandwidth 3", "usage: bandwidth {1000|300|100|30|10}\r\n"),
    ],
)
def test_replies_are_the_documented_bytes(model, command, reply):
    assert (
        typed(boot(model), f"{command}\r".encode()).decode("latin-1") == f"{command}\r\n{reply}ch> "
    )


def test_the_line_is_edited_and_cut_short():
    assert typed(boot("h"), b"ver\nsiox\x7fn\r").endswith(b"1.2.43\r\nch> ")
    assert typed(boot("0.8.0"), b"x" * 60 + b"\r").startswith(b"x" * 47 + b"\r\n")


def test_the_panels_sweep_is_clamped_and_comes_back_on_resume():
    sent = typed(boot("h"), b"sweep 1 4000000000 5\rsweep stop 2600\rscan 7 9\rresume\rsweep\r")
    assert sent.endswith(b"600 2600 21\r\nch> ")


def test_a_scan_overwrites_the_panels_points_and_its_comma_reaches_the_shell():
    sent = typed(boot("h", comma=True), b"scan 7 9 2 2\rresume\rsweep\r")
    assert sent.endswith(b"50000 900000000 2\r\nch> ")
    assert (sent.count(b","), sent.count(b".")) == (4, 0)


def test_a_nanovna_f_drops_what_is_typed_ahead():
    assert typed(boot("f"), b"version\rversion\r").count(b"1.0.4") == 1


def test_the_binary_form_has_the_documented_size():
    reply = typed(boot("h4"), b"scan_bin 1000 5000 401 7\r").partition(b"\r\n")[2]
    assert (struct.unpack_from("<HHI", reply), reply[8024:]) == ((0x87, 401, 1000), b"ch> ")


def test_the_original_lists_101_rows_after_a_shorter_scan():
    firmware = boot("0.4.5")
    typed(firmware, b"scan 1000 2000 11\r")
    assert typed(firmware, b"data 0\r").count(b"\r\n") == 1 + 101


def test_the_echo_comes_at_once_and_the_data_after_the_sweep():
    firmware = boot("h")
    assert firmware.exchange(b"scan 1 101 101 ", 0) + firmware.exchange(b"6\r", 0) == (
        b"scan 1 101 101 6\r\n"
    )
    assert firmware.exchange(b"", 0.29) == b""
    assert firmware.exchange(b"", 0.31).count(b" \r\n") == 101


WORDS = (
    "scan scan_bin sweep data cal edelay bandwidth frequencies "
    "span cw on 0 1 7 101 135 4294967295 0x é"
)


@given(st.sampled_from(["h4", "0.4.5"]), st.lists(st.sampled_from([*WORDS.split(), "\r"])))
def test_any_input_ends_in_a_prompt(model, words):
    assert typed(boot(model), " ".join([*words, "\r"]).encode()).endswith(b"ch> ")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("model", ["h4", "h", "0.8.0", "0.4.5"])
def test_pynanovna_takes_a_true_sweep(tmp_path, monkeypatch, model):
    import pynanovna
    from pynanovna.hardware import Hardware, Serial

    settings = {"hurry": True, "ideal": True, "noise_db": -80, "model": model}
    with Simulator("nanovna", FAMILY, tmp_path / "vna", settings, 1) as simulator:
        simulator.scene.place_tag(4242)
        port = Serial.Interface("serial", "sim")
        port.port = simulator.address
        monkeypatch.setattr(Hardware, "get_interfaces", lambda: [port])
        client = pynanovna.VNA()
        client.set_sweep(25 * 10**7, 125 * 10**7, 101)
        s11, _, frequency_hz = client.sweep()
        client.kill()
        truth = simulator.scene.capture(SweepPlan(25 * 10**7, 10**7, 101))
    np.testing.assert_allclose([frequency_hz, s11], [truth.frequency_hz, truth.s11], atol=1e-3)
