"""Meanders as openEMS solved them, behind the antenna as openEMS solved it, pass a door."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

from benchmarks.full_wave.passages import door_for
from benchmarks.full_wave.solved import solved_tag
from benchmarks.full_wave.written_board import written_board
from dsp.family import make_family
from dsp.plan import SweepPlan
from dsp.uwb.tag.formats import FORMATS
from firmware_sim import dock

CAPTURES = sorted(Path(__file__).with_name("captures").glob("meander-*.s1p"))
FORMAT_2_CAPTURES = sorted(Path(__file__).with_name("captures").glob("format-2/meander-*.s1p"))
UNCORRECTED = Path(__file__).with_name("captures") / "format-2-uncorrected"
UNCORRECTED_CAPTURES = sorted(UNCORRECTED.glob("meander-*.s1p"))
each_capture = pytest.mark.parametrize("path", CAPTURES, ids=lambda path: path.stem)


def test_every_length_was_solved():
    assert {solved_tag(path).sections for path in CAPTURES + FORMAT_2_CAPTURES} == set(FORMATS)


@pytest.mark.parametrize(("tag_id", "min_reads"), [(977967, 3), (409126, 1)])
def test_the_hardest_meanders_read_at_a_radar_that_has_learnt_the_bends(tag_id, min_reads):
    solved = [solved_tag(path) for path in FORMAT_2_CAPTURES]
    [tag] = [one for one in solved if one.tag_id == tag_id]
    stock, family = door_for(tag, solved, seed=10, instrument="pulson")
    passages = (stock.record([tag.copy(stock.rng)], speed_m_s=2) for _ in range(4))
    reads = [family.decode(passage).tag_id for passage in passages]
    assert set(reads) <= {tag_id, None}
    assert reads.count(tag_id) >= min_reads


def test_a_finer_mesh_changes_a_meanders_code_by_less_than_a_tenth():
    fine, usual = (
        solved_tag(UNCORRECTED.with_name(folder) / "meander-977967.s1p")
        for folder in ("format-2-fine", "format-2")
    )
    band = (fine.frequency_hz >= 3.1e9) & (fine.frequency_hz <= 4.8e9)
    frequency_hz, delay_s = fine.frequency_hz[band], np.arange(7e-9, 16e-9, 0.1e-9)
    phasors = np.exp(2j * np.pi * np.outer(delay_s, frequency_hz)) * np.hanning(band.sum())
    code = phasors @ fine.response[band]
    # A door fits each tag's gain, delay and speed, so those may differ.
    s11, stretched = usual.response[band], np.gradient(usual.response)[band] * frequency_hz / 4e9
    free = phasors @ np.c_[s11, s11 * frequency_hz / 4e9, stretched]
    left = code - free @ np.linalg.lstsq(free, code)[0]
    assert np.linalg.norm(left) < 0.1 * np.linalg.norm(code)


def test_a_whole_tag_in_a_plane_wave_echoes_the_code_that_its_parts_predict():
    plan, delay_s = SweepPlan(3e9, 10e6, 201), np.arange(7.5e-9, 15.5e-9, 50e-12)
    phasors = np.exp(2j * np.pi * np.outer(delay_s, plan.frequency_hz)) * np.hanning(plan.points)
    whole, parts = (
        phasors
        @ solved_tag(UNCORRECTED / name)
        .copy(np.random.default_rng(1))
        .scattering_length_m(plan, np.arange(plan.points), np.zeros(plan.points))
        for name in ("whole-12345.csv", "meander-12345.s1p")
    )
    gain = np.vdot(parts, whole) / np.vdot(parts, parts)
    assert gain == pytest.approx(1, abs=0.3)
    assert np.linalg.norm(whole - gain * parts) < 0.3 * np.linalg.norm(whole)


@each_capture
def test_a_solved_meander_reads_at_a_door_that_others_calibrated(path):
    tag = solved_tag(path)
    stock, family = door_for(tag, [solved_tag(other) for other in CAPTURES], seed=1)
    loads = ["metal", "cartons"] * 3
    reads = [family.decode(stock.record([tag.copy(stock.rng)], load=load)) for load in loads]
    assert {verdict.tag_id for verdict in reads} - {None} == {tag.tag_id}
    assert sum(verdict.is_read for verdict in reads) >= (6 if tag.sections == 20 else 3)


@pytest.mark.parametrize("path", CAPTURES + UNCORRECTED_CAPTURES, ids=lambda path: path.stem)
def test_the_delay_line_is_quiet_until_the_start_mark(path):
    """On the mesh for which its trims were sized. With corrected bends it echoes up to 0.06."""
    tag = solved_tag(path)
    line_s = FORMATS[tag.sections].delay_s
    delay_s, window = np.arange(0, line_s + 0.3e-9, 10e-12), np.hanning(tag.response.size)
    phasors = np.exp(2j * np.pi * np.outer(delay_s, tag.frequency_hz))
    echoes = np.abs(phasors @ (window * tag.response)) / window.sum()
    assert echoes[delay_s < line_s - 0.5e-9].max() < 0.05
    assert echoes[delay_s > line_s - 0.1e-9].max() > 0.1


@pytest.mark.parametrize("path", CAPTURES + FORMAT_2_CAPTURES + UNCORRECTED_CAPTURES)
def test_the_capture_is_of_the_board_that_is_written_today(path):
    """If not, run benchmarks.full_wave again."""
    tag = solved_tag(path)
    laminate = {"eps_r": 3.38} if path in CAPTURES else {}
    board = written_board(tag.tag_id, tag.sections, **laminate)
    areas = map(float, re.findall(r"([\d.]+) mm2", path.read_text()))
    assert list(areas) == pytest.approx([board.top.area, board.bottom.area], abs=0.02)


def test_the_antenna_has_no_dip_within_30_degrees():
    table = json.loads(Path(dock.__file__).with_name("tag_antenna.json").read_text())
    frequency_hz, angles = np.array(table["f"]), np.array(table["angles"])
    gain_db = 20 * np.log10(np.hypot(*table["v"]))[:, np.abs(angles) <= 30]
    in_band = gain_db[(frequency_hz >= 2.6e9) & (frequency_hz <= 6e9)]
    assert in_band.min() > -1
    assert np.abs(np.diff(in_band, 2, axis=0)).max() < 1


def test_the_length_that_reads_less_surely_is_warned_of():
    assert not make_family("uwb", {}).warnings()
    assert "24-section" in make_family("uwb", {"sections": 24}).warnings()[0]
