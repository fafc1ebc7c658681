"""The decoder, on captures from openEMS and scikit-rf, on measured boards and on simulated tags."""

import csv
from pathlib import Path

import numpy as np
import pytest

from drivers.files.captures import read_capture
from dsp.capture import Sweep
from dsp.family import make_family
from dsp.line.band import band_of
from dsp.line.model import Chain
from dsp.line.search import Search
from dsp.line.unknowns import LEVEL_STEP, prior_for
from dsp.plan import Reach, SweepPlan
from dsp.verdict import Reason
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.stock import make_stock
from firmware_sim.tags.line import through_the_air
from tests.support import outside_file

CAPTURES = Path(__file__).parent / "captures"
TRUTH = list(csv.DictReader((CAPTURES / "truth.csv").read_text().splitlines()))
GRID_HZ = np.linspace(1e9, 6e9, 201)


def line(**settings):
    return make_family("line", settings)


@pytest.mark.parametrize("row", TRUTH, ids=lambda row: row["file"])
@pytest.mark.parametrize("length_given", [True, False])
@pytest.mark.parametrize("part", [slice(None), slice(60, 161)], ids=["1-6GHz", "2.5-5GHz"])
def test_independent_captures(row, length_given, part):
    sweep = read_capture(CAPTURES / row["file"])
    family = line(sections=row["sections"] if length_given else None)
    verdict = family.decode(Sweep(sweep.frequency_hz[part], sweep.s11[part]), raw=True)
    if row["expect"] == "read":
        assert verdict.geometry["impedances_ohm"] == list(map(int, row["impedances_ohm"].split()))
    else:
        assert verdict.reason == (Reason.POOR_FIT if row["impedances_ohm"] else Reason.EMPTY_SCENE)


def test_a_good_fit_without_check_digits_is_no_id():
    verdict = line(sections=16).decode(read_capture(CAPTURES / "l002.s1p"))
    assert (verdict.reason, verdict.tag_id) == (Reason.CHECK_FAILED, None)


@pytest.mark.parametrize("sections", [8, 16, 32])
def test_another_length_is_refused_on_the_fit_alone(sections):
    verdict = line(sections=sections).decode(read_capture(CAPTURES / "l026.s1p"), raw=True)
    assert verdict.reason == Reason.POOR_FIT


@pytest.mark.parametrize(("sections", "reads"), [(8, False), (16, True)])
def test_the_shortest_check_needs_the_closest_fit(sections, reads):
    family = line(sections=sections)
    impedances_ohm = family.geometry(0)["impedances_ohm"]
    impedances_ohm[2] *= np.exp(0.28 * LEVEL_STEP)
    tag = make_stock(family, 1).etch(impedances_ohm)
    assert family.decode(Sweep(GRID_HZ, tag(GRID_HZ))).is_read == reads


def test_no_measured_board_passes_for_a_tag():
    boards = sorted(outside_file("captures/public").glob("msl_*"))
    assert [line().decode(read_capture(board), raw=True).is_read for board in boards] == [False] * 5


@pytest.mark.parametrize(
    "settings",
    [
        *({"sections": sections} for sections in (8, 12, 16, 24, 32)),
        {"design_ghz": 1.25},
        {"sections": 32, "laminate": "RO4350B", "finish": "enig"},
        {"sections": 32, "finish": "mask"},
        {"sections": 8, "design_ghz": 1.25, "eps_r": 4.4, "tan_d": 0.02, "height_mm": 1.6},
    ],
    ids=str,
)
def test_simulated_tags_read(settings):
    family = line(**settings)
    stock = make_stock(family, 1)
    ids = [0, family.id_count - 1, *(family.random_id(stock.rng) for _ in range(6))]
    assert [family.decode(stock.synthesise(stock.tag(n), 40)).tag_id for n in ids] == ids


@pytest.mark.parametrize(("sections", "given"), [(16, 16), (24, None), (32, 32)])
def test_boards_drawn_for_the_process_permittivity_read(sections, given):
    stock = make_stock(line(sections=sections, eps_r=3.38), 1)
    ids = [stock.family.random_id(stock.rng) for _ in range(12)]
    verdicts = [line(sections=given).decode(stock.synthesise(stock.tag(n), 40)) for n in ids]
    assert [verdict.tag_id for verdict in verdicts] == ids
    # The simulator etches them on the real laminate.
    assert np.mean([one.fitted["stretch"] for one in verdicts]) == pytest.approx(0.022, abs=0.004)


@pytest.mark.parametrize(
    "frequency_hz",
    [
        np.linspace(50e3, 6.3e9, 401),
        np.linspace(0, 20e9, 10001),
        np.linspace(2.5e9, 5e9, 51),
        np.linspace(2.31e9, 5.77e9, 124),
        np.linspace(2.4e9, 9e9, 333),
        np.geomspace(0.5e9, 6e9, 301),
    ],
    ids=lambda hz: f"{hz[0]:.3g}-{hz[-1]:.3g}x{hz.size}",
)
def test_any_grid_that_covers_the_band(frequency_hz):
    family = line(sections=16)
    tag = make_stock(family, 2).etch(family.geometry(654321)["impedances_ohm"])
    assert family.decode(Sweep(frequency_hz, tag(frequency_hz))).tag_id == 654321


@pytest.mark.parametrize(
    ("frequency_hz", "cause"),
    [
        (np.linspace(1e9, 3e9, 201), "2.5 to 5 GHz"),
        (np.array([3e9]), "2.5 to 5 GHz"),
        (np.linspace(1e9, 6e9, 21), "step of 250 MHz"),
        (np.r_[1e9:3e9:1e7, 4e9:6e9:1e7], "step of 1010 MHz"),
    ],
)
def test_a_band_not_covered_is_said(frequency_hz, cause):
    verdict = line().decode(Sweep(frequency_hz, np.zeros(frequency_hz.size, complex)))
    assert verdict.reason == Reason.BAND_NOT_COVERED
    assert cause in verdict.detail


@pytest.mark.filterwarnings("error")
def test_junk_is_refused_within_the_budget(monkeypatch):
    searches = []
    real_run = Search.run
    monkeypatch.setattr(Search, "run", lambda *given: searches.append(1) or real_run(*given))
    rng = np.random.default_rng(3)
    for rms in (0, 1e-3, 0.2, 0.5, 0.9, 1e9):
        searches.clear()
        verdict = line(sections=16).decode(Sweep(GRID_HZ, complex_noise(rng, rms, 201)), raw=True)
        assert not verdict.is_read
        assert len(searches) <= 3


def test_the_jacobian_is_that_of_the_model():
    band, symbols = band_of(GRID_HZ, 5e9), np.array([3, 0, 2, 1, 3, 3, 0, 1])
    prior = prior_for(line().settings).with_offsets(8)
    chain = Chain(band, symbols, prior.mean)
    for slope, nudge in zip(chain.jacobian, np.diag(prior.spread * 0.01), strict=True):
        above, below = (Chain(band, symbols, prior.mean + way * nudge).s11 for way in (1, -1))
        change = (above - below) / 2
        assert np.linalg.norm(slope * nudge.sum() - change) < 0.05 * np.linalg.norm(change)


@pytest.mark.parametrize("moved_m", [0, 0.003, -0.03])
def test_over_the_air_a_tag_reads_after_moving(moved_m):
    family = line(over_the_air=True)
    stock, plan = make_stock(family, 4), family.plan(Reach(Sweep))

    def measured(target):
        return Sweep(GRID_HZ, target(plan).s11 + complex_noise(stock.rng, 10 ** (-70 / 20), 201))

    steps = family.calibration_steps(plan)
    reader = family.reader(plan, {step: measured(stock.props()[step]) for step in steps})
    tag = through_the_air(stock.etch(family.geometry(4321)["impedances_ohm"]), moved_m)
    assert reader.read(measured(tag)).tag_id == 4321
    assert family.decode(reader.corrected(measured(tag))).tag_id == 4321
    assert reader.read(measured(stock.props()["empty"])).reason == Reason.EMPTY_SCENE


def test_a_door_reads_one_length_only():
    stock = make_stock(line(sections=8), 5)
    sweep = stock.synthesise(stock.tag(5), 40)
    assert line().decode(sweep).tag_id == 5
    assert line().reader(SweepPlan(0, 1, 1), {}).read(sweep).tag_id is None
