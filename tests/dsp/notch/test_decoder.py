import numpy as np
import pytest

from benchmarks.notch_captures import KEPT_CAPTURES, backwards, known_scans, with_noise
from dsp.capture import Scan
from dsp.family import make_family
from dsp.notch.code import cells_of
from dsp.verdict import Reason
from firmware_sim.stock import make_stock
from firmware_sim.tags.notch import Cuts

READABLE = known_scans(KEPT_CAPTURES, "read")
FIXED = {"probe": "fixed", "cells": 16}


def stock_of(seed=1, **settings):
    return make_stock(make_family("notch", settings), seed)


def judged(stock, target, snr_db=30, **options):
    return stock.family.decode(stock.synthesise(target, snr_db), **options)


@pytest.mark.parametrize(("row", "scan"), READABLE)
def test_finite_element_labels_read_both_ways_at_10_db(row, scan):
    family, rng = make_family("notch", {"pitch_mm": row["pitch_mm"]}), np.random.default_rng(1)
    for way in (scan, backwards(scan)):
        for tried in (way, with_noise(way, 10, rng), with_noise(way, 10, rng)):
            assert family.decode(tried, raw=True).geometry == {"cells": row["cells"]}
    refused = family.decode(scan)  # their cells are random
    assert (refused.reason, refused.tag_id) == (Reason.CHECK_FAILED, None)


@pytest.mark.parametrize(("row", "scan"), known_scans(KEPT_CAPTURES, "reject"))
def test_a_bare_plate_or_a_part_scan_gives_no_read(row, scan):
    verdict = make_family("notch", {"pitch_mm": row["pitch_mm"]}).decode(scan, raw=True)
    assert verdict.reason == (Reason.EMPTY_SCENE if "bare" in row["source"] else Reason.BAD_CAPTURE)
    assert verdict.trace.measured.shape == (2, verdict.trace.x.size)


@pytest.mark.parametrize("gain", [1e-300, -1j, 1e300])
def test_unit_origin_and_uneven_steps_do_not_matter(gain):
    row, scan = READABLE[0]
    kept = np.random.default_rng(1).random(scan.field.size) < 0.8
    other = Scan(scan.position_mm[kept] - 5000, gain * (scan.field[kept] + 1000))
    verdict = make_family("notch", {"pitch_mm": row["pitch_mm"]}).decode(other, raw=True)
    assert verdict.geometry == {"cells": row["cells"]}
    assert np.std(verdict.trace.measured - verdict.trace.fitted) < 0.1 * np.std(
        verdict.trace.fitted[0]
    )


@pytest.mark.parametrize("cells", [32, 64])
@pytest.mark.parametrize("pitch_mm", [2, 1])
def test_simulated_labels_read_at_10_db(cells, pitch_mm):
    stock = stock_of(cells=cells, pitch_mm=pitch_mm)
    count = stock.family.id_count
    for tag_id in (0, count - 1, count // 3, stock.family.random_id(stock.rng)):
        verdict = judged(stock, stock.tag(tag_id), 10)
        assert verdict.tag_id == tag_id
        assert 0 < verdict.quality < 1


@pytest.mark.parametrize(
    "settings",
    [
        FIXED,
        {"probe": "fixed", "pitch_mm": 1},
        {"probe": "fixed", "coil_length_mm": 43, "coil_width_mm": 23},
        {"coil": "circle"},
        {"metal": "aluminium", "drive_khz": 2000},
    ],
)
def test_other_probes_and_metals_read(settings):
    stock = stock_of(**settings)
    assert judged(stock, stock.tag(11)).tag_id == 11
    assert judged(stock, stock.mount()).reason == Reason.EMPTY_SCENE


def test_a_fixed_coils_part_scan_is_named():
    stock = stock_of(**FIXED)
    scan = stock.synthesise(stock.tag(3), 30)
    assert "part scan" in stock.family.decode(Scan(scan.position_mm[:420], scan.field[:420])).detail


@pytest.mark.parametrize("pitch_mm", [2, 1])
@pytest.mark.parametrize("flaw", ["damaged", "two-tags", "wrong-length"])
def test_spoilt_labels_pass_the_fit_only_with_errors_that_the_check_must_catch(flaw, pitch_mm):
    stock, refused = stock_of(pitch_mm=pitch_mm), 0
    for snr_db in range(4, 32, 3):
        tag_id = stock.family.random_id(stock.rng)
        verdict = judged(stock, stock.flawed(tag_id, flaw), snr_db, raw=True)
        refused += not verdict.is_read
        if verdict.is_read:
            cells = list(map(int, verdict.geometry["cells"]))
            assert np.count_nonzero(np.subtract(cells, cells_of(tag_id, 32))) <= 3
            assert verdict.tag_id in (tag_id, None)
    assert refused


def test_a_half_filled_notch_is_refused_although_noise_hides_it():
    stock = stock_of()
    cuts = stock.cut(cells_of(0, 32))
    half = Cuts(cuts.places_mm, np.where(np.arange(cuts.places_mm.size) == 3, 1.0, 4.0))
    assert judged(stock, stock.mount(half), 10, raw=True).reason == Reason.POOR_FIT


def test_deep_noise_is_weak_evidence():
    stock = stock_of(pitch_mm=1)
    reasons = [judged(stock, stock.tag(87381), 0).reason for _ in range(8)]
    assert Reason.WEAK_EVIDENCE in reasons


def test_wrong_marks_are_refused():
    stock, cells = stock_of(), cells_of(5, 32)
    cells[2] = 0
    assert "marks" in judged(stock, stock.mount(stock.cut(cells)), raw=True).detail


def test_the_wrong_pitch_is_named():
    scan = next(scan for row, scan in READABLE if row["pitch_mm"] == "1")
    assert "check cells and pitch" in make_family("notch", {}).decode(scan).detail


@pytest.mark.parametrize(
    ("position_mm", "cause"),
    [
        ([3.0], "only 0 mm long"),
        (np.arange(900) * 1e-4, "in mm"),
        (np.arange(900) * 100.0, "in mm"),
        ([-1e308, 1e308], "in mm"),
        (np.arange(90.0), "apart"),
        (np.r_[0:400, 450:900] * 0.1, "skips"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow encountered in subtract")
def test_unusable_positions_are_named(position_mm, cause):
    scan = Scan(np.array(position_mm), np.ones(len(position_mm), complex))
    verdict = make_family("notch", {}).decode(scan)
    assert (verdict.reason, cause in verdict.detail) == (Reason.BAD_CAPTURE, True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("settings", [{}, FIXED])
def test_scans_of_no_label_give_no_read(settings):
    family, y_mm = make_family("notch", settings), np.arange(950) * 0.1
    spikes = np.isin(np.arange(950), [165, 785]) * 1.0
    walk = np.cumsum(np.random.default_rng(1).standard_normal(950))
    window = abs(y_mm - 47.5) < 32
    for field in (0 * y_mm, 1 + 0 * y_mm, y_mm, spikes, walk, window, window * np.sin(3 * y_mm)):
        assert not family.decode(Scan(y_mm, field + 0j), raw=True).is_read
