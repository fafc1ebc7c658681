"""The real driver against the simulated firmware, on a pseudo-terminal."""

import numpy as np
import pytest
import serial

from drivers.eddy_probe.codec import Frame, Kind
from drivers.eddy_probe.driver import EddyProbe
from drivers.instrument import CorruptCaptureError, InstrumentError, InstrumentSettings
from dsp.family import make_family
from dsp.plan import ScanPlan
from firmware_sim.simulator import Simulator
from tests.support import wait_for

PLAN = ScanPlan(20_000, 0.1, 95)


@pytest.fixture
def simulator(tmp_path, request):
    settings = {"hurry": True, "noise_db": -120, **getattr(request, "param", {})}
    family = make_family("notch", {})
    with Simulator("eddy-probe", family, tmp_path / "probe", settings, 1) as simulator:
        simulator.scene.place_tag(77)
        yield simulator


@pytest.fixture
def probe(simulator):
    probe = EddyProbe(InstrumentSettings(port=str(simulator.link)))
    yield probe
    probe.close()


def start(probe):
    identity = probe.open()
    probe.configure(PLAN)
    return identity


def assert_true_scan(probe, simulator):
    """But for the lock-in's gain and offset."""
    scan, truth = probe.capture(), simulator.scene.capture(PLAN)
    np.testing.assert_allclose(scan.position_mm, truth.position_mm)
    gain, offset = np.polyfit(truth.field, scan.field, 1)
    np.testing.assert_allclose((scan.field - offset) / gain, truth.field, atol=1e-4)


def test_scans_are_true_there_and_back(probe, simulator):
    identity = start(probe)
    assert (identity.model, identity.serial) == ("simulated probe", "0001")
    assert (identity.reach.lowest_hz, identity.reach.highest_hz) == (1e3, 5e6)
    for tag_id in (1, 2, 3):
        simulator.scene.place_tag(tag_id)
        assert_true_scan(probe, simulator)
        probe.rest()
        probe.check()


@pytest.mark.parametrize("fault", ["lost-bytes", "garble", "lost-frame", "lost-end"])
def test_lost_or_damaged_frames_are_noticed_and_fetched_again(probe, simulator, fault, caplog):
    start(probe)
    simulator.faults.arm(fault)
    assert_true_scan(probe, simulator)
    assert not simulator.faults.holds(fault)
    assert "frames lost" in caplog.text


def test_a_stall_is_waited_out(probe, simulator):
    start(probe)
    simulator.faults.arm("short-read")
    assert_true_scan(probe, simulator)
    assert not simulator.faults.holds("short-read")


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("bad-link", "damaged"), ("overload", "overloaded"), ("lost-command", "missed the command")],
)
def test_a_spoilt_scan_is_dropped_and_the_next_is_whole(probe, simulator, fault, cause):
    start(probe)
    probe.capture()  # the probe now keeps a scan, which must not be taken for the next
    simulator.faults.arm(fault)
    with pytest.raises(CorruptCaptureError, match=cause):
        probe.capture()
    simulator.faults.mend()
    assert_true_scan(probe, simulator)


@pytest.mark.parametrize(
    ("fault", "cause"), [("coil-open", "coil"), ("jammed", "jammed"), ("restart", "restarted")]
)
def test_an_unfit_probe_is_named_by_check_and_by_capture(probe, simulator, fault, cause):
    start(probe)
    simulator.faults.arm(fault)
    for use in (probe.check, probe.capture):
        with pytest.raises(InstrumentError, match=cause):
            use()


def test_no_part_is_no_capture(probe, simulator):
    start(probe)
    simulator.faults.arm("no-part")
    assert probe.capture() is None


@pytest.mark.parametrize("left_behind", [b"\xc0\x02\xdb", Frame(Kind.SCAN, 5).encoded()])
def test_opening_recovers_from_an_earlier_program(probe, simulator, left_behind):
    start(probe)
    probe.link.close()
    with serial.Serial(str(simulator.link)) as earlier_program:
        earlier_program.write(left_behind)
    start(probe)
    assert_true_scan(probe, simulator)


def test_opening_rides_out_a_lost_command(probe, simulator):
    simulator.faults.arm("lost-command")
    assert start(probe).serial == "0001"


@pytest.mark.parametrize("simulator", [{"travel_mm": 100}], indirect=True)
def test_a_scan_beyond_the_probe_is_refused(probe):
    probe.open()
    with pytest.raises(InstrumentError, match="162 mm of travel and the stage has 100"):
        probe.configure(ScanPlan(20_000, 0.1, 162))
    with pytest.raises(InstrumentError, match="cannot make this scan"):
        probe.configure(ScanPlan(10, 0.1, 95))


def test_a_mute_probe_is_named_and_comes_back(probe, simulator):
    start(probe)
    simulator.faults.arm("mute")
    with pytest.raises(InstrumentError, match="no answer") as caught:
        probe.capture()
    assert not isinstance(caught.value, CorruptCaptureError)
    simulator.faults.mend()
    assert_true_scan(probe, simulator)


def test_a_second_reader_gives_an_error_or_a_true_scan(probe, simulator):
    start(probe)
    simulator.faults.arm("second-reader")
    try:
        assert_true_scan(probe, simulator)
    except InstrumentError:
        simulator.faults.mend()
        start(probe)
        assert_true_scan(probe, simulator)


def test_a_busy_port_is_named(probe, simulator):
    simulator.faults.arm("busy-port")
    simulator.plug()

    def refusal():
        try:
            probe.open()
        except InstrumentError as error:
            return str(error)
        return probe.close()

    assert "locked" in wait_for(refusal, "the other program to take the lock")


def test_unplugging_is_named_and_resting_never_raises(probe, simulator):
    start(probe)
    simulator.unplug()
    with pytest.raises(InstrumentError, match="unplugged"):
        probe.capture()
    probe.rest()
