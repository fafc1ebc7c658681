"""The real driver against each generation of simulated firmware, on a pseudo-terminal."""

import logging
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
import serial

from drivers.instrument import CorruptCaptureError, InstrumentError
from drivers.nanovna import driver as nanovna
from drivers.nanovna.driver import NanoVna, NanoVnaSettings
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import SweepPlan
from firmware_sim.nanovna.firmware import NanoVnaFirmware
from firmware_sim.simulator import Simulator

FAMILY = make_family("line", {"design_ghz": 1.25})
PLAN = SweepPlan(250_000_000, 6_250_000, 201)
LASTING_FAULTS = ("odd-version", "point-limit")
every_form = pytest.mark.parametrize("model", ["h4", "0.8.0", "0.4.5", "f", "f-open"])


@pytest.fixture
def model():
    return "h4"


@pytest.fixture
def firmware():
    return {"ideal": True}


@pytest.fixture
def simulator(tmp_path, model, firmware):
    settings = {"hurry": True, "noise_db": -80, "model": model, **firmware}
    with Simulator("nanovna", FAMILY, tmp_path / "vna", settings, 1) as simulator:
        simulator.scene.place_tag(77)
        yield simulator


@pytest.fixture
def vna(simulator, request):
    vna = NanoVna(NanoVnaSettings(port=simulator.address, **getattr(request, "param", {})))
    yield vna
    vna.close()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(nanovna, "_SILENCE_S", 0.6)
    monkeypatch.setattr(nanovna, "_MAX_SETTLING_S", 0)


@pytest.fixture
def sent(caplog):
    caplog.set_level(logging.DEBUG, "echodock.wire")

    def commands():
        frames = [text.partition(" <- ")[2] for text in caplog.messages]
        return bytes.fromhex(" ".join(frames)).decode().split("\r")[:-1]

    return commands


def start(vna, plan=PLAN):
    identity = vna.open()
    vna.configure(plan)
    return identity


def sweep_error(vna, simulator, plan=PLAN):
    sweep = vna.capture()
    np.testing.assert_array_equal(sweep.frequency_hz, plan.frequency_hz)
    return abs(sweep.s11 - simulator.scene.capture(plan).s11).max()


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("h4", "NanoVNA-H 4"),
        ("h", "NanoVNA-H"),
        ("0.8.0", "NanoVNA"),
        ("0.4.5", "NanoVNA"),
        ("f", "NanoVNA-F"),
        ("f-open", "NanoVNA"),
    ],
)
def test_line_tags_read_through_every_firmware(vna, simulator, name):
    identity = vna.open()
    assert identity.model == name
    vna.configure(FAMILY.plan(identity.reach))
    for tag_id in (0, 123456):
        simulator.scene.place_tag(tag_id)
        assert FAMILY.decode(vna.capture()).tag_id == tag_id
    vna.check()


def test_tags_for_a_higher_band_are_refused_with_the_cure(vna):
    with pytest.raises(InputError, match=r"design_ghz = 1\.25"):
        make_family("line", {}).plan(vna.reach)


@every_form
@pytest.mark.parametrize("points", [102, 403])
def test_long_sweeps_are_joined_from_segments(vna, simulator, points):
    plan = SweepPlan(50_000, 3_333_333, points)
    start(vna, plan)
    assert sweep_error(vna, simulator, plan) < 1e-3


@pytest.mark.parametrize("vna", [{"bandwidth_hz": 100}], indirect=True)
@pytest.mark.parametrize("firmware", [{"calibrated": True}])
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        ("h4", "bandwidth|bandwidth 0|bandwidth 39|scan 1000 3000 21 187|PANEL|bandwidth 3"),
        ("0.8.0", "bandwidth|bandwidth 100|cal|cal off|edelay|scan 1000 3000 21 3|PANEL|cal on"),
        ("0.4.5", "cal|cal off|edelay|scan 1000 3000 21|frequencies|data 0|PANEL|cal on"),
        ("f", "cal|cal off|edelay|scan 1000 3000 21 3|PANEL|cal on"),
    ],
)
def test_the_commands_are_the_documented_ones(vna, sent, expected):
    start(vna, SweepPlan(1000, 100, 21))
    vna.capture()
    vna.close()
    expected = expected.replace("PANEL", "sweep 50000 900000000 101").split("|")
    assert sent() == ["", "version", "info", "help", "sweep", *expected, "resume"]


def typed(simulator, *commands):
    """The replies, as another program gets them."""
    with serial.Serial(simulator.address, timeout=60) as port:
        replies = []
        for command in commands:
            port.write(f"{command}\r".encode())
            port.read_until(f"{command}\r\n".encode())
            replies.append(port.read_until(b"ch> "))
        return replies


@every_form
@pytest.mark.parametrize("firmware", [{"calibrated": True, "comma": True, "edelay_ps": 250}])
@pytest.mark.parametrize("vna", [{"binary": False}], indirect=True)
def test_raw_data_owes_nothing_to_the_panel_which_is_left_as_found(vna, simulator, monkeypatch):
    monkeypatch.setattr(nanovna, "_GOODBYE_S", 3)  # a NanoVNA-F waits this out six times
    typed(simulator, "sweep 7000000 7300000 51", "bandwidth 7", "pause")
    settings = ("sweep", "bandwidth", "cal", "edelay")
    found = typed(simulator, *settings)
    start(vna)
    first = vna.capture()
    vna.check()
    vna.close()
    assert typed(simulator, *settings) == found
    typed(simulator, "cal off", "edelay 0")
    start(vna)
    np.testing.assert_allclose(vna.capture().s11, first.s11, atol=1e-3)


@pytest.mark.parametrize("firmware", [{"calibrated": True}])
@pytest.mark.parametrize("vna", [{"calibration": "none"}], indirect=True)
def test_the_units_calibration_is_switched_on_where_it_is_relied_on(vna, simulator):
    typed(simulator, "cal off")
    start(vna)
    assert sweep_error(vna, simulator) < 1e-3
    vna.close()
    assert b"cal'ed" not in typed(simulator, "cal")[0]


@pytest.mark.parametrize("model", ["f"])
def test_a_stopping_daemon_still_puts_the_panel_back(vna, simulator, monkeypatch, sent):
    monkeypatch.setattr(nanovna, "_GOODBYE_S", 20)
    stopping = []
    vna.on_progress = lambda: stopping and pytest.fail("the goodbye was abandoned")
    start(vna)
    stopping.append(True)
    vna.close()
    assert sent()[-2:] == ["sweep 50000 900000000 101", "resume"]


@pytest.mark.parametrize("model", ["f-open"])
@pytest.mark.parametrize("firmware", [{"ideal": True, "hurry": False}])
def test_a_sweep_that_runs_free_holds_no_row_of_the_tag_before(vna, simulator):
    plan = SweepPlan(250_000_000, 12_500_000, 60)
    start(vna, plan)
    vna.capture()
    simulator.scene.place_tag(5)
    assert sweep_error(vna, simulator, plan) < 1e-3


@pytest.mark.parametrize("model", ["f-open"])
def test_a_listing_that_never_changes_is_no_sweep(vna, simulator, impatient, monkeypatch):
    start(vna)
    vna.capture()
    monkeypatch.setattr(NanoVnaFirmware, "_run_free", lambda _: None)
    monkeypatch.setattr(nanovna, "_MAX_PATIENCE", 1)
    with pytest.raises(InstrumentError, match="does not sweep"):
        vna.capture()


@pytest.mark.parametrize("model", ["0.4.5"])
def test_a_scan_that_turns_out_to_print_nothing_is_listed(vna, simulator):
    start(vna)
    vna._shell = replace(vna._shell, has_masks=True)
    assert sweep_error(vna, simulator) < 1e-3


@every_form
@pytest.mark.parametrize("firmware", [{"calibrated": True}])
@pytest.mark.parametrize("vna", [{"calibration": "stored"}, {"calibration": "none"}], indirect=True)
def test_the_units_own_calibration_is_used_only_in_place_of_ours(vna, simulator):
    start(vna)
    assert (sweep_error(vna, simulator) < 1e-3) == (vna.settings.calibration == "none")


@pytest.mark.parametrize("model", ["tinysa"])
def test_a_tinysa_is_refused(vna):
    with pytest.raises(InstrumentError, match="tinySA"):
        vna.open()


def test_a_litevna_is_sent_no_text_and_gets_its_driver_named(tmp_path, impatient, sent):
    with Simulator("litevna", FAMILY, tmp_path / "vna") as simulator:
        vna = NanoVna(NanoVnaSettings(port=simulator.address))
        with pytest.raises(InstrumentError, match='driver = "litevna"'):
            vna.open()
        vna.close()
    assert sent() == [""]


@pytest.mark.parametrize("left_behind", [b"sca", b"scan 250000000 1500000000 201 187\r"])
def test_opening_recovers_from_an_earlier_program(vna, simulator, left_behind):
    with serial.Serial(simulator.address) as earlier_program:
        earlier_program.write(left_behind)
    start(vna)
    simulator.scene.place_tag(5)
    assert sweep_error(vna, simulator) < 1e-3


@pytest.mark.parametrize(
    "fault",
    ["slow-hello", "no-prompt", "banner-echo", "blocked-write", "odd-version", "point-limit"],
)
def test_faults_that_opening_rides_out(vna, simulator, impatient, fault):
    simulator.faults.arm(fault)
    assert start(vna).model == "NanoVNA-H 4"
    assert fault in LASTING_FAULTS or not simulator.faults.holds(fault)  # it did strike
    assert sweep_error(vna, simulator) < 1e-3


def test_a_command_whose_prompt_goes_missing_is_repeated(vna, simulator, impatient, sent):
    vna.open()
    simulator.faults.arm("no-prompt")
    vna.configure(PLAN)
    assert sent()[4:8] == ["sweep", "", "version", "sweep"]


@pytest.mark.parametrize("fault", ["short-read", "blocked-write", "point-limit"])
def test_faults_that_a_capture_rides_out(vna, simulator, fault):
    start(vna)
    simulator.faults.arm(fault)
    assert sweep_error(vna, simulator) < 1e-3
    assert fault in LASTING_FAULTS or not simulator.faults.holds(fault)  # it did strike


@pytest.mark.parametrize("firmware", [{"ideal": True, "hurry": False}])
def test_a_slow_unit_is_given_longer_until_it_gets_through(vna, simulator, impatient):
    start(vna)
    simulator.faults.arm("slow-sweep")  # 1.5 s, where 1.4 s is allowed at first
    with suppress(InstrumentError):
        vna.capture()
    start(vna)
    assert sweep_error(vna, simulator) < 1e-3


@pytest.mark.parametrize("model", ["h4", "0.8.0", "0.4.5", "f"])
@pytest.mark.parametrize(
    ("fault", "vna"),
    [("lost-bytes", {}), ("cut-row", {}), ("infinite-value", {}), ("garble", {"binary": False})],
    indirect=["vna"],
)
def test_a_damaged_sweep_is_dropped_and_the_next_is_whole(vna, simulator, impatient, fault):
    start(vna)
    simulator.faults.arm(fault)
    with pytest.raises(CorruptCaptureError):
        vna.capture()
    assert sweep_error(vna, simulator) < 1e-3


def test_garbled_binary_data_can_pass_but_gives_no_other_id(vna, simulator):
    start(vna)
    for _ in range(8):
        simulator.faults.arm("garble")
        with suppress(CorruptCaptureError):
            assert FAMILY.decode(vna.capture()).tag_id in (77, None)
    assert sweep_error(vna, simulator) < 1e-3


def test_wild_values_are_left_to_the_decoder(vna, simulator):
    start(vna)
    simulator.faults.arm("wild-values")
    sweep = vna.capture()
    assert abs(sweep.s11).max() > 3
    assert FAMILY.decode(sweep).tag_id is None


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("half-hung", "does not sweep: switch it off and on"),
        ("mute", "no prompt"),
        ("stale-output", "does not (stop sending|end)"),
    ],
)
def test_a_lasting_fault_is_named_and_reopening_follows_its_end(
    vna, simulator, impatient, fault, cause
):
    simulator.faults.arm(fault)
    with pytest.raises(InstrumentError, match=cause):  # noqa: PT012
        start(vna)
        vna.check()
    simulator.faults.mend()
    start(vna)
    assert sweep_error(vna, simulator) < 1e-3


def test_a_replug_is_named_and_survived(vna, simulator):
    start(vna)
    simulator.plug()
    with pytest.raises(InstrumentError, match="unplugged"):
        vna.capture()
    start(vna)
    assert sweep_error(vna, simulator) < 1e-3


def test_a_bandwidth_that_some_firmware_lacks_is_refused():
    with pytest.raises(InputError, match="1000, 300"):
        NanoVnaSettings.checked({"port": "x", "bandwidth_hz": 500})
