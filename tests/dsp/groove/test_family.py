"""Settings, plans and layouts, and the commands that users type."""

import re
import subprocess
import sys

import pytest

from benchmarks.groove.captures import TEST_CAPTURES, groove_family
from dsp.capture import Scan, Sweep, Waveform
from dsp.errors import InputError
from dsp.plan import Reach
from tests.support import ROOT, echodock_json, refusal


@pytest.mark.parametrize("given", ["-12,16", " -12, 16.0", [-12, 16], (-12.0, 16)])
def test_a_sensor_is_placed_by_text_or_by_toml(given):
    assert groove_family(sensor_mm=given).settings.sensor_mm == (-12, 16)


@pytest.mark.parametrize(
    "settings",
    [
        *({"sensor_mm": text} for text in ("12", "1,2,3", "a,b", "nan,16", "0,0", "1e9,16", 5)),
        *({"width_mm": width} for width in (0, -1, "inf", 1e9)),
        {"grooves": 9},
        {"grooves": 3, "sensor_mm": "0,20"},
        {"angle_deg": 90},
        {"evaluations": 10**9},
    ],
    ids=str,
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(InputError):
        groove_family(**settings)


@pytest.mark.parametrize(
    ("reach", "least_mm"),
    [
        (Reach(Sweep, 5e4, 6.3e9), 8),
        (Reach(Sweep, 5e4, 3e9), 16.8),
        (Reach(Waveform, 0, 20e9), 2.52),
    ],
)
def test_too_small_a_tag_is_refused_with_a_width_that_works(reach, least_mm):
    with pytest.raises(InputError, match=re.escape(f"width_mm = {least_mm:g} or more")):
        groove_family("standoff").plan(reach)
    plan = groove_family("standoff", width_mm=least_mm, sensor_mm=(-50, 90)).plan(reach)
    assert plan.stop_hz <= reach.highest_hz if reach.kind is Sweep else plan.channels == 1


@pytest.mark.parametrize(
    ("settings", "reach", "cure"),
    [
        ({"width_mm": 8}, Reach(Sweep, 5e4, 6.3e9), "set sensor_mm"),
        ({"grooves": 6}, Reach(Waveform, channels=4), "fewer grooves"),
        ({"width_mm": 50}, Reach(Sweep, 1e9, 6e9), "or less"),
        ({}, Reach(Scan), "a sampler or a VNA"),
    ],
)
def test_other_unfit_instruments_are_refused(settings, reach, cure):
    with pytest.raises(InputError, match=cure):
        groove_family(**settings).plan(reach)


def test_the_layout_is_in_millimetres_and_says_which_way_round():
    layout = groove_family(width_mm=2).layout(324)
    cuts = [(cut.start_mm, cut.length_mm, cut.depth_mm) for cut in layout.features]
    assert cuts == [(20, 2, 8), (24, 2, 6)]
    assert layout.thickness_mm > 20
    assert "reads as ID 9" in layout.notes[-1]
    for family in (groove_family(either_way=True), groove_family(grooves=5)):
        assert "either way round" in family.layout(9).notes[-1]
        assert not family.warnings()


@pytest.mark.parametrize(
    ("tag_id", "making", "reading"),
    [
        (411, [], ["--method", "pso"]),
        (7, ["--width-mm", 8, "--sensor-mm=-96,128"], ["--width-mm", 8, "--sensor-mm=-96,128"]),
        (1234567, ["--grooves", 8], []),
    ],
)
def test_synth_and_decode_round_trip(tag_id, making, reading, tmp_path):
    path = tmp_path / "tag.csv"
    [made] = echodock_json("synth", "groove", tag_id, "-o", path, "--seed", 1, *making)
    [read] = echodock_json("decode", "groove", path, *reading)
    assert all(read[key] == made[key] for key in ("id", "depths_w", "positions_w"))


def test_tag_and_decode_agree_on_a_meep_capture():
    [read] = echodock_json("decode", "groove", TEST_CAPTURES / "aperture/g009.csv")
    [tag] = echodock_json("tag", "groove", read["id"])
    assert (tag["depths_w"], tag["positions_w"]) == ([8, 5], [0, 5])
    assert "turned round" in tag["warnings"][0]
    assert "cannot be machined" in refusal("tag", "groove", 600)


def test_the_family_does_without_scipy():
    script = "import sys, dsp.groove.family; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0
