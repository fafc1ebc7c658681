"""Recorded passages, against the physics that they are meant to follow."""

import numpy as np
import pytest

from dsp.errors import InputError
from dsp.family import make_family
from dsp.free_space import LIGHT_M_S
from dsp.plan import StreamPlan
from dsp.uwb.family import USUAL_PLAN
from firmware_sim.dock import propagation
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.track import LoadTrack, Run
from firmware_sim.stock import make_stock

FINE = StreamPlan(2_500_000_000, 10_000_000, 351)


def new_stock(seed=1, **door):
    stock = make_stock(make_family("uwb", {}), seed)
    stock.door = Door(DoorSettings(**door))
    return stock


def level_db(values):
    return 10 * np.log10(np.mean(np.abs(values) ** 2))


def closest_echo(load):
    """The load's echo over one instantaneous sweep, as its first tag passes."""
    time_s = np.full(FINE.points, load.passing_s[0])
    return load.effect(FINE, np.arange(FINE.points), time_s)[0]


def power_between(echo, range_m, first_ns, last_ns):
    power = np.abs(np.fft.ifft(echo * np.hanning(echo.size))) ** 2
    after_ns = 1e9 * (np.arange(echo.size) / echo.size / FINE.step_hz - 2 * range_m / LIGHT_M_S)
    return 10 * np.log10(power[(after_ns > first_ns) & (after_ns < last_ns)].sum())


def test_an_echo_follows_the_radar_equation():
    hz, place_m = np.array([6e9]), np.array([[0, 4.0, 0]])
    expected = 10**1.15 * (LIGHT_M_S / 6e9) / ((4 * np.pi) ** 1.5 * 16)
    assert abs(propagation.echo(hz, place_m)[0]) == pytest.approx(expected, rel=0.002)


def test_the_quick_sum_over_scatterers_agrees_with_the_exact_one():
    rng = np.random.default_rng(1)
    hz, origin_m = rng.uniform(2.5e9, 6e9, 900), rng.uniform([-1, 0.4, 0], [1, 0.5, 0], (900, 3))
    offsets_m, lengths_m = rng.uniform([-0.5, 0, -0.3], [0.5, 1, 0.3], (50, 3)), rng.random(50) + 1j
    exact = sum(
        a * propagation.echo(hz, origin_m + at) for at, a in zip(offsets_m, lengths_m, strict=True)
    )
    assert (
        level_db(propagation.cloud_echo(hz, origin_m, offsets_m, lengths_m) - exact)
        < level_db(exact) - 20
    )


def test_the_code_comes_after_the_delay_line_and_again_more_weakly():
    echo = closest_echo(new_stock().passage([5], load="none", roughness=0, range_m=0.4).load)
    quiet, code, again = (power_between(echo, 0.4, *ns) for ns in [(3.5, 5.5), (6, 11.5), (13, 20)])
    assert quiet < code - 20
    assert code - 30 < again < code - 8


@pytest.mark.parametrize("load", ["metal", "cartons"])
def test_a_load_is_far_stronger_than_the_code(load):
    stock = new_stock()
    code = power_between(closest_echo(stock.passage([5], load="none").load), 0.35, 6, 11.5)
    clutter = [closest_echo(stock.passage([5], load=load).load) for _ in range(8)]
    assert 5 < np.mean([power_between(echo, 0.35, -1, 8) for echo in clutter]) - code < 22


def test_a_recording_opens_and_ends_on_the_empty_door_with_the_stated_leak_and_noise():
    stream = new_stock(wifi_share=0).record([5], load="cartons")
    first = stream.s21[:710].reshape(10, 71)
    high = stream.frequency_hz[:71] >= 3e9
    noise = first - first.mean(0)
    assert level_db(noise[:, high]) == pytest.approx(-60.5, abs=0.7)
    assert level_db(noise[:, ~high]) == pytest.approx(-70.5, abs=1.5)
    assert level_db(first) == pytest.approx(-25, abs=4)
    change = stream.s21 - np.resize(first.mean(0), stream.s21.size)
    assert level_db(change[-142:]) < -58 < -40 < level_db(change)


def test_the_door_comes_from_its_unit_and_not_from_the_seed():
    def empty(seed, unit):
        return new_stock(seed, unit=unit).props()["empty"](USUAL_PLAN).s21

    np.testing.assert_array_equal(empty(1, 1), empty(2, 1))
    assert level_db(empty(1, 1) - empty(1, 2)) > -35


def test_the_empty_door_drifts_over_minutes_and_not_over_seconds():
    door, index, nothing = new_stock().door, np.arange(71), np.zeros(71)
    now, soon, later = (
        door.s21(USUAL_PLAN, index, nothing + at, nothing, nothing) for at in (0, 2, 400)
    )
    assert level_db(soon - now) < -80 < -65 < level_db(later - now)


def test_too_much_gain_compresses():
    def empty_db(amplifier_db):
        return level_db(new_stock(amplifier_db=amplifier_db).props()["empty"](USUAL_PLAN).s21)

    assert empty_db(25) - empty_db(20) == pytest.approx(5, abs=0.01)
    assert empty_db(65) - empty_db(60) < 1


def test_wifi_strikes_only_in_its_band():
    hz = np.tile(USUAL_PLAN.frequency_hz, 1000)
    struck_hz = hz[new_stock().door.wifi(hz, np.random.default_rng(1)) != 0]
    assert (struck_hz.min(), struck_hz.max()) == (5.15e9, 5.85e9)
    assert struck_hz.size == pytest.approx(0.02 * 15 * 1000, rel=0.2)


def test_grid_rate_and_dropped_points_are_as_asked():
    stream = new_stock().record([5], plan=FINE, points_per_s=2000, dropped_share=0.1)
    np.testing.assert_array_equal(np.unique(stream.frequency_hz), FINE.frequency_hz)
    assert stream.time_s.size / stream.time_s[-1] == pytest.approx(1800, rel=0.02)


@pytest.mark.parametrize("direction", ["in", "out"])
@pytest.mark.parametrize("how", [{}, {"stop_s": 3}, {"stop_s": 1, "backs_out": True}])
def test_a_track_goes_from_out_of_sight_to_out_of_sight(direction, how):
    run = Run(direction=direction, speed_m_s=0.8, stop_at_m=0.1, **how)
    track = LoadTrack.drawn(run, 1.5, np.random.default_rng(3))
    time_s = np.linspace(0, track.duration_s, 5000)
    along_m = track.along_m(time_s) * (1 if direction == "in" else -1)
    assert along_m[[0, -1]] == pytest.approx([-1.5, -1.5 if run.backs_out else 1.5])
    speed_m_s = np.abs(np.diff(along_m)) / time_s[1]
    assert speed_m_s.max() < 0.8 * 1.2
    assert (speed_m_s < 1e-9).sum() * time_s[1] == pytest.approx(run.stop_s, abs=0.01)
    assert along_m[:-1][speed_m_s < 1e-9] == pytest.approx(0.1)


@pytest.mark.parametrize("direction", ["in", "out"])
def test_tags_pass_in_the_order_given_at_the_times_stated(direction):
    stock = new_stock()
    tags = [stock.air_tag(1), stock.air_tag(2, strength=10)]
    load = stock.passage(tags, load="none", direction=direction, spacing_m=0.8).load
    time_s = np.linspace(0, load.track.duration_s, 2000)
    size = sum(np.abs(load.effect(USUAL_PLAN, np.full(2000, k), time_s)[0]) for k in (5, 20, 35))
    assert time_s[size.argmax()] == pytest.approx(load.passing_s[1], abs=0.1)
    assert load.passing_s[1] - load.passing_s[0] == pytest.approx(1.6, rel=0.02)


@pytest.mark.parametrize(
    ("run", "cause"),
    [({"stop_s": "inf"}, "points"), ({"stop_s": "nan"}, "stop_s"), ({"rang_m": 1}, "range_m")],
)
def test_what_cannot_be_recorded_is_refused(run, cause):
    with pytest.raises(InputError, match=cause):
        new_stock().record([5], **run)
