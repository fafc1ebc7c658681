"""Single captures. The large runs behind the documented rates are in benchmarks/."""

import numpy as np
import pytest

from benchmarks.groove.captures import groove_family, meep_captures, spoilt
from dsp.capture import Scan, Sweep, Waveform
from dsp.errors import InputError
from dsp.groove.code import PAIRS, Grooves, grooves_of, id_of
from dsp.groove.model import ForwardModel
from dsp.groove.pulse import Triangle
from dsp.groove.setup import Setup
from dsp.plan import Reach, SweepPlan
from dsp.verdict import Reason
from firmware_sim.stock import make_stock

KINDS = ("aperture", "standoff")
UNIT_S = groove_family().settings.unit_s


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def good(kind):
    return [known for known in meep_captures(kind) if known.geometry]


def milled(family, depths, positions, snr_db=25):
    stock = make_stock(family, 1)
    target = stock.lit(stock.mill(np.array(depths, float), np.array(positions, float)))
    return stock.synthesise(target, snr_db)


@pytest.mark.parametrize("method", ["codebook", "pso"])
@pytest.mark.parametrize("kind", [*KINDS, "multi"])
def test_meep_tags_read_and_bad_ones_do_not(kind, method):
    family = groove_family(kind, method=method)
    for known in meep_captures(kind):
        verdict = family.decode(known.waveform, raw=True)
        assert (verdict.geometry or None) == known.geometry, known.name
        assert verdict.trace.fitted.shape == verdict.trace.measured.shape


@pytest.mark.parametrize(
    "bench",
    [
        *({"echo_delay": delay} for delay in (5, 10, 20, 50, 7.3)),
        *({"interval": interval} for interval in (0.11, 0.7, 1.4, 2.4)),
        {"blur": 1.5},
        {"snr_db": 22},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", KINDS)
def test_gain_polarity_and_delay_are_unknown_on_any_bench(kind, bench, rng):
    family = groove_family(kind)
    for known in good(kind):
        assert family.decode(spoilt(known.waveform, rng, **bench)).geometry == known.geometry


@pytest.mark.parametrize(("kind", "snr_db"), [("aperture", 15), ("standoff", 10)])
def test_one_noisy_shot_nearly_always_reads(kind, snr_db, rng):
    family, tags = groove_family(kind), good(kind)
    trials = [
        (family.decode(spoilt(k.waveform, rng, snr_db)), k) for k in tags * (100 // len(tags))
    ]
    assert sum(verdict.geometry == known.geometry for verdict, known in trials) >= 94
    assert sum(v.is_read and v.geometry != known.geometry for v, known in trials) <= 1


@pytest.mark.parametrize("kind", KINDS)
def test_noise_hides_no_bad_tag_and_makes_no_tag(kind, rng):
    family = groove_family(kind)
    for known in meep_captures(kind) * 4:
        assert family.decode(spoilt(known.waveform, rng, -60)).reason is Reason.EMPTY_SCENE
        if not known.geometry:
            assert not family.decode(spoilt(known.waveform, rng, 10)).is_read


@pytest.mark.parametrize("kind", KINDS)
def test_half_step_depths_give_no_read(kind, rng):
    family = groove_family(kind)
    for depth in np.arange(2.5, 11):
        depths = rng.permutation([depth, rng.integers(3, 11)])
        assert not family.decode(milled(family, depths, [0, rng.integers(2, 11)], 15)).is_read


def test_the_pulse_is_found_in_a_long_record_with_an_offset(rng):
    known = good("aperture")[1]
    volts = np.pad(known.waveform.volts, [(0, 0), (7000, 3000)])
    volts += rng.normal(0, 5e-5, volts.shape) + np.array([[0.02], [-0.01]])
    time_s = 1e-6 + UNIT_S * np.arange(volts.shape[1])
    assert groove_family().decode(Waveform(time_s, volts)).geometry == known.geometry


def test_width_scales_time_and_a_wrong_width_gives_no_read():
    known = good("standoff")[0]
    wide = Waveform(known.waveform.time_s * 2.5, known.waveform.volts * 1e200)
    assert groove_family(width_mm=2.5, sensor_mm="-30,40").decode(wide).geometry == known.geometry
    assert not groove_family(width_mm=2.35, sensor_mm="-30,40").decode(wide).is_read


def test_uneven_samples_read():
    known = good("aperture")[1]
    fine = spoilt(known.waveform, np.random.default_rng(1), interval=0.2)
    kept = np.random.default_rng(2).random(fine.time_s.size) < 0.7
    uneven = Waveform(fine.time_s[kept], fine.volts[:, kept])
    assert groove_family().decode(uneven).geometry == known.geometry


@pytest.mark.parametrize(("method", "stride"), [("codebook", 3), ("pso", 41)])
def test_ids_across_all_640_decode(method, stride):
    family, model = groove_family(method=method), ForwardModel(Setup(), Triangle())
    for tag_id in range(0, 640, stride):
        [volts] = model.responses(np.array([PAIRS[tag_id]], float))
        assert family.decode(Waveform(model.time * UNIT_S, volts)).tag_id == tag_id


@pytest.mark.parametrize("evaluations", [200, 1000])
def test_pso_never_overruns_its_budget(evaluations, monkeypatch, rng):
    solved, spectra = [], ForwardModel.spectra
    monkeypatch.setattr(
        ForwardModel, "spectra", lambda m, tags: solved.append(len(tags)) or spectra(m, tags)
    )
    family = groove_family(method="pso", evaluations=evaluations)
    for snr_db in (30, 0, -5, -60):
        solved.clear()
        family.decode(spoilt(good("aperture")[0].waveform, rng, snr_db))
        assert evaluations - 50 < sum(solved) <= evaluations


@pytest.mark.parametrize(
    "settings",
    [
        *({"grooves": count} for count in range(3, 9)),
        {"angle_deg": 40},
        {"grooves": 5, "angle_deg": -30},
        {"sensor_mm": (50, 50), "angle_deg": 15},
        {"pulse_w": 8},
    ],
    ids=str,
)
def test_simulated_tags_read_in_every_set_up(settings, rng):
    family = groove_family(**settings)
    stock = make_stock(family, 1)
    for tag_id in (family.random_id(rng) for _ in range(3)):
        assert family.decode(stock.synthesise(stock.tag(tag_id), 22)).tag_id == tag_id


@pytest.mark.parametrize(("count", "tag_id"), [(3, 36), (4, 292), (4, 511), (8, 0)])
def test_grooves_of_equal_depth_which_ring_longest_read(count, tag_id):
    family = groove_family(grooves=count)
    stock = make_stock(family, 1)
    assert family.decode(stock.synthesise(stock.tag(tag_id), 30)).quality > 0.7


def test_a_tag_turned_round():
    turned = grooves_of(100, 2).turned()
    capture = milled(groove_family(), *turned)
    assert groove_family().decode(capture).tag_id == id_of(turned) != 100
    either = groove_family(either_way=True).decode(capture)
    assert (either.tag_id, either.geometry["depths_w"]) == (100, list(turned.depths))
    long = groove_family(grooves=6)
    assert long.decode(milled(long, *grooves_of(777, 6).turned())).tag_id == 777


def test_a_sensor_above_the_middle_cannot_tell_the_way_round():
    pair = Grooves((4, 9), (0, 6))
    capture = milled(groove_family(sensor_mm=(3, 20)), *pair)
    assert groove_family(sensor_mm=(3, 20)).decode(capture).reason is Reason.WEAK_EVIDENCE
    assert groove_family(sensor_mm=(3, 20), either_way=True).decode(capture).tag_id == id_of(pair)


def test_a_failed_check_gives_no_id_and_raw_gives_the_grooves():
    family, (depths, positions) = groove_family(grooves=4), grooves_of(300, 4)
    capture = milled(family, [depths[0] + 1, *depths[1:]], positions)
    assert family.decode(capture).reason is Reason.CHECK_FAILED
    raw = family.decode(capture, raw=True)
    assert (raw.is_read, raw.tag_id, raw.geometry["positions_w"]) == (True, None, list(positions))


def test_a_longer_tag_is_not_taken_for_its_valid_start():
    family, (depths, positions) = groove_family(grooves=3), grooves_of(21, 3)
    assert family.decode(milled(family, depths, positions)).tag_id == 21
    assert not family.decode(milled(family, [*depths, 3], [*positions, positions[-1] + 10])).is_read


def test_a_sweep_reads_if_it_covers_the_band():
    family = groove_family(width_mm=8, sensor_mm=(-96, 128))
    stock = make_stock(family, 1)
    for tag_id in (0, 400):
        assert (
            family.decode(stock.tag(tag_id)(family.plan(Reach(Sweep, 0, 6.3e9)))).tag_id == tag_id
        )
    for plan, cure in [
        (SweepPlan(10**7, 10**7, 300), "from 16.8 mm wide"),
        (SweepPlan(2 * 10**9, 10**7, 450), "should start by"),
        (SweepPlan(10**7, 2 * 10**8, 33), "in steps of at most"),
    ]:
        verdict = family.decode(stock.tag(0)(plan))
        assert (verdict.reason, cure in verdict.detail) == (Reason.BAND_NOT_COVERED, True)


@pytest.mark.parametrize(
    ("samples", "interval", "level", "reason"),
    [
        (1, 1, 1, Reason.BAD_CAPTURE),
        (40, 1, 1, Reason.BAD_CAPTURE),
        (1000, 1e-290, 1, Reason.BAD_CAPTURE),
        (100, 4, 1, Reason.BAND_NOT_COVERED),
        (100, 1e290, 1, Reason.BAND_NOT_COVERED),
        (100, 1, 0, Reason.EMPTY_SCENE),
        (26, 2.5, 1e300, Reason.EMPTY_SCENE),
    ],
)
def test_useless_records_say_why(samples, interval, level, reason):
    waveform = Waveform(np.arange(samples) * interval * UNIT_S, np.full((2, samples), float(level)))
    assert groove_family().decode(waveform).reason is reason


def test_a_record_that_ends_just_after_the_pulse_gives_no_read():
    waveform = good("aperture")[1].waveform
    late = np.pad(waveform.volts, [(0, 0), (65, 0)])[:, :101]
    assert groove_family().decode(Waveform(waveform.time_s, late)).reason is Reason.BAD_CAPTURE


@pytest.mark.parametrize(
    ("settings", "channels", "cause"),
    [
        ({}, 1, "sensor_mm"),
        ({}, 9, "9 channels for 2 to 8"),
        ({"grooves": 4}, 3, "3 channels for 4"),
        ({"sensor_mm": "1,20"}, 2, "one channel"),
    ],
)
def test_channels_must_suit_the_settings(settings, channels, cause):
    with pytest.raises(InputError, match=cause):
        groove_family(**settings).decode(Waveform(np.arange(99) * UNIT_S, np.ones((channels, 99))))


def test_a_scan_is_refused():
    with pytest.raises(InputError, match="probe scan"):
        groove_family().decode(Scan(np.arange(3.0), np.ones(3, complex)))
