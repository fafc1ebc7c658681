from dataclasses import replace

import numpy as np
import pytest

from dsp.capture import RadarScans
from dsp.errors import InputError
from dsp.family import make_family
from dsp.plan import RadarPlan
from dsp.uwb.decoding import radar_tag_search
from dsp.uwb.decoding import tag_search as search
from dsp.uwb.front_ends.radar import MAX_SCANS
from dsp.uwb.tag.formats import FORMAT_2
from dsp.verdict import Reason
from firmware_sim.dock.door import Door, DoorSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize(
    "run",
    [
        {"load": "metal", "range_m": 1.0, "speed_m_s": 3.0},
        {"load": "cartons", "range_m": 1.4, "speed_m_s": 2.0, "direction": "out"},
        {"load": "cartons", "range_m": 0.7, "speed_m_s": 1.5, "height_m": 0.25},
        {"load": "metal", "range_m": 0.7, "speed_m_s": 2.5, "height_m": -0.25, "turn_deg": 180},
        {"load": "metal", "range_m": 0.8, "speed_m_s": 2.0, "turn_deg": 90},
        {"load": "cage", "range_m": 0.8, "speed_m_s": 1.2, "carrier": "pallet-jack"},
        {"load": "none", "range_m": 0.6, "speed_m_s": 1.0, "carrier": "person"},
        {"load": "cartons", "range_m": 0.5, "speed_m_s": 0.4, "carrier": "conveyor"},
    ],
    ids=str,
)
def test_a_passing_tag_gives_its_id_range_and_speed(radar_family, radar_stock, run):
    verdict = radar_family.decode(radar_stock.record([654321], **{"height_m": 0, **run}))
    assert (verdict.tag_ids, verdict.unread_tags) == ((654321,), 0)
    [approach] = verdict.approaches
    slant_m = np.hypot(run["range_m"], run.get("height_m", 0))
    assert approach.range_m == pytest.approx(slant_m, abs=0.07)
    assert approach.speed_m_s == pytest.approx(run["speed_m_s"], rel=0.25)
    [(_, delay_s)] = verdict.echo_map.tracks
    assert delay_s.min() == pytest.approx(slant_m / 0.15e9 + 7.8e-9, abs=0.7e-9)


@pytest.mark.parametrize("stop_at_m", [-0.4, 0, 0.3])
def test_a_forklift_that_halts_is_read_once(radar_family, radar_stock, stop_at_m):
    scans = radar_stock.record([77], speed_m_s=1.5, stop_s=2, stop_at_m=stop_at_m)
    verdict = radar_family.decode(scans)
    assert ([one.tag_id for one in verdict.approaches], verdict.unread_tags) == ([77], 0)


def test_every_tag_on_a_load_comes_in_the_order_of_passing(radar_family, radar_stock):
    verdict = radar_family.decode(radar_stock.record([50, 10, 40, 20], direction="out"))
    assert (verdict.tag_ids, verdict.unread_tags) == ((50, 10, 40, 20), 0)


def test_tags_that_stand_side_by_side_are_both_read(radar_family, radar_stock):
    scans = radar_stock.record([111, 222], spacing_m=0.2, range_m=0.8, speed_m_s=2)
    assert radar_family.decode(scans).tag_ids == (111, 222)


def test_a_clear_tag_that_fails_its_check_is_named(radar_family, radar_stock, monkeypatch):
    good, symbols = radar_stock.air_tag(5), FORMAT_2.code.symbols_of(6)
    symbols[3:12] = symbols[11:2:-1]
    with monkeypatch.context() as patch:
        patch.setattr(type(FORMAT_2.code), "symbols_of", lambda *_: symbols)
        foreign = radar_stock.air_tag(6)
    alone = radar_stock.record([foreign], range_m=0.7)
    assert radar_family.decode(alone).reason is Reason.CHECK_FAILED
    raw = radar_family.decode(alone, raw=True)
    assert raw.geometry["impedances_ohm"] == [(35, 44, 57, 72)[symbol] for symbol in symbols]
    beside = radar_family.decode(radar_stock.record([good, foreign], range_m=0.7))
    assert (beside.tag_ids, beside.unread_tags) == ((5,), 1)


@pytest.mark.parametrize(
    ("index", "start_ps", "dropped_share"), [(9, 24_000, 0), (12, 22_500, 0), (11, 24_000, 0.11)]
)
def test_other_rates_windows_and_losses(radar_family, radar_stock, index, start_ps, dropped_share):
    plan = RadarPlan(start_ps, 576 if start_ps < 24_000 else 480, index)
    scans = radar_stock.record([31], plan=plan, dropped_share=dropped_share, speed_m_s=1.5)
    assert radar_family.decode(scans).tag_ids == (31,)


def test_a_log_from_a_radar_that_has_just_started_is_read(radar_family, radar_stock):
    assert radar_family.decode(radar_stock.record([31], running_s=0)).tag_ids == (31,)


@pytest.mark.parametrize(
    ("tags", "run", "reason", "cure"),
    [
        ([], {"load": "none", "carrier": "conveyor"}, Reason.EMPTY_SCENE, "nothing passed"),
        ([], {}, Reason.NO_TAG, "upright or upside down"),
        ([1], {"range_m": 2.5}, Reason.TOO_FAR, "within 1.4 m"),
        ([1], {"speed_m_s": 8}, Reason.TOO_FAST, "keep it below"),
        ([1], {"speed_m_s": 4, "plan": RadarPlan(24_000, 480, 13)}, Reason.TOO_FAST, "lower integ"),
    ],
)
def test_a_no_read_says_what_to_change(radar_family, radar_stock, tags, run, reason, cure):
    verdict = radar_family.decode(radar_stock.record(tags, **run))
    assert (verdict.reason, verdict.tag_ids) == (reason, ())
    assert cure in verdict.detail


def test_a_dead_receiver_is_named(radar_family, radar_stock):
    radar_stock.door.faults.arm("dead-receiver")
    assert "receiver is weak" in radar_family.decode(radar_stock.record([1])).detail


def test_an_overloaded_receiver_is_named(radar_family, radar_stock):
    radar_stock.door = Door(DoorSettings(link_db=60))
    verdict = radar_family.decode(radar_stock.record([1], range_m=0.6))
    assert verdict.reason is Reason.OVERLOADED


def test_the_work_is_bounded_and_what_it_left_out_is_said(radar_family, radar_stock, monkeypatch):
    searches, read_word = [], search.read_word
    monkeypatch.setattr(search, "read_word", lambda *a: searches.append(1) or read_word(*a))
    monkeypatch.setattr(radar_tag_search, "MAX_DETECTIONS", 2)
    verdict = radar_family.decode(radar_stock.record([1, 2, 3], load="none", carrier="conveyor"))
    assert (len(verdict.tag_ids), verdict.unread_tags) == (2, 1)

    searches.clear()
    spoilt = [radar_stock.air_tag(n, "wrong-length") for n in range(5)]
    verdict = radar_family.decode(radar_stock.record(spoilt, load="none", carrier="conveyor"))
    assert 0 < len(searches) <= search.MAX_FAILED_SEARCHES
    assert verdict.fitted["wrong_id_chance"] <= len(searches) / 85_000
    assert not verdict.tag_ids


@pytest.mark.parametrize("flaw", ["damaged", "two-tags", "wrong-length"])
def test_a_spoilt_tag_never_gives_another_id(radar_family, radar_stock, flaw):
    for tag_id in range(3):
        scans = radar_stock.synthesise(radar_stock.flawed(tag_id, flaw), radar_stock.usual_snr_db)
        assert set(radar_family.decode(scans).tag_ids) <= {tag_id}


def test_junk_gives_no_id_and_no_error(radar_family, radar_stock):
    scans, rng = radar_stock.record([1], speed_m_s=3), radar_stock.rng
    noise = rng.integers(-scans.full_scale, scans.full_scale, scans.counts.shape)
    late = (scans.time_s > 1)[:, None]
    for counts in [
        0 * noise,
        0 * noise + scans.full_scale,
        noise,
        noise * late,
        late * np.ones_like(noise),
        np.arange(noise.size).reshape(noise.shape) == 50_000,
        0 * noise + (2**31 - 1) * late,
        scans.counts[:, ::-1],
        rng.permutation(scans.counts),
    ]:
        assert not radar_family.decode(replace(scans, counts=counts.astype(np.int32))).is_read
    for count in range(40, 64, 3):  # it ends just after the empty door
        assert not radar_family.decode(scans[:count]).is_read


def test_what_is_no_passage_of_this_door_is_refused(radar_family, radar_stock, stock, standards):
    scans = radar_stock.record([1], speed_m_s=3)
    elsewhere = radar_family.decode(replace(scans, start_ps=60_000))
    assert elsewhere.reason is Reason.BAND_NOT_COVERED
    assert "span 60.0 to 89.2 ns, and not 24.0 to 53.3" in elsewhere.detail
    assert "half a second of the empty door" in radar_family.decode(scans[:20]).detail
    assert "scanned every 123 ms" in radar_family.decode(scans[::13]).detail
    late = radar_stock.record([], speed_m_s=2)[130:]
    assert "moving as the scans began" in radar_family.decode(late).detail
    count = MAX_SCANS + 1
    endless = RadarScans(np.arange(count) / 100, np.zeros((count, 480), np.int32), 24_000, 11)
    with pytest.raises(InputError, match="the limit is"):
        radar_family.decode(endless)
    with pytest.raises(InputError, match="radar scans is needed"):
        radar_family.decode(stock.record([1]))
    with pytest.raises(InputError, match="cannot read format 2"):
        make_family("uwb", {"format": 2}).calibrated(standards)
