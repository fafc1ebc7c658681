from dataclasses import replace

import pytest

from benchmarks.advice import FAULTS, faulty_passage, judged
from dsp.family import make_family
from dsp.uwb.decoding.diagnosis import CANNOT_TELL
from dsp.verdict import Reason
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.stock import make_stock

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("name", FAULTS)
def test_advice_names_the_fault_or_says_that_it_cannot_tell(family, stock, name):
    fault = FAULTS[name]
    outcomes = {judged(fault, family.decode(faulty_passage(stock, fault, n))) for n in range(3)}
    assert "false" not in outcomes
    assert ("true" if fault.reason else "cannot tell") in outcomes


def test_passages_that_are_too_fast_are_all_advised_one_speed_that_reads(family, stock):
    [advice] = {family.decode(stock.record([1], speed_m_s=3.5)).detail for _ in range(4)}
    assert "below 1.2 m/s" in advice
    assert family.decode(stock.record([1], speed_m_s=1.2, range_m=0.4)).tag_ids == (1,)


def test_noise_that_has_risen_since_the_calibration_is_named(family, stock):
    stream = stock.record([1], range_m=0.5)
    noisy = replace(stream, s21=stream.s21 + complex_noise(stock.rng, 0.03, stream.s21.size))
    verdict = family.decode(noisy)
    assert verdict.reason is Reason.BAD_CAPTURE
    assert "noisier" in verdict.detail


def test_at_the_edge_of_reach_the_range_is_not_blamed_for_certain(family, stock):
    edge, beyond = (
        family.decode(stock.record([], load="cartons", range_m=range_m)) for range_m in (0.87, 1.1)
    )
    assert edge.reason is beyond.reason is Reason.TOO_FAR
    assert (CANNOT_TELL in edge.detail, CANNOT_TELL in beyond.detail) == (True, False)


def test_a_tag_of_format_1_at_a_door_of_format_2_is_not_taken_for_clutter():
    stock = make_stock(make_family("uwb", {"format": 2}), seed=1)
    family = stock.family.calibrated(stock.standards())
    verdicts = [
        family.decode(stock.record([stock.air_tag(1, "wrong-length")], load=load))
        for load in ("none", "metal", "cartons")
    ]
    assert all(CANNOT_TELL in one.detail for one in verdicts)
    assert Reason.POOR_FIT in {one.reason for one in verdicts}
