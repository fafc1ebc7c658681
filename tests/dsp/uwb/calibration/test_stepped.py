from dataclasses import replace

import numpy as np
import pytest

from benchmarks.awkward_passages import swaying
from dsp.capture import KnownPassage
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import StreamPlan
from dsp.uwb.calibration.learning import PoorPassageError, learn_link, shortened
from dsp.uwb.calibration.stepped import stepped_link
from dsp.uwb.family import USUAL_PLAN
from dsp.uwb.settings import BOARD
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.dock.tag import AirTag
from firmware_sim.tags.uwb import CALIBRATION_RUN


def known(stock, carried, said=None, **changes):
    stream = stock.record(carried, **{**CALIBRATION_RUN, **changes})
    return KnownPassage(**vars(stream), tag_id=said or carried[0], sections=20, range_m=0.3)


@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    ("carried", "changes", "cause"),
    [
        ([4], {}, "check the ID"),
        ([5], {"speed_m_s": 1.2}, "too fast"),
        ([], {}, "no tag was seen"),
        ([5], {"stop_s": 5}, "stood still"),
        ([5], {"plan": StreamPlan(2_500_000_000, 100_000_000, 36)}, "too coarse"),
        ([5], {"plan": StreamPlan(4_000_000_000, 50_000_000, 41)}, "too narrow"),
    ],
)
def test_a_poor_passage_is_named_with_the_reason(stock, standards, place, carried, changes, cause):
    passages = list(standards.values())
    passages[place] = known(stock, carried, said=5, **changes)
    with pytest.raises(PoorPassageError, match=cause) as refusal:
        learn_link(passages)
    assert refusal.value.place == place


def test_a_load_with_no_tag_is_no_standard(stock):
    with pytest.raises(PoorPassageError):
        learn_link([known(stock, [], said=5, load="metal")])


def test_passages_that_disagree_are_refused(stock, standards):
    two = list(standards.values())[:2]
    further = known(stock, [5], range_m=0.5)
    with pytest.raises(PoorPassageError, match=r"passage 3.*disagrees.*ranges differ"):
        learn_link([*two, further])
    with pytest.raises(InputError, match="they disagree"):
        learn_link([two[0], further])
    with pytest.raises(PoorPassageError, match="the first 2.5 to 6 GHz in 71"):  # noqa: RUF043
        learn_link([*two, known(stock, [5], plan=StreamPlan(2_500_000_000, 35_000_000, 101))])


def test_an_overloaded_receiver_is_named(stock):
    stock.door = Door(DoorSettings(amplifier_db=60))
    with pytest.raises(PoorPassageError, match="overloaded"):
        learn_link([known(stock, [5])])


def test_dispersive_antennas_and_lossy_cables_are_learnt(stock, standards):
    def through_them(stream):
        across = (stream.frequency_hz - 4.25e9) / 3.5e9
        chirp = np.exp(1j * np.pi * 3e-9 * 3.5e9 * across**2)  # 3 ns, as a log-periodic's
        return replace(stream, s21=stream.s21 * chirp * 10 ** (-0.5 * across))

    changed = {step: through_them(passage) for step, passage in standards.items()}
    family = make_family("uwb", {}).calibrated(changed)
    assert family.decode(through_them(stock.record([8], load="cartons"))).tag_ids == (8,)


@pytest.mark.parametrize("eps_r", [3.38, 3.73, 3.83])
def test_a_batch_on_laminate_off_its_data_sheet_is_learnt(stock, eps_r):
    stretch = (eps_r / BOARD.eps_r) ** 0.45  # part of the field is in air

    def tag(tag_id):
        line = stock.line(tag_id)
        return AirTag(lambda frequency_hz: line(stretch * frequency_hz), stock.antenna)

    passages = {str(n): known(stock, [tag(n)], said=n) for n in (1, 2, 3)}
    family = make_family("uwb", {}).calibrated(passages)
    for tag_id in (8, 9, 10):
        verdict = family.decode(stock.record([tag(tag_id)], load="cartons"))
        assert verdict.tag_ids == (tag_id,)
        assert verdict.fitted["stretch"] == pytest.approx(stretch - 1, abs=0.01)


def test_a_long_recording_is_stored_short_and_serves_as_well(stock):
    passages = {str(n): shortened(known(stock, [n], points_per_s=6000)) for n in (1, 2, 3)}
    assert all(passage.s21.size <= 160 * 71 for passage in passages.values())
    family = make_family("uwb", {}).calibrated(passages)
    assert family.decode(stock.record([8], load="cartons")).tag_ids == (8,)


@pytest.mark.parametrize(("sway_m", "points_per_s"), [(0.01, 300), (0.025, 500)])
def test_tags_that_sway_in_a_hand_calibrate_as_well_as_steady_ones(stock, sway_m, points_per_s):
    passages = []
    for tag_id, rate_hz in [(1, 0.7), (2, 1.0), (3, 1.4)]:
        carried = swaying(stock.passage([tag_id], **CALIBRATION_RUN), sway_m, rate_hz, stock.rng)
        stream = carried.record(USUAL_PLAN, stock.rng, points_per_s)
        passages.append(KnownPassage(**vars(stream), tag_id=tag_id, sections=20, range_m=0.3))
    assert min(stepped_link(passages)[1]) > 28
