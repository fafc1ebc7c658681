"""The radar's scans, against the physics and the recordings that they are meant to follow."""

import numpy as np
import pytest
from scipy.signal import hilbert

from dsp.errors import InputError
from dsp.family import make_family
from dsp.free_space import LIGHT_M_S
from dsp.plan import RadarPlan
from dsp.uwb.family import USUAL_RADAR_PLAN
from firmware_sim.dock import propagation
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.scans.pulse import pulse_spectrum
from firmware_sim.dock.scans.radio import Radio
from firmware_sim.dock.scans.receiver import take_scans
from firmware_sim.dock.scans.site import site_of
from firmware_sim.stock import make_stock

RADIO = Radio(USUAL_RADAR_PLAN)
NOISE = 3.5 * 2**5.5
BARE = {"carrier": "conveyor", "load": "none", "range_m": 1.0, "roughness": 0}


def new_stock(**door):
    stock = make_stock(make_family("uwb", {"format": 2}), 1, "pulson")
    stock.door = Door(DoorSettings(**door))
    return stock


def scans(door, time_s, load=None, radio=RADIO, started_s=-60.0, noise_gain=1e-3):
    scene, rng = [(load, 0.0)] if load else [], np.random.default_rng(1)
    return take_scans(door, radio, scene, np.array(time_s, float), started_s, rng, noise_gain)


def echo(stock, load, time_s, radio=RADIO):
    """Analytic, against one sample's noise."""
    passing, empty = (scans(stock.door, [time_s], one, radio)[0] for one in (load, None))
    return hilbert(passing - empty) / NOISE


def delay_ns(stock, range_m=0.0):
    return 1e9 * (site_of(stock.door.settings, RADIO.plan).window.delay_s - 2 * range_m / LIGHT_M_S)


def peak_db(values):
    return 20 * np.log10(np.abs(values).max() + 1e-9)


def level_db(values):
    return 10 * np.log10(np.mean(np.abs(values, dtype=float) ** 2))


@pytest.mark.parametrize(
    ("band", "edges_ghz"), [("usual", [3.3, 4.7]), ("wide", [3.1, 5.3]), ("narrow", [4.0, 4.6])]
)
def test_the_pulse_fills_its_band(band, edges_ghz):
    hz = np.arange(2e9, 7e9, 5e6)
    within_ghz = hz[np.abs(pulse_spectrum(band, hz)) > 10**-0.5] / 1e9
    assert within_ghz[[0, -1]] == pytest.approx(edges_ghz, abs=0.01)


def test_a_tag_has_its_own_echo_and_then_its_code_at_the_levels_of_the_link():
    stock = new_stock(link_db=30)
    load = stock.passage([5], **BARE).load
    seen, after_ns = echo(stock, load, load.passing_s[0]), delay_ns(stock, 1.0)
    assert after_ns[np.abs(seen).argmax()] == pytest.approx(0, abs=0.15)
    assert peak_db(seen) == pytest.approx(30 + 6 - 1.2 - 19 + 33, abs=1.5)
    quiet, code = (peak_db(seen[(after_ns > a) & (after_ns < b)]) for a, b in [(6, 7), (7.5, 15)])
    assert quiet + 15 < code == pytest.approx(peak_db(seen) - 20, abs=4)


def test_the_quick_sum_over_echoes_agrees_with_the_exact_one():
    window, rng = site_of(DoorSettings(), RADIO.plan).window, np.random.default_rng(1)
    delay_s, sizes = rng.uniform(-50e-9, 50e-9, (3, 80)), rng.random((3, 80)) + 1j
    exact = window.spectra(delay_s, sizes).sum(1)
    assert level_db(np.abs(window.summed(delay_s, sizes) - exact)) < level_db(np.abs(exact)) - 35


def test_both_instruments_see_one_radar_equation():
    place_m = np.array([[0.6, 1.0, -0.2]])
    path_m, size = propagation.path(*place_m.T)
    expected = size * np.exp(-2j * np.pi * 4e9 * path_m / LIGHT_M_S)
    assert propagation.echo(np.array([4e9]), place_m) == pytest.approx(expected, rel=0.02)


def test_each_block_shows_the_load_at_its_own_time():
    stock = new_stock()
    usual, brief = (Radio(RadarPlan(20_000, 480, index)) for index in (11, 6))
    load = stock.passage([5], **{**BARE, "speed_m_s": 3, "load": "metal"}).load
    time_s = load.passing_s[0] - 0.25
    whole = echo(stock, load, time_s, usual).real.reshape(5, 96)
    for block in (2, 3):
        at_s = time_s + usual.block_times_s[block] - brief.block_times_s[block]
        then, at_first = (
            32 * echo(stock, load, moment_s, brief).real.reshape(5, 96)[block]
            for moment_s in (at_s, time_s)
        )
        assert level_db(whole[block] - then) < level_db(whole[block] - at_first) - 10


def test_a_forklifts_mast_outshines_the_code_and_its_body_hides_the_room():
    stock = new_stock()
    load = stock.passage([], range_m=1.0, load="metal", speed_m_s=1, roughness=0).load
    closest_s, after_ns = load.track.passing_s(), delay_ns(stock, 1.0)
    mast = max(peak_db(echo(stock, load, closest_s + s)) for s in np.arange(0.7, 1, 0.03))
    assert mast - stock.usual_snr_db == pytest.approx(25, abs=7)
    far = after_ns > 11
    room, hidden = (scans(stock.door, [closest_s], one)[0, far] for one in (None, load))
    assert level_db(hidden) < level_db(room) - 6


def test_a_turned_tag_is_the_same_upside_down_opposite_on_its_side_and_lost_between():
    def seen(turn_deg):
        stock = new_stock()
        load = stock.passage([5], **BARE, turn_deg=turn_deg).load
        return echo(stock, load, load.passing_s[0])

    upright = seen(0)
    for turn_deg, share in [(180, 1), (90, -1), (45, 0)]:
        assert peak_db(seen(turn_deg) - share * upright) < peak_db(upright) - 25


def test_a_recording_opens_on_half_a_second_of_empty_door_with_white_noise():
    recorded = new_stock().record([5], speed_m_s=3)
    assert np.diff(recorded.time_s) == pytest.approx(9.473e-3, rel=1e-3)
    empty = recorded.counts[recorded.time_s < 0.5]
    assert empty.std(0)[150:].mean() == pytest.approx(NOISE, rel=0.03)
    change = recorded.counts - empty.mean(0)
    assert level_db(change[-5:]) < 20 * np.log10(NOISE) + 1 < level_db(change) - 20
    assert np.abs(empty).max() < recorded.full_scale


def test_the_radar_settles_in_its_first_second_and_drifts_over_minutes():
    first, settled, soon, later = scans(new_stock().door, [0, 1.5, 1.6, 1560], started_s=0)
    errors_db = [level_db(one - settled) - level_db(settled) for one in (first, soon, later)]
    assert errors_db == [
        pytest.approx(-17, abs=2),
        pytest.approx(-55, abs=11),
        pytest.approx(-26, abs=6),
    ]


@pytest.mark.parametrize(("gain", "until_ns"), [(0, 12.6), (63, 17.5)])
def test_the_direct_path_clips_pulse_by_pulse(gain, until_ns):
    radio = Radio(RadarPlan(8000, 192, 8), gain)
    counts = scans(new_stock().door, np.arange(20) / 100, radio=radio, noise_gain=1)
    clipped = np.flatnonzero((np.abs(counts) == 127 * 256).all(0))
    assert 8 + clipped[-1] * 0.061 == pytest.approx(until_ns, abs=1.2)
    assert np.abs(counts).max() == 127 * 256


@pytest.mark.parametrize(
    ("fault", "leak_db", "tag_db"),
    [
        ("dead-receiver", (-70, -50), (-70, -45)),
        ("antenna-off", (5, 20), (-40, -30)),
        ("antenna-moved", (-8, 8), (-10, -6)),
        ("strong-leak", (8, 25), (-1, 1)),
    ],
)
def test_a_fault_shows_until_it_is_mended(fault, leak_db, tag_db):
    stock = new_stock()
    load = stock.passage([5], **BARE).load

    def look():
        return scans(stock.door, [0])[0], echo(stock, load, load.passing_s[0])

    empty, tag = look()
    stock.door.faults.arm(fault)
    faulty_empty, faulty_tag = look()
    assert leak_db[0] < level_db(faulty_empty) - level_db(empty) < leak_db[1]
    assert level_db(faulty_empty - empty) > level_db(empty) - 6
    assert tag_db[0] < peak_db(faulty_tag) - peak_db(tag) < tag_db[1]
    stock.door.faults.mend()
    np.testing.assert_array_equal(look()[0], empty)


def test_a_tag_of_the_wrong_length_has_its_own_formats_delay_line():
    stock, hz = new_stock(), np.arange(2e9, 6e9, 40e6)

    def start_ns(flaw):
        profile = np.abs(np.fft.ifft(stock.line(5, flaw)(hz) * np.hanning(hz.size), 1000))
        return np.argmax(profile > 0.3 * profile.max()) / 40

    assert start_ns(None) == pytest.approx(7.5, abs=0.5)
    assert start_ns("wrong-length") == pytest.approx(6, abs=0.5)


def test_a_halt_too_long_to_record_is_refused():
    with pytest.raises(InputError, match="shorten the halt"):
        new_stock().record([5], stop_s="inf")
