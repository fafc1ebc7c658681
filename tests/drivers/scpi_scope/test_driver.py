"""The real driver against each simulated dialect, on a pseudo-terminal and on a socket."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from drivers.instrument import CorruptCaptureError, InstrumentError
from drivers.pulser.instrument import ClippedError, NoTriggerError
from drivers.scpi_scope import codec
from drivers.scpi_scope import session as scpi_session
from drivers.scpi_scope.dialects import DIALECTS, Keysight, Rigol
from dsp.plan import WaveformPlan
from firmware_sim.scpi_scope import firmware as simulated
from firmware_sim.scpi_scope.models import MODELS
from tests.drivers.pulser.bench import PIN, PLAN, benches, echo_v, error_v, start
from tests.support import wait_for

CLOSE_V = 0.015
every_dialect = pytest.mark.parametrize("dialect", ["keysight", "infiniium", "rigol"])


@pytest.fixture
def dialect():
    return "keysight"


@pytest.fixture
def impatient(bench, monkeypatch):
    monkeypatch.setattr(scpi_session, "_SILENCE_S", 1)


@pytest.fixture
def patient(monkeypatch):
    monkeypatch.setattr(scpi_session, "_UNKNOWN_QUERY_S", 20)


@pytest.fixture
def bench(tmp_path, monkeypatch, dialect):
    monkeypatch.setattr(scpi_session, "_SILENCE_S", 20)  # a deep shot is slow to simulate
    with benches(tmp_path, monkeypatch) as make:
        yield lambda own={}, **keys: make("scpi-scope", {"dialect": dialect, **own}, **keys)


def test_each_dialect_has_its_documented_scaling():
    preamble = codec.Preamble.parse("+0,+0,+1000,+1,+2.0E-9,-1.0E-6,+10,+0.5,+4,+128")
    assert preamble.time_s(range(10, 12)) == pytest.approx([-1e-6, -0.998e-6])
    assert Keysight(None).volts(preamble, 130) == 5
    assert Rigol(None).volts(preamble, 130) == -1


@given(st.floats(-2e-6, 1e-6))
def test_the_part_fetched_is_inside_the_record_and_of_one_length(origin_s):
    indices = codec.Preamble(1000, 1e-9, origin_s, 0, 1, 0, 0).indices(0, 100.5e-9, 50)
    assert (len(indices), indices.start >= 0, indices.stop <= 1000) == (201, True, True)


@pytest.mark.parametrize("line", ['+0,"No error"', "0", '0,"No error"', "No error"])
def test_no_error_comes_in_several_spellings(line):
    assert not codec.reports_error(line)
    assert codec.reports_error('-100,"Command error"')


NUMBERS = st.sampled_from(["0", "+1", "2", "-1e-9", "1e-11", "1e-320", "1e308", "nan", "", "x"])


@given(st.lists(NUMBERS, min_size=7, max_size=7), st.binary(max_size=9))
def test_any_reply_is_refused_or_sound(words, header):
    with suppress(ValueError):
        preamble = codec.Preamble.parse(",".join(["0,0,500", *words]))
        assert np.isfinite(
            [preamble.time_s(range(2)), Rigol(None).volts(preamble, np.ones(2))]
        ).all()
    with suppress(ValueError):
        assert 0 < codec.parse_interval_s(words[0]) < math.inf
    with suppress(ValueError):
        assert 1 <= codec.length_digits(header[:2]) <= 9
    with suppress(ValueError):
        assert 0 <= codec.block_length(header) <= codec.MAX_BLOCK_BYTES


@every_dialect
@pytest.mark.parametrize("tcp_port", [None, 0])
def test_a_capture_is_a_fresh_echo(bench, tcp_port):
    _, scope = bench({"delay_ns": 7, "unit": 3}, tcp_port=tcp_port, delay_ns=7)
    assert start(scope).serial == "SN000003"
    first, second = scope.capture(), scope.capture()
    assert max(error_v(first), error_v(second)) < CLOSE_V
    assert not np.array_equal(first.volts, second.volts)


def test_inputs_come_in_the_order_given(bench):
    _, scope = bench(channels=[2, 1])
    assert start(scope).reach.channels == 2
    waveform = scope.capture()
    np.testing.assert_allclose(waveform.volts[::-1], echo_v(waveform.time_s), atol=CLOSE_V)


def test_an_input_that_the_scope_lacks_is_never_another_inputs_data(bench):
    _, scope = bench(channels=[1, 7])
    start(scope)
    with pytest.raises(InstrumentError, match="refuses to give channel 7"):
        scope.capture()


@every_dialect
@pytest.mark.parametrize(
    ("keys", "ghz"), [({}, 4), ({"bandwidth_ghz": 1}, 1), ({"bandwidth_ghz": 9}, 4)]
)
def test_reach_is_the_lesser_of_the_setting_and_the_sample_rates(bench, keys, ghz):
    simulator, scope = bench({"rate_ghz": 10}, **keys)
    simulator.firmware._state = "running"
    assert scope.reach.highest_hz == keys.get("bandwidth_ghz", math.inf) * 1e9
    assert scope.open().reach.highest_hz == pytest.approx(ghz * 1e9)


def test_a_rate_lowered_on_the_panel_is_noticed(bench):
    simulator, scope = bench()
    start(scope)
    simulator.firmware._interval_s = 2e-10
    with pytest.raises(InstrumentError, match="only every 200 ps"):
        scope.capture()


def test_with_no_delay_given_a_delayed_record_starts_at_time_zero(bench):
    simulator, scope = bench({"delay_ns": 40})
    simulator.firmware._origin_s = 40e-9
    start(scope)
    waveform = scope.capture()
    np.testing.assert_allclose(waveform.volts, echo_v(waveform.time_s), atol=CLOSE_V)


def test_a_record_that_misses_the_echo_is_refused(bench):
    _, scope = bench(delay_ns=15)
    start(scope)
    with pytest.raises(InstrumentError, match="timebase, or delay_ns"):
        scope.capture()


@pytest.mark.parametrize("dialect", ["rigol"])
def test_a_deep_record_is_read_in_parts_and_only_where_wanted(bench):
    _, scope = bench({"points": 400_000, "noise_mv": 0})
    start(scope, WaveformPlan(1e-9, 1000, 2, -10e-9))
    waveform = scope.capture()
    assert 250_000 < waveform.time_s.size < 270_000
    assert error_v(waveform) < CLOSE_V


def test_another_make_needs_its_dialect_named(bench, monkeypatch):
    monkeypatch.setitem(MODELS, "keysight", replace(MODELS["keysight"], maker="ACME"))
    _, scope = bench()
    with pytest.raises(InstrumentError, match=r"ACME.*set 'dialect'"):
        scope.open()
    scope.settings = scope.settings.but(dialect="keysight")
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V


@every_dialect
@pytest.mark.parametrize(
    "fault", ["zero-preamble", "zero-interval", "empty-block", "garble", "short-read"]
)
def test_faults_that_a_capture_rides_out(bench, fault):
    """The first long reply, which the cable's faults strike, is a preamble."""
    simulator, scope = bench()
    start(scope)
    simulator.faults.arm(fault)
    assert error_v(scope.capture()) < CLOSE_V
    assert fault == "zero-interval" or not simulator.faults.holds(fault)  # it did strike


@every_dialect
@pytest.mark.parametrize(
    ("fault", "error"),
    [("clipping", ClippedError), ("no-trigger", NoTriggerError), ("hole", CorruptCaptureError)],
)
def test_a_bad_shot_is_named_and_the_next_is_whole(bench, fault, error):
    simulator, scope = bench(trigger_wait_s=0.5)
    start(scope)
    simulator.faults.arm(fault)
    with pytest.raises(error):
        scope.capture()
    simulator.faults.mend()
    assert error_v(scope.capture()) < CLOSE_V


@every_dialect
@pytest.mark.parametrize(("fault", "cause"), [("lost-bytes", "cut short"), ("garble", "differ")])
def test_a_damaged_block_is_dropped_and_the_next_is_whole(
    bench, impatient, monkeypatch, fault, cause
):
    simulator, scope = bench(read_twice=fault == "garble")
    start(scope)
    block, waiting = simulated.ScopeFirmware._block, [fault]

    def strike_the_first(firmware):
        if waiting:
            simulator.faults.arm(waiting.pop())
        return block(firmware)

    monkeypatch.setattr(simulated.ScopeFirmware, "_block", strike_the_first)
    with pytest.raises(CorruptCaptureError, match=cause):
        scope.capture()
    assert error_v(scope.capture()) < CLOSE_V


@pytest.mark.parametrize("dialect", ["rigol"])
def test_a_shot_too_quick_to_see_is_taken_but_never_twice(bench):
    simulator, scope = bench()
    start(scope)
    simulator.faults.arm("missed-wait")
    assert error_v(scope.capture()) < CLOSE_V
    simulator.faults.arm("no-trigger")
    assert scope.capture() is None


def test_opening_recovers_from_a_cut_off_command(bench, impatient):
    simulator, scope = bench()
    with serial.Serial(simulator.address) as earlier_program:
        earlier_program.write(b":WAV:DATA?\n:WAV:SO")
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V


def test_the_idle_check_notices_a_mute_scope(bench, impatient):
    simulator, scope = bench(pulser_pin=PIN)
    start(scope)
    simulator.faults.arm("mute")
    with pytest.raises(InstrumentError, match="no answer"):
        scope.check()


def test_a_lost_connection_is_named_and_made_again(bench):
    simulator, scope = bench(tcp_port=0)
    start(scope, PLAN)
    simulator.unplug()
    with pytest.raises(InstrumentError, match="connection was lost"):
        scope.capture()
    with pytest.raises(InstrumentError, match="cannot connect"):
        scope.open()
    simulator.plug()
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V


@pytest.mark.parametrize(
    ("maker", "models", "dialect"),
    [
        ("KEYSIGHT", "UXR0204A|MXR608B|EXR254A|DSOS804A|DSAV204A|DSOZ334A|MSOX92004A", "infiniium"),
        ("Agilent", "DSO91304A|DSO-X 92504A|MSO9404A|DSO81204B|54855A", "infiniium"),
        ("Keysight", "DSO-X 2024A|MSOX6004A|DSO7104B|EDUX1052G|HD304MSO", "keysight"),
        ("RIGOL", "DS1054Z|DS1202Z-E|DHO924S|MSO8204|DS70504", "rigol"),
        ("RIGOL", "DS1052E|DS1204B", None),
    ],
)
def test_a_model_is_known_by_its_name(maker, models, dialect):
    for model in models.split("|"):
        suiting = (name for name, kind in DIALECTS.items() if kind.suits(maker, model))
        assert next(suiting, None) == dialect, model


@pytest.mark.parametrize("dialect", ["infiniium"])
def test_an_infiniium_of_unknown_name_is_known_by_its_preamble(bench, patient, monkeypatch):
    monkeypatch.setitem(MODELS, "infiniium", replace(MODELS["infiniium"], name="XR9"))
    _, scope = bench()
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V


@pytest.mark.parametrize("dialect", ["rigol"])
def test_every_channel_of_a_deep_record_is_whole_though_the_preamble_counts_a_window(bench):
    _, scope = bench({"points": 40_000})
    start(scope)
    assert max(error_v(scope.capture()) for _ in range(2)) < CLOSE_V


@pytest.mark.parametrize(
    ("dialect", "left_behind"),
    [
        ("keysight", "TIM:MODE WIND|ACQ:TYPE AVER|ACQ:MODE SEGM|TRIG:SWE AUTO|WAV:POIN 100"),
        ("infiniium", "SYST:HEAD 1|WAV:STR 1|ACQ:AVER 1|WAV:VIEW WIND|TRIG:SWE AUTO"),
        ("rigol", "TIM:MODE ROLL|ACQ:TYPE PEAK|TRIG:SWE NORM|WAV:MODE RAW|WAV:STOP 9"),
    ],
)
def test_what_another_program_left_is_overruled_and_then_put_back(
    bench, patient, dialect, left_behind
):
    simulator, scope = bench({"pulser_pin": PIN}, pulser_pin=PIN)
    firmware = simulator.firmware

    def panel():
        modes = {name: mode for name, mode in firmware._modes.items() if "WAV" not in name}
        return modes, firmware._state

    with serial.Serial(simulator.address) as earlier_program:
        earlier_program.write(f"{left_behind}|CHAN2:DISP 0|RUN|".replace("|", "\n").encode())
        wait_for(lambda: firmware._state == "running", "the earlier program")
    found = panel()
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V
    assert not {"AVERage", "PEAK", "SEGMented", "ROLL", "AUTO"} & set(panel()[0].values())
    scope.close()
    wait_for(lambda: panel() == found, "the panel as it was")


def test_a_model_without_one_of_the_modes_still_reads(bench, monkeypatch):
    modes = {k: v for k, v in MODELS["keysight"].modes.items() if k != "ACQuire:MODE"}
    monkeypatch.setitem(MODELS, "keysight", replace(MODELS["keysight"], modes=modes))
    _, scope = bench()
    start(scope)
    assert error_v(scope.capture()) < CLOSE_V
