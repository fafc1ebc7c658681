"""Shots combined over a passage, and calibration."""

import numpy as np
import pytest

from benchmarks.groove.captures import groove_family, meep_captures, spoilt
from dsp.capture import Sweep, Waveform
from dsp.errors import InputError
from dsp.groove.calibration import delayed
from dsp.groove.code import Grooves, id_of
from dsp.plan import Reach
from dsp.verdict import Reason
from firmware_sim.stock import make_stock

SAMPLER, VNA = Reach(Waveform, channels=8), Reach(Sweep, 5e4, 6.3e9)
WIDE = {"width_mm": 8, "sensor_mm": (-96, 128)}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def reader_of(family):
    return family.reader(family.plan(SAMPLER), {})


def clean(family, depths, gap):
    tag_id, stock = id_of(Grooves.spaced(depths, [gap])), make_stock(family, gap)
    return tag_id, stock.synthesise(stock.tag(tag_id), 300)


def ids_read(reader, waveforms, rng, snr_db):
    verdicts = [reader.read(spoilt(waveform, rng, snr_db)) for waveform in waveforms]
    return [verdict.tag_id for verdict in verdicts if verdict.is_read]


@pytest.mark.parametrize("kind", ["aperture", "standoff"])
def test_weak_shots_add_up_to_the_right_id_and_a_bad_tag_to_none(kind, rng):
    family = groove_family(kind)
    for known in meep_captures(kind):
        reader = reader_of(family)
        verdicts = [reader.read(spoilt(known.waveform, rng, 5)) for _ in range(32)]
        assert all(verdict.trace for verdict in verdicts)
        assert (verdicts[-1].geometry or None) == known.geometry
        assert all(verdict.geometry == known.geometry for verdict in verdicts if verdict.is_read)


def test_forgetting_and_an_empty_scene_each_start_afresh(rng):
    family = groove_family()
    (tag_id, tag), reader = clean(family, (9, 6), 8), reader_of(family)

    def see_nothing():
        assert reader.read(spoilt(tag, rng, -60)).reason is Reason.EMPTY_SCENE

    for interrupt in (reader.forget, see_nothing):
        assert ids_read(reader, [tag] * 24, rng, 8)[-1] == tag_id
        interrupt()
        assert reader.read(spoilt(tag, rng, 8)).reason is Reason.WEAK_EVIDENCE


def test_one_capture_shown_again_is_no_more_evidence(rng):
    family = groove_family()
    reader, shot = reader_of(family), spoilt(clean(family, (9, 6), 8)[1], rng, 5)
    assert not any(reader.read(shot).is_read for _ in range(20))


def test_another_tag_is_noticed_at_once(rng):
    family = groove_family()
    (first_id, first), (second_id, second) = clean(family, (5, 7), 4), clean(family, (5, 7), 6)
    shots = [first] * 10 + [second] * 2
    assert ids_read(reader_of(family), shots, rng, 30) == [first_id] * 10 + [second_id] * 2


@pytest.mark.parametrize(("snr_db", "before"), [(5, 8), (5, 16), (10, 4), (10, 16), (15, 6)])
def test_two_tags_never_blend_into_the_one_between(snr_db, before, rng):
    family = groove_family()
    (first_id, first), (second_id, second) = clean(family, (4, 8), 3), clean(family, (4, 8), 5)
    ids = ids_read(reader_of(family), [first] * before + [second] * 24, rng, snr_db)
    assert set(ids) <= {first_id, second_id}
    assert ids[-1] == second_id


def test_a_door_reads_one_count_of_grooves():
    with pytest.raises(InputError, match="3 channels for 2"):
        reader_of(groove_family()).read(meep_captures("multi")[0].waveform)


@pytest.mark.parametrize(
    ("settings", "reach"), [({}, SAMPLER), ({"grooves": 4}, SAMPLER), (WIDE, VNA)]
)
@pytest.mark.parametrize("calibrated", [False, True])
def test_a_plate_and_no_plate_are_both_empty(settings, reach, calibrated, rng):
    family = groove_family(**settings)
    plan, props = family.plan(reach), make_stock(family, 1).props()

    def seen(name):
        true = props[name](plan)
        if isinstance(true, Sweep):
            return Sweep(true.frequency_hz, true.s11 + rng.normal(0, 1e-3, (201, 2)) @ [1, 1j])
        return Waveform(true.time_s, true.volts + rng.normal(0, 1e-3, true.volts.shape))

    standards = {step: seen(step) for step in family.calibration_steps(plan) if calibrated}
    reader = family.reader(plan, standards)
    assert {reader.read(seen(name)).reason for name in ["empty", "plate"] * 4} == {
        Reason.EMPTY_SCENE
    }


def test_calibration_learns_a_strange_pulse_and_unequal_probes(rng):
    family = groove_family()
    plan, stock = family.plan(SAMPLER), make_stock(family, 1)
    stock.pulse = lambda k: (
        np.exp(-3j * k - (1.1 * k) ** 2) * k / (0.6 + 0.2j * k - 1.5 * k**2) * 1j
    )

    def seen(target):
        volts = target(plan).volts * [[1], [-0.6]]
        volts[1] = delayed(volts[1], 1.7)
        return Waveform(plan.time_s, volts + rng.normal(0, 3e-4, volts.shape) + 0.05)

    reader = family.reader(plan, {step: seen(prop) for step, prop in stock.props().items()})
    for tag_id in (7, 333, 575):
        capture = seen(stock.tag(tag_id))
        assert not family.decode(capture).is_read
        assert reader.read(capture).tag_id == tag_id
        assert family.decode(reader.corrected(capture)).tag_id == tag_id


def test_a_sensor_that_hears_the_source_and_the_plate_reads_despite_jitter(rng):
    family, known = groove_family("standoff"), meep_captures("standoff")[0]
    plan, stock = family.plan(SAMPLER), make_stock(family, 1)
    direct, glint = (
        stock.lit(lambda k, t=t: np.exp(-1j * k * t)[None] * 4)(plan).volts for t in (-16, 16)
    )
    grooves = stock.tag(id_of(Grooves(*map(tuple, known.geometry.values()))))(plan).volts / 10

    def seen(volts):
        jittered = delayed(volts, rng.normal(0, 0.3))
        return Waveform(plan.time_s, jittered + rng.normal(0, 2e-4, volts.shape))

    reader = family.reader(plan, {"pulse": seen(direct), "plate": seen(direct - glint)})
    for _ in range(4):
        assert reader.read(seen(direct - glint + grooves)).geometry == known.geometry
        assert reader.read(seen(direct)).reason is Reason.EMPTY_SCENE


@pytest.mark.parametrize(("settings", "reach"), [({}, SAMPLER), (WIDE, VNA)])
def test_the_same_standard_twice_is_refused(settings, reach):
    family = groove_family(**settings)
    plan = family.plan(reach)
    standards = {step: prop(plan) for step, prop in make_stock(family, 1).props().items()}
    with pytest.raises(InputError, match="taken twice"):
        family.reader(plan, {**standards, "pulse": standards["plate"]})


def test_a_record_unlike_the_calibrated_one_is_refused():
    family = groove_family()
    plan = family.plan(SAMPLER)
    standards = {step: prop(plan) for step, prop in make_stock(family, 1).props().items()}
    with pytest.raises(InputError, match="not those calibrated"):
        family.reader(plan, standards).read(meep_captures("aperture")[0].waveform)
