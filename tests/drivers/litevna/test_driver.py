"""The real driver against the simulated firmware, on a pseudo-terminal."""

import time

import numpy as np
import pytest
import serial
from hypothesis import given
from hypothesis import strategies as st

from drivers.instrument import CorruptCaptureError, InstrumentError
from drivers.litevna import codec
from drivers.litevna.driver import LiteVna, LiteVnaSettings
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import SweepPlan
from firmware_sim.simulator import Simulator

PLAN = SweepPlan(1_000_000_000, 25_000_000, 201)


@pytest.fixture
def simulator(tmp_path, request):
    settings = {"hurry": True, "ideal": True, "noise_db": -80, **getattr(request, "param", {})}
    with Simulator("litevna", make_family("line", {}), tmp_path / "vna", settings, 1) as simulator:
        simulator.scene.place_tag(77)
        yield simulator


@pytest.fixture
def vna(simulator):
    vna = LiteVna(LiteVnaSettings(port=str(simulator.link)))
    yield vna
    vna.close()


def start(vna, plan=PLAN):
    identity = vna.open()
    vna.configure(plan)
    return identity


def assert_true_sweep(vna, simulator, plan=PLAN):
    np.testing.assert_allclose(vna.capture().s11, simulator.scene.capture(plan).s11, atol=1e-3)


def test_grid_commands_are_the_documented_bytes():
    assert codec.set_grid(SweepPlan(10**9, 10**7, 201)) == bytes.fromhex(
        "202600 2300 00ca9a3b00000000 2310 8096980000000000 2120c900 21220100"
    )


def test_the_documented_record_parses():
    record = bytes.fromhex("00000040 00000000 00000020 000000f0" + "00" * 8 + "0500 0000000000 4c")
    assert codec.checksum_holds(record)
    index, s11 = codec.parse_records(record, 201)
    assert (index.tolist(), s11.tolist()) == ([5], [0.5 - 0.25j])


@given(st.binary(min_size=32, max_size=32))
def test_any_record_is_refused_or_finite(record):
    try:
        index, s11 = codec.parse_records(record, 40000)
    except ValueError:
        return
    assert index[0] < 40000
    assert np.isfinite(s11).all()


@pytest.mark.parametrize("plan", [PLAN, SweepPlan(50_000, 10_000_000, 601)])
def test_a_sweep_is_fresh_although_the_fifo_is_stale(vna, simulator, plan):
    assert start(vna, plan).model == "LiteVNA"
    for tag_id in (1, 2, 3):
        simulator.scene.place_tag(tag_id)
        assert_true_sweep(vna, simulator, plan)


@pytest.mark.parametrize("simulator", [{"model": "v2", "unit": 7}], indirect=True)
def test_a_unit_reports_its_own_reach_and_serial(vna):
    identity = vna.open()
    assert (identity.model, identity.reach.highest_hz) == ("NanoVNA V2", 3e9)
    assert identity.serial.startswith("07000000")


@pytest.mark.parametrize("left_behind", [b"\x23", b"\x23\x00\x01", b"\x18\x30", b"\x18\x30\xff"])
def test_opening_recovers_from_a_cut_off_command(vna, simulator, left_behind):
    with serial.Serial(str(simulator.link)) as earlier_program:
        earlier_program.write(left_behind)
    start(vna)
    assert_true_sweep(vna, simulator)


@pytest.mark.parametrize("fault", ["slow-hello", "blocked-write", "slow-sweep"])
def test_faults_that_opening_rides_out(vna, simulator, fault):
    simulator.faults.arm(fault)
    start(vna)
    assert fault == "slow-sweep" or not simulator.faults.holds(fault)  # it did strike
    assert_true_sweep(vna, simulator)


@pytest.mark.parametrize("fault", ["short-read", "index-gap"])
def test_faults_that_a_capture_rides_out(vna, simulator, fault):
    start(vna)
    simulator.faults.arm(fault)
    assert_true_sweep(vna, simulator)
    assert not simulator.faults.holds(fault)


@pytest.mark.parametrize("fault", ["lost-bytes", "garble"])
def test_a_damaged_sweep_is_dropped_and_the_next_is_whole(vna, simulator, fault):
    start(vna)
    simulator.faults.arm(fault)
    with pytest.raises(CorruptCaptureError):
        vna.capture()
    assert_true_sweep(vna, simulator)


@pytest.mark.parametrize(
    ("fault", "cause"), [("bootloader", "bootloader"), ("half-hung", "switch it off and on")]
)
def test_an_unfit_unit_is_named(vna, simulator, fault, cause):
    simulator.faults.arm(fault)
    with pytest.raises(InstrumentError, match=cause):
        start(vna)


def test_unplugging_and_a_missing_port_are_named(vna, simulator):
    start(vna)
    simulator.unplug()
    with pytest.raises(InstrumentError, match="unplugged"):
        vna.capture()
    with pytest.raises(InstrumentError, match="no such port"):
        vna.open()


def test_a_second_driver_is_locked_out(vna):
    start(vna)
    with pytest.raises(InstrumentError, match="locked"):
        LiteVna(vna.settings).open()


@pytest.mark.parametrize("simulator", [{"model": "litevna-67"}], indirect=True)
def test_records_that_survive_a_fifo_clear_reach_no_sweep(vna, simulator):
    start(vna)
    for tag_id in range(8):
        time.sleep(0.02)  # the FIFO fills with the tag before
        simulator.scene.place_tag(tag_id)
        assert_true_sweep(vna, simulator)


def ask(simulator, request, size):
    with serial.Serial(str(simulator.link), timeout=20) as other_program:
        other_program.write(request)
        return other_program.read(size)


@pytest.mark.parametrize(
    ("simulator", "averaging_after"),
    [({"model": "litevna-64"}, 1), ({"model": "v2-plus4"}, 9)],  # a LiteVNA does not tell it
    indirect=["simulator"],
)
def test_what_another_program_set_is_overruled_and_put_back(vna, simulator, averaging_after):
    ask(simulator, bytes.fromhex("204009 204201 204402 0d"), 1)
    start(vna)
    assert_true_sweep(vna, simulator)
    assert (simulator.firmware.averaging, simulator.scene.emission.power_db) == (1, 0)
    vna.close()
    assert ask(simulator, bytes.fromhex("1042 1044"), 2) == b"\x01\x02"
    assert simulator.firmware.averaging == averaging_after
    assert simulator.scene.emission.plan.points == 101


@pytest.mark.parametrize("simulator", [{"model": "v2-plus4"}], indirect=True)
@pytest.mark.parametrize(
    ("meanwhile", "after"),
    [("", "090200"), ("204004 204201 204400", "040100")],
    ids=["left alone", "set anew by its owner"],
)
def test_the_owners_settings_outlast_a_kill(vna, simulator, tmp_path, meanwhile, after):
    ask(simulator, bytes.fromhex("204009 204202 204400 0d"), 1)
    vna.state_dir = tmp_path
    start(vna)
    vna.link.close()  # with no goodbye
    ask(simulator, bytes.fromhex(f"{meanwhile} 0d"), 1)
    again = LiteVna(vna.settings)
    again.state_dir = tmp_path
    start(again)
    again.close()
    assert ask(simulator, codec.READ_RECEIVER, 3).hex() == after
    assert not (tmp_path / "litevna-settings").exists()


def test_a_sweep_of_zeros_passes_neither_capture_nor_check(vna, simulator):
    start(vna)
    simulator.faults.arm("all-zero")
    for attempt in (vna.capture, vna.check):
        with pytest.raises(InstrumentError, match="reads zero"):
            attempt()


@pytest.mark.parametrize(
    "simulator",
    [{"model": "v2", "hardware_revision": 0}, {"model": "v2-early"}, {"hardware_revision": 9}],
    indirect=True,
)
def test_early_and_unknown_units_are_taken_for_the_least_capable(vna):
    reach = vna.open().reach
    assert reach.highest_hz == 3e9
    with pytest.raises(InputError, match=r"NanoVNA V2 compatible .* is not known"):
        make_family("uwb", {}).plan(reach)
    with pytest.raises(InstrumentError, match="1024 points at most"):
        vna.configure(SweepPlan(10**9, 10**5, 1025))
