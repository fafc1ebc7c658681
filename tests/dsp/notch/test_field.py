"""The model against independently worked values, and the findings of Zhao's eight experiments."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest

from dsp.notch.field import FieldModel, look_up, skin_depth_mm
from dsp.notch.settings import FieldSettings

Y_MM = np.arange(-600, 601) * 0.05


@cache
def model(gap_term=False, **settings):
    return FieldModel(FieldSettings(**settings), gap_term=gap_term)


@pytest.fixture(autouse=True, scope="module")
def _free_the_tables():
    yield
    model.cache_clear()


def experiment(*notches_mm, gap_term=False, **settings):
    """A fixed coil centred on 0."""
    plate = (
        model(gap_term)
        if not settings
        else FieldModel(FieldSettings(**settings), gap_term=gap_term)
    )
    notch = plate.notch_field(np.array(notches_mm or [0], float), Y_MM, 0.0)
    bare, peak = plate.bare_field(Y_MM), np.abs(notch).max()
    return SimpleNamespace(
        notch=notch,
        total=np.abs(bare + notch),
        peak=peak,
        bare_peak=np.abs(bare).max(),
        percent=100 * peak / np.abs(bare).max(),
        width_mm=np.ptp(Y_MM[np.abs(notch) > peak / 2]),
    )


def peaks_mm(values, low_mm, high_mm):
    tops = Y_MM[1:-1][(values[1:-1] > values[:-2]) & (values[1:-1] > values[2:])]
    return tops[(tops > low_mm) & (tops < high_mm)].tolist()


def test_the_plate_without_notches():
    at_5 = np.array([5.0])
    assert skin_depth_mm(FieldSettings()) == pytest.approx(0.145, rel=0.01)
    assert model().p == pytest.approx(7.264 - 7.264j, rel=0.001)
    assert model().bare_field(at_5)[0] == pytest.approx(-13.374 - 5.756j, rel=0.01)
    for coil, expected in [("rhombus", -21.474), ("circle", -9.291)]:
        free_space = FieldModel(FieldSettings(coil=coil)).bare_table(0.76, plate=False)
        assert look_up(free_space, at_5)[0] == pytest.approx(expected, rel=0.01)


def test_free_space_agrees_with_biot_and_savart():
    corners = np.array([5.75, 10.75j, -5.75, -10.75j, 5.75])
    wire = np.interp(np.linspace(0, 4, 4001), np.arange(5), corners)
    middles, y_mm = (wire[1:] + wire[:-1]) / 2, np.array([-9.0, 2.0, 14.0])
    cubes = (np.abs(1j * y_mm[:, None] - middles) ** 2 + 2.4**2) ** 1.5
    expected = 1000 / (4 * np.pi) * (2.4 * np.diff(wire).real / cubes).sum(1)
    assert look_up(model().bare_table(0.76, plate=False), y_mm) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("notches_mm", "coil_mm", "y_mm", "paper", "gap", "finite_elements"),
    [
        ([0], 0, 1, 3.251 + 1.901j, 3.266 + 1.913j, 3.124 + 1.944j),
        ([-4], 0, -4, 0, 4.077 + 0.348j, 4.098 + 0.287j),
        ([0], 1, 1, 3.238 + 1.896j, 3.560 + 1.897j, 3.419 + 1.925j),
        ([0, 2, 3], -1, -1, -5.904 - 3.363j, -6.275 - 3.241j, -6.107 - 3.265j),
    ],
)
def test_the_notch_field(notches_mm, coil_mm, y_mm, paper, gap, finite_elements):
    where = (np.array(notches_mm, float), np.array([y_mm], float))
    assert model(False).notch_field(*where, coil_mm)[0] == pytest.approx(paper, rel=0.01, abs=1e-6)
    assert model(True).notch_field(*where, coil_mm)[0] == pytest.approx(gap, rel=0.01)
    assert model(True).notch_field(*where, coil_mm)[0] == pytest.approx(finite_elements, rel=0.05)
    if coil_mm == y_mm:
        assert model(True).notch_field(*where, None)[0] == pytest.approx(gap, rel=0.01)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"probe": "fixed"},
        {"coil": "circle"},
        {"coil_length_mm": 8, "coil_width_mm": 4, "coil_rise_mm": 1},
        {"metal": "aluminium", "drive_khz": 2000},
    ],
)
def test_the_quick_model_is_close_to_the_full_one(settings):
    settings = FieldSettings(**settings)
    where = (np.array([-4.0, -2, -1, 0, 3]), Y_MM[::5], 0.0 if settings.probe == "fixed" else None)
    full = FieldModel(settings).notch_field(*where)
    error = FieldModel.quick(settings).notch_field(*where) - full
    assert np.linalg.norm(error) < 0.02 * np.linalg.norm(full)


def test_1_a_notch_gives_twin_peaks_of_opposite_phase_and_steel_beats_aluminium():
    steel = experiment()
    assert peaks_mm(steel.total, -2, 2) == pytest.approx([-0.7, 0.7], abs=0.1)
    assert steel.notch[Y_MM.searchsorted(0.69)] == pytest.approx(
        -steel.notch[Y_MM.searchsorted(-0.71)]
    )
    assert [steel.percent, experiment(metal="aluminium").percent] == pytest.approx(
        [13.2, 9.9], abs=0.15
    )


def test_2_a_higher_frequency_is_stronger_and_sharper():
    runs = [experiment(drive_khz=khz) for khz in (10, 20, 40)]
    assert [run.bare_peak for run in runs] == pytest.approx([27.5, 30.4, 33.8], rel=0.01)
    assert [run.percent for run in runs] == pytest.approx([11.4, 13.2, 14.8], rel=0.01)
    assert [run.width_mm for run in runs] == pytest.approx([11.8, 11.2, 10.6], abs=0.2)


def test_3_notches_outside_the_coil_fade_in_the_papers_model_but_are_really_detectable():
    places_mm = (-4, -8, -12, -16)
    assert [experiment(y).percent for y in places_mm] == pytest.approx(
        [12.1, 7.8, 3.0, 1.1], abs=0.15
    )
    with_gap = [experiment(y, gap_term=True).percent for y in places_mm]
    assert with_gap == pytest.approx([15.7, 19.0, 11.9, 5.4], rel=0.05)  # by finite elements


def test_4_depth_stops_paying_past_8_mm():
    runs = [experiment(depth_mm=mm) for mm in (1, 2, 4, 8, 12, 16)]
    assert [run.peak for run in runs] == pytest.approx(
        [1.68, 2.77, 4.02, 5.03, 5.42, 5.61], rel=0.01
    )
    assert [runs[0].width_mm, runs[-1].width_mm] == pytest.approx([10.4, 12.2], abs=0.2)


def test_5_a_circle_or_a_larger_coil_lowers_the_relative_signal():
    circle = experiment(coil="circle")
    assert (circle.bare_peak, circle.percent) == pytest.approx((48.8, 7.9), rel=0.01)
    large = [experiment(coil=c, coil_length_mm=43, coil_width_mm=23) for c in ("rhombus", "circle")]
    assert [run.percent for run in large] == pytest.approx([12.5, 3.7], abs=0.15)
    assert [run.width_mm for run in large] == pytest.approx([15.8, 26.4], abs=0.3)


@pytest.mark.parametrize(
    ("metal", "percents"),
    [("mild-steel", [23.9, 13.2, 7.9, 4.8]), ("aluminium", [17.8, 9.9, 6.1, 3.9])],
)
def test_6_a_lower_pick_up_strengthens_the_notch_field(metal, percents):
    runs = [
        experiment(metal=metal, lift_off_mm=mm, coil_rise_mm=3.16 - mm)
        for mm in (0.38, 0.76, 1.14, 1.52)
    ]
    assert [run.percent for run in runs] == pytest.approx(percents, abs=0.2)


def test_7_five_notches_at_1_mm_merge_into_one_peak_and_one_valley():
    total = experiment(-5, -4, -3, -2, -1).total
    assert (len(peaks_mm(total, -6, 1)), len(peaks_mm(-total, -6, 0))) == (1, 1)


def test_8_at_2_mm_the_papers_model_hides_the_outer_notch_and_the_gap_term_shows_it():
    assert peaks_mm(experiment(-5, -3, -1).total, -6, 0) == pytest.approx([-2.7, -0.6], abs=0.1)
    assert len(peaks_mm(experiment(-5, -3, -1, gap_term=True).total, -6, 0)) == 3
