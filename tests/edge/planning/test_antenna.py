from pathlib import Path

import numpy as np
import pytest

from drivers.files.captures import read_capture
from tests.edge.planning.lines import answers, printed, refusal

BOARD = "--eps-r 3 --tan-d 0.002 --height-mm 12"
DIPOLE = f"antenna dipole --length-mm 40 --width-mm 2 {BOARD} --cells 10,2"


def test_a_sweep_is_reported_saved_and_plotted():
    [found] = answers(f"{DIPOLE} --sweep-hz 2e9,2.4e9,3 --touchstone z.s1p --plot z.svg")
    z_ohm = np.array(found["sweep"]["z_in_ohm"]) @ [1, 1j]
    assert z_ohm[0].imag < 0 < z_ohm[-1].imag
    saved = read_capture(Path("z.s1p"))
    assert saved.frequency_hz.tolist() == found["sweep"]["frequency_hz"] == [2e9, 2.2e9, 2.4e9]
    assert 50 * (1 + saved.s11) / (1 - saved.s11) == pytest.approx(z_ohm, rel=1e-4)
    assert "Impedance at the gap" in Path("z.svg").read_text()
    assert found["surface_wave_share"] == pytest.approx(0.35, abs=0.03)
    assert found["pattern"]["xz_theta_dbi"][90] == pytest.approx(found["directivity_dbi"], abs=0.01)


def test_a_drawn_dipole_along_y_is_the_same_dipole():
    Path("strip.txt").write_text("#\n#\n^\n#\n#\n")
    [drawn] = answers(
        f"antenna shape strip.txt --cell-mm 2 --cell-y-mm 8 --split 2 {BOARD} --currents"
    )
    [named] = answers(f"{DIPOLE} --gap-mm 8")
    for field in ("resonance_hz", "efficiency", "directivity_dbi"):
        assert drawn[field] == pytest.approx(named[field], rel=1e-4)
    currents = drawn["currents"]
    middle = np.isclose(currents["y_mm"], 19)
    amps = (np.array(currents["jy_a_m"]) @ [1, 1j])[middle].sum() * 0.5e-3
    assert amps.real == pytest.approx(1 / drawn["z_in_ohm"][0], rel=0.05)


def test_a_drawn_patch_without_a_gap_is_lit_by_a_wave():
    Path("patch.txt").write_text("###\n" * 4)
    board = "--eps-r 4.4 --height-mm 1.6"
    [drawn] = answers(f"antenna shape patch.txt --cell-mm 10 --split 2 {board}")
    patch = f"antenna patch --length-mm 30 --width-mm 40 --cells 6,8 {board}"
    [named] = answers(f"{patch} --wave-deg 0,0")
    assert "z_in_ohm" not in drawn
    for field in ("resonance_hz", "rcs_dbsm"):
        assert drawn[field] == pytest.approx(named[field], rel=1e-4)


def test_layers_are_stacked_in_the_order_given():
    strip = "antenna dipole --length-mm 40 --width-mm 2 --cells 10,2 --eps-r 1 --height-mm 1"
    near, far, covered = (
        answers(f"{strip} {layers}")[0]["resonance_hz"]
        for layers in (
            "--under 1,6 --under 4,1",
            "--under 4,1 --under 1,6",
            "--under 1,6 --under 4,1 --cover 0.3,3,0.01",
        )
    )
    assert covered < 0.95 * near
    assert near < far


def test_plain_output_names_the_figures_and_warns_of_a_narrow_mesh():
    text = printed(f"{DIPOLE} --cells 10,1 --wave-deg 20,0 --sweep-hz 2e9,3e9,2 --currents")
    for words in ("mesh error", "dBi", "efficiency", "dBsm", "Jx, A/m", "one cell wide"):
        assert words in text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--length-mm nan", "--length-mm"),
        ("--height-mm 0", "--height-mm"),
        ("--cover 1", "MM,EPS_R"),
        ("--feed-mm 20", "within the length"),
        ("--cells 5000,5000", "over the limit"),
        ("--cells 60,8 --memory-mb 50", "over the limit of 50 MB"),
        ("--frequency-hz 1e4", "wavelengths across"),
        ("--height-mm 9000", "wavelengths thick"),
        ("--sweep-hz 2e9,1e9,5", "must rise"),
        ("--touchstone z.s1p", "needs --sweep-hz"),
        ("--plot z.doc", ".png"),
    ],
)
def test_bad_options_are_refused(options, cause):
    assert cause in refusal(f"{DIPOLE} {options}")


PATCH = "antenna patch --length-mm 29 --width-mm 38 --eps-r 4.4 --cells 6,6"


def test_a_patch_is_fed_at_a_probe_or_an_edge():
    board = f"{PATCH} --tan-d 0.02 --height-mm 1.6"
    [probe], [edge] = answers(f"{board} --probe-mm 7"), answers(f"{board} --edge-mm 3")
    assert (probe["excitation"], edge["excitation"]) == ("probe", "edge")
    assert 50 < probe["z_in_ohm"][0] < 62
    assert 115 < edge["z_in_ohm"][0] < 145


def test_copper_rules_on_thin_laminate():
    [copper] = answers(f"{PATCH} --height-mm 0.1")
    [perfect] = answers(f"{PATCH} --height-mm 0.1 --conductivity-s-m 1e20")
    assert copper["efficiency"] < 0.1 < 0.9 < copper["conductor_share"]
    assert perfect["efficiency"] > 0.98


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--probe-mm 15", "must lie on the patch"),
        ("--edge-mm 20", "a third as wide"),
        ("--probe-mm 5 --edge-mm 3", "choose one feed"),
        ("--probe-mm 5 --under 3,1", "a substrate of one layer"),
        ("--probe-mm 5 --wave-deg 0,0", "plane wave cannot be combined"),
    ],
)
def test_a_feed_that_is_not_modelled_is_refused(options, cause):
    assert cause in refusal(f"{PATCH} --height-mm 1.6 {options}")
