import subprocess
import sys

import pytest

from dsp.capture import Scan, Sweep
from dsp.errors import InputError
from dsp.family import make_family
from dsp.notch.design import design_warnings
from dsp.notch.settings import NotchSettings
from dsp.plan import Reach, ScanPlan
from tests.support import ROOT, echodock_json


def test_the_cuts_are_the_cells():
    family = make_family("notch", {"pitch_mm": 1, "depth_mm": 5})
    layout, cells = family.layout(123456), family.geometry(123456)["cells"]
    centres_mm = [cut.start_mm + cut.length_mm / 2 for cut in layout.features]
    assert centres_mm == pytest.approx([30 + at for at, cell in enumerate(cells) if cell == "1"])
    sizes = {(cut.length_mm, cut.width_mm, cut.depth_mm) for cut in layout.features}
    assert sizes == {(0.15, layout.width_mm, 5)}
    assert (layout.length_mm, layout.thickness_mm) == (91, 7)
    assert layout.notes[0].startswith("Cut right across the blank")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, []),
        ({"pitch_mm": 1}, []),
        ({"metal": "aluminium", "drive_khz": 500}, []),
        ({"metal": "aluminium"}, ["skin depth"]),
        ({"depth_mm": 1}, ["cut deeper"]),
        ({"pitch_mm": 0.8}, ["widen the pitch"]),
        ({"lift_off_mm": 2}, ["less lift-off"]),
    ],
)
def test_designs_that_will_read_badly_are_warned_of(settings, words):
    for word, warning in zip(words, design_warnings(NotchSettings(**settings)), strict=True):
        assert word in warning


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"probe": "fixed"}, "excites labels up to 32.25 mm, and this one is 62 mm"),
        ({"cells": 33}, "one of 16, 32, 64"),
        ({"pitch_mm": "nan"}, "pitch_mm"),
        ({"pitch_mm": 1, "gap_mm": 0.6}, "at least twice"),
    ],
)
def test_impossible_settings_are_refused_with_the_reason(settings, cause):
    with pytest.raises(InputError, match=cause):
        make_family("notch", settings)


def test_the_plan_suits_the_label_and_the_probe():
    family = make_family("notch", {})
    assert family.plan(Reach(Scan)) == ScanPlan(20e3, 0.1, 95)
    with pytest.raises(InputError, match="eddy-current probe"):
        family.plan(Reach(Sweep))
    with pytest.raises(InputError, match="drive_khz"):
        family.plan(Reach(Scan, 50e3, 100e3))


def test_the_daemons_path_does_without_scipy():
    script = (
        "import sys, drivers.eddy_probe.driver, dsp.family as f; f.make_family('notch', {});"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


def test_tag_synth_and_decode_agree(tmp_path):
    options, path = ("--pitch-mm", 0.8), tmp_path / "label.csv"
    [tag] = echodock_json("tag", "notch", 4242, *options)
    echodock_json("synth", "notch", 4242, "-o", path, "--seed", 1, *options)
    [read] = echodock_json("decode", "notch", path, *options)
    assert (read["id"], read["cells"]) == ("4242", tag["cells"])
    assert "pitch" in tag["warnings"][0]
