"""The meander as openEMS solved it, behind the antenna as openEMS solved it, passes a door."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from benchmarks.full_wave.written_board import written_board
from dsp.capture import KnownPassage
from dsp.family import make_family
from dsp.uwb.code import DELAY_S
from dsp.uwb.family import USUAL_PLAN
from firmware_sim import dock
from firmware_sim.dock.antenna import usual_antenna
from firmware_sim.dock.tag import AirTag
from firmware_sim.tags.uwb import CALIBRATION_RUN, UwbStock

each_capture = pytest.mark.parametrize(("tag_id", "sections"), [(12345, 20), (54321987, 24)])


def capture(tag_id):
    return Path(__file__).with_name("captures") / f"meander-{tag_id}.s1p"


def solved(tag_id):
    frequency_hz, real, imaginary = np.loadtxt(capture(tag_id), comments=("!", "#")).T
    return frequency_hz, real + 1j * imaginary


def solved_tag(tag_id, speed=1.0):
    """A change of permittivity by 1.5 % changes `speed` by about 0.7 %."""
    frequency_hz, s11 = solved(tag_id)
    return AirTag(CubicSpline(frequency_hz * speed, s11), usual_antenna())


def test_a_solved_meander_reads_at_a_door_that_another_calibrated():
    """Crosstalk in the delay line ripples all real tags alike; ideal tags lack it."""
    stock = UwbStock(make_family("uwb", {}), np.random.default_rng(1))
    steps, known = stock.family.calibration_steps(USUAL_PLAN), {}
    for step, speed in zip(steps, (1, 0.997, 1.003), strict=True):
        stream = stock.record([solved_tag(54321987, speed)], **CALIBRATION_RUN)
        known[step] = KnownPassage(**vars(stream), tag_id=54321987, sections=24, range_m=0.3)
    reader = stock.family.reader(USUAL_PLAN, known)
    for speed in np.linspace(0.9925, 1.0075, 5):
        reader.forget()
        assert reader.read(stock.record([solved_tag(12345, speed)])).tag_id == 12345


@each_capture
def test_the_delay_line_is_quiet_until_the_start_mark(tag_id, sections):
    frequency_hz, s11 = solved(tag_id)
    delay_s, window = np.arange(0, DELAY_S + 0.1e-9, 10e-12), np.hanning(s11.size)
    echoes = np.abs(np.exp(2j * np.pi * np.outer(delay_s, frequency_hz)) @ (window * s11))
    echoes /= window.sum()
    assert echoes[delay_s < DELAY_S - 0.5e-9].max() < 0.05
    assert echoes[delay_s > DELAY_S - 0.1e-9].max() > 0.1


@each_capture
def test_the_capture_is_of_the_board_that_is_written_today(tag_id, sections):
    """If not, run benchmarks.full_wave again."""
    board = written_board(tag_id, sections)
    areas = map(float, re.findall(r"([\d.]+) mm2", capture(tag_id).read_text()))
    assert list(areas) == pytest.approx([board.top.area, board.bottom.area], abs=0.02)


def test_the_antenna_has_no_dip_within_30_degrees():
    table = json.loads(Path(dock.__file__).with_name("tag_antenna.json").read_text())
    frequency_hz, angles = np.array(table["f"]), np.array(table["angles"])
    gain_db = 20 * np.log10(np.hypot(*table["v"]))[:, np.abs(angles) <= 30]
    in_band = gain_db[(frequency_hz >= 2.6e9) & (frequency_hz <= 6e9)]
    assert in_band.min() > -1
    assert np.abs(np.diff(in_band, 2, axis=0)).max() < 1


def test_the_length_that_did_not_read_is_warned_of():
    assert not make_family("uwb", {}).warnings()
    assert "24-section" in make_family("uwb", {"sections": 24}).warnings()[0]
