"""The real driver against the simulated sampler, on a pseudo-terminal."""

import struct
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from drivers.gigawave import codec
from drivers.gigawave import driver as gigawave
from drivers.instrument import CorruptCaptureError, InstrumentError
from drivers.pulser.instrument import ClippedError, NoTriggerError
from dsp.capture import Waveform
from firmware_sim.gigawave import GigaWaveFirmware
from tests.drivers.pulser.bench import PLAN, benches, error_v, start

CLOSE_V = 0.004


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(gigawave, "_PATIENCE_S", 1.5)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    with benches(tmp_path, monkeypatch) as make:
        yield lambda *firmware, **keys: make("gigawave", *firmware, **keys)


def block(*entries):
    return b"".join(struct.pack(">HB", *entry) for entry in entries)


def test_commands_are_the_documented_text():
    assert (codec.trigger_level(0), codec.delay(20)) == ("L33096", "D200000")
    assert codec.acquire([(10000, 55000)] * 4) == "R15" + " 10000" * 4 + " 55000" * 4


def test_a_voltage_is_where_the_share_crosses_one_half():
    [crossing] = codec.crossings(block((100, 255), (49102, 170), (49202, 85), (50000, 0)), 1, 1, 99)
    volts = codec.ChannelScales.parse("14 7 9 1.02", 1).volts(np.array([[crossing.code]]))
    assert volts.item() == pytest.approx(0.75 * 1.02 - 0.010)


@pytest.mark.parametrize("second", [(50, 200), (200, 255)])
def test_thresholds_or_shares_out_of_order_are_damage(second):
    with pytest.raises(ValueError, match="out of order"):
        codec.crossings(block((100, 130), second, (300, 0)), 1, 1, 256)


@given(st.binary(min_size=12, max_size=12), st.text("0123456789 \r\n.-einfa", max_size=35))
def test_any_reply_is_refused_or_sound(data, text):
    for size, header_size in codec.layouts(text.encode(), 4, codec.HEADER_SIZES):
        assert 35 < size < 20000
        assert (size - header_size - 4) % 12 == 0
    with suppress(ValueError):
        assert np.isfinite(codec.ChannelScales.parse(text, 1).volts(np.zeros((1, 1)))).all()
    with suppress(ValueError):
        for crossing in filter(None, codec.crossings(data, 2, 2, 5)):
            assert crossing.below <= crossing.code <= crossing.above


@pytest.mark.parametrize(
    "firmware", [{}, {"long_header": True, "unit": 9}, {"even_thresholds": True}, {"model": "6800"}]
)
def test_a_capture_is_the_echo(bench, firmware):
    _, sampler = bench(firmware)
    identity = start(sampler)
    assert identity.serial == str(firmware.get("unit", 1))
    assert (identity.reach.highest_hz, identity.reach.channels) == (
        6e9,
        8 if "model" in firmware else 4,
    )
    assert error_v(sampler.capture()) < CLOSE_V


def test_a_capture_of_two_scenes_is_not_given(bench):
    simulator, sampler = bench()
    start(sampler)
    sample = sampler._sample

    def take_the_tag_away(delay_ns):
        if delay_ns > 20.35:
            simulator.scene.place(lambda plan: Waveform(plan.time_s, np.zeros((2, plan.samples))))
        return sample(delay_ns)

    sampler._sample = take_the_tag_away
    assert sampler.capture() is None
    assert abs(sampler.capture().volts).max() < CLOSE_V


def test_a_line_end_after_each_block_is_tolerated(bench, monkeypatch):
    acquire = GigaWaveFirmware._acquire
    monkeypatch.setattr(GigaWaveFirmware, "_acquire", lambda *given: acquire(*given) + b"\r\n")
    _, sampler = bench({"even_thresholds": True})
    start(sampler)
    assert error_v(sampler.capture()) < CLOSE_V


@pytest.mark.parametrize(("delay_ns", "lines_up"), [(90, True), (90.2, False)])
def test_the_delay_setting_zeroes_the_time_axis(bench, delay_ns, lines_up):
    _, sampler = bench({"delay_ns": 90}, delay_ns=delay_ns)
    start(sampler)
    assert (error_v(sampler.capture()) < CLOSE_V) == lines_up


@pytest.mark.parametrize(
    ("plan", "cause"),
    [(replace(PLAN, channels=5), "5 channels"), (replace(PLAN, start_s=-1e-8), "raise delay_ns")],
)
def test_a_plan_out_of_reach_is_refused(bench, plan, cause):
    with pytest.raises(InstrumentError, match=cause):
        start(bench()[1], plan)


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ("clipping", ClippedError),
        ("no-trigger", NoTriggerError),
        ("refusal", CorruptCaptureError),
        ("lost-bytes", CorruptCaptureError),
    ],
)
def test_a_fault_is_named_and_the_next_capture_is_whole(bench, fault, error):
    simulator, sampler = bench()
    start(sampler)
    simulator.faults.arm(fault)
    with pytest.raises(error):
        sampler.capture()
    simulator.faults.mend()
    assert error_v(sampler.capture()) < CLOSE_V


def test_a_garbled_block_is_dropped_or_harmless(bench):
    simulator, sampler = bench()
    start(sampler)
    dropped = 0
    for _ in range(8):
        simulator.faults.arm("garble")
        try:
            waveform = sampler.capture()
            assert waveform is None or error_v(waveform) < CLOSE_V
        except CorruptCaptureError:
            dropped += 1
    assert dropped


def test_a_stall_and_a_cut_off_command_are_ridden_out(bench, impatient):
    simulator, sampler = bench()
    with serial.Serial(simulator.address) as earlier_program:
        earlier_program.write(b"R15 100")
    start(sampler)
    simulator.faults.arm("short-read")
    assert error_v(sampler.capture()) < CLOSE_V


def test_a_garbled_calibration_is_not_believed(bench):
    simulator, sampler = bench()
    simulator.faults.arm("lost-bytes")
    with pytest.raises(InstrumentError, match="keeps changing"):
        sampler.open()


@pytest.mark.parametrize(("fault", "cause"), [("mute", "no answer"), ("no-trigger", "no trigger")])
def test_the_idle_check_notices_and_reopening_works(bench, impatient, fault, cause):
    simulator, sampler = bench()
    start(sampler)
    simulator.faults.arm(fault)
    with pytest.raises(InstrumentError, match=cause):
        sampler.check()
    simulator.faults.mend()
    start(sampler)
    assert error_v(sampler.capture()) < CLOSE_V
