import numpy as np
import pytest

from dsp.capture import Stream, Sweep
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import StreamPlan
from dsp.uwb.decoding import tag_search as search
from dsp.uwb.decoding.words import MAX_WORDS_CHECKED
from dsp.uwb.family import USUAL_PLAN
from dsp.uwb.tag.code import CODES
from dsp.verdict import Reason
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.stock import make_stock

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("load", ["none", "metal", "cartons"])
@pytest.mark.parametrize(
    ("range_m", "speed_m_s", "direction"), [(0.25, 0.3, "in"), (0.4, 1.0, "out"), (0.65, 0.4, "in")]
)
def test_a_passing_tag_gives_its_id_range_and_speed(
    family, stock, load, range_m, speed_m_s, direction
):
    run = {"load": load, "range_m": range_m, "speed_m_s": speed_m_s, "direction": direction}
    verdict = family.decode(stock.record([654321], **run))
    assert verdict.tag_ids == (654321,)
    assert verdict.geometry["impedances_ohm"] == family.geometry(654321)["impedances_ohm"]
    assert verdict.geometry["range_m"] == pytest.approx(range_m, abs=0.02)
    assert verdict.geometry["speed_m_s"] == pytest.approx(speed_m_s, rel=0.08)


def test_the_fit_and_the_picture_show_the_tag(family, stock):
    passage = stock.passage([9], load="none", range_m=0.3)
    verdict = family.decode(passage.record(USUAL_PLAN, stock.rng))
    wanted_ohm = family.geometry(9)["impedances_ohm"]
    assert verdict.fitted["impedances_ohm"] == pytest.approx(wanted_ohm, rel=0.1)
    [(time_s, delay_s)] = verdict.echo_map.tracks
    assert time_s[delay_s.argmin()] == pytest.approx(1.42 + passage.load.passing_s[0], abs=0.15)
    assert delay_s.min() == pytest.approx(2e-9 + 6.7e-9, abs=0.6e-9)


def test_a_tag_whose_peak_merges_with_that_of_a_read_one_is_counted_as_unread(family, stock):
    quick = {"range_m": 0.4, "speed_m_s": 1.0, "points_per_s": 300, "spacing_m": 0.5}
    pairs = [family.decode(stock.record([5, 6], **quick)) for _ in range(20)]
    told = [verdict.unread_tags for verdict in pairs if len(verdict.tag_ids) == 1]
    assert sum(told) >= 0.8 * len(told) >= 3
    assert not any(family.decode(stock.record([5], **quick)).unread_tags for _ in range(10))


def test_every_tag_on_a_load_comes_in_the_order_of_passing(family, stock):
    verdict = family.decode(stock.record([50, 10, 40, 20], direction="out", range_m=0.3))
    assert verdict.tag_ids == (50, 10, 40, 20)
    assert [tag["id"] for tag in verdict.geometry["tags"]] == ["50", "10", "40", "20"]
    assert not verdict.unread_tags


def test_the_work_is_bounded_and_what_it_left_out_is_said(family, stock, monkeypatch):
    searches, read_word = [], search.read_word
    monkeypatch.setattr(search, "read_word", lambda *a: searches.append(1) or read_word(*a))
    verdict = family.decode(stock.record(range(12), range_m=0.3, load="none"))
    assert len(searches) == len(verdict.tag_ids) == search.MAX_DETECTIONS
    assert "further tag" in verdict.detail

    searches.clear()
    spoilt = [stock.air_tag(1, "wrong-length") for _ in range(6)]
    verdict = family.decode(stock.record(spoilt, range_m=0.3, load="none"))
    assert len(searches) == search.MAX_FAILED_SEARCHES
    assert verdict.fitted["words_checked"] <= search.MAX_FAILED_SEARCHES * MAX_WORDS_CHECKED
    assert not verdict.tag_ids


@pytest.mark.parametrize("load", ["metal", "cartons"])
@pytest.mark.parametrize(
    "halt", [{"stop_s": 3}, {"stop_s": 1, "stop_at_m": -0.1}, {"stop_s": 0.5, "backs_out": True}]
)
def test_a_tag_that_halts_is_read_once(family, stock, load, halt):
    assert family.decode(stock.record([77], load=load, **halt)).tag_ids == (77,)


def test_a_tag_that_was_taken_away_is_not_read_from_its_ghost(family, stock):
    stream = stock.record([77], load="none", stop_s=4, speed_m_s=1.0)
    middle = stream.time_s.size // 2 + 300
    standing, empty = stream.s21[middle : middle + 710], stream.s21[middle % 71 :][:639]
    frequency_hz = stream.frequency_hz[middle : middle + 1349]

    def joined(*parts):
        return Stream(np.arange(1349) / 500, frequency_hz, np.concatenate(parts))

    assert family.decode(joined(empty, standing)).tag_ids == (77,)
    assert family.decode(joined(standing, empty)).tag_ids == ()


@pytest.mark.parametrize(
    ("sections", "plan", "points_per_s", "dropped_share"),
    [
        (24, USUAL_PLAN, 500, 0),
        (20, USUAL_PLAN, 200, 0.1),
        (20, USUAL_PLAN, 10_000, 0.02),
        (20, StreamPlan(2_500_000_000, 70_000_000, 51), 500, 0),
        (24, StreamPlan(2_400_000_000, 30_000_000, 121), 1000, 0.05),
        (20, StreamPlan(3_100_000_000, 50_000_000, 59), 500, 0),
    ],
)
def test_other_doors_lengths_grids_rates_and_dropped_points(
    sections, plan, points_per_s, dropped_share
):
    stock = make_stock(make_family("uwb", {"sections": sections}), seed=3)
    stock.door = Door(DoorSettings(unit=plan.points))
    family = make_family("uwb", {}).calibrated(stock.standards(plan, points_per_s))
    tag_id = CODES[sections].id_count - 2
    stream = stock.record(
        [tag_id], plan=plan, points_per_s=points_per_s, dropped_share=dropped_share, speed_m_s=0.35
    )
    assert family.decode(stream).tag_ids == (tag_id,)


def test_times_in_usb_batches_a_dropout_and_strong_bursts_do_no_harm(family, stock):
    stream = stock.record([31], range_m=0.45)
    s21 = stream.s21.copy()
    s21[stock.rng.choice(s21.size, 25)] += 0.3
    spoilt = Stream(1.7e9 + np.ceil(stream.time_s / 0.016) * 0.016, stream.frequency_hz, s21)
    assert family.decode(spoilt[np.r_[:1000, 1100 : s21.size]]).tag_ids == (31,)


@pytest.mark.parametrize(
    ("tags", "run", "reason", "cure"),
    [
        ([], {"load": "none"}, Reason.EMPTY_SCENE, "nothing passed"),
        ([], {}, Reason.NO_TAG, "upright"),
        ([1], {"range_m": 1.5, "speed_m_s": 2, "load": "cartons"}, Reason.TOO_FAR, "within"),
        ([1], {"speed_m_s": 4}, Reason.TOO_FAST, "keep it below"),
    ],
)
def test_a_no_read_says_what_to_change(family, stock, tags, run, reason, cure):
    verdict = family.decode(stock.record(tags, **run))
    assert (verdict.reason, verdict.tag_ids) == (reason, ())
    assert cure in verdict.detail


def test_a_weak_tag_in_deep_clutter_is_put_down_to_the_clutter(family, stock):
    weak = stock.air_tag(1, strength=0.2)
    verdict = family.decode(stock.record([weak], load="cartons", loss_db_per_m=0))
    assert verdict.reason is Reason.TOO_MUCH_CLUTTER


def test_an_overloaded_receiver_is_named(family, stock):
    stock.door = Door(DoorSettings(amplifier_db=55))
    verdict = family.decode(stock.record([1]))
    assert verdict.reason is Reason.OVERLOADED
    assert "less gain" in verdict.detail


def test_a_clear_tag_with_a_wrong_check_reads_only_raw(family, stock, monkeypatch):
    symbols = [3, *np.random.default_rng(1).integers(4, size=19).tolist()]
    monkeypatch.setattr(type(CODES[20]), "symbols_of", lambda *_: symbols)
    stream = stock.record([1], load="none")
    assert family.decode(stream).reason is Reason.CHECK_FAILED
    raw = family.decode(stream, raw=True)
    assert (raw.is_read, raw.tag_id) == (True, None)
    assert raw.geometry["impedances_ohm"] == [(35, 44, 57, 72)[symbol] for symbol in symbols]


@pytest.mark.parametrize("flaw", ["damaged", "two-tags", "wrong-length"])
def test_a_spoilt_tag_never_gives_another_id(family, stock, flaw):
    for tag_id in range(8):
        stream = stock.flawed(tag_id, flaw).record(USUAL_PLAN, stock.rng)
        assert set(family.decode(stream).tag_ids) <= {tag_id}


def test_junk_gives_no_id_and_no_error(family, stock):
    stream, rng = stock.record([1]), stock.rng
    noise = rng.normal(size=stream.s21.size) + 1j * rng.normal(size=stream.s21.size)
    late = stream.time_s > 3
    for s21 in [
        np.zeros_like(noise),
        np.ones_like(noise),
        noise,
        1e-20 * noise,
        1e5 * noise * late,
        noise * late,
        late + 0j,
        np.arange(noise.size) == 2000,
        stream.s21.conj(),
        rng.permutation(stream.s21),
    ]:
        assert not family.decode(Stream(stream.time_s, stream.frequency_hz, s21 + 0j)).is_read


def test_what_is_no_passage_of_this_door_is_refused_with_the_cause(family, stock):
    stream = stock.record([1])
    shifted = Stream(stream.time_s, stream.frequency_hz + 20e6, stream.s21)
    assert "not on the grid of 2.5 to 6 GHz in 71 points" in family.decode(shifted).detail
    assert "ten of the empty door" in family.decode(stream[:400]).detail
    assert family.decode(stream[:1]).reason is Reason.BAND_NOT_COVERED
    with pytest.raises(InputError, match="past the limit"):
        family.decode(Stream(stream.time_s, stream.frequency_hz, 1e25 * stream.s21))
    with pytest.raises(InputError, match="times do not advance"):
        family.decode(Stream(0 * stream.time_s, stream.frequency_hz, stream.s21))
    with pytest.raises(InputError, match="timed S21 points is needed"):
        family.decode(Sweep(np.array([1e9]), np.array([0j])))
    with pytest.raises(InputError, match="calibration"):
        stock.family.decode(stream)
