import csv
from pathlib import Path

import numpy as np
import pytest

from dsp.antenna.analysis import Analysis
from dsp.antenna.probe import ProbedMesh, coaxial_probe, edge_feed
from dsp.antenna.radiation import radiated_w, taken_w
from dsp.antenna.shape import rectangle
from dsp.antenna.stack import Conductor, Layer, Stack

ALONG_X = np.array([1.0, 0.0])
PATCH = rectangle(0.03, 0.045, 0.001)
# From benchmarks/planning/antenna_openems.py
OPENEMS = list(
    csv.DictReader((Path(__file__).parent / "openems_patches.csv").read_text().splitlines())
)


@pytest.mark.parametrize("row", OPENEMS, ids=lambda row: f"{row['feed']}, eps_r {row['eps_r']}")
def test_a_fed_patch_agrees_with_openems(row):
    given = {name: float(value) for name, value in row.items() if name != "feed"}
    shape = rectangle(given["length_mm"] / 1e3, given["width_mm"] / 1e3, 0.001)
    stack = Stack((Layer(given["height_mm"] / 1e3, given["eps_r"], given["tan_d"]),))
    if row["feed"] == "probe":
        feed = coaxial_probe(shape, given["offset_mm"] / 1e3, given["feed_width_mm"] / 1e3)
    else:
        feed = edge_feed(shape, stack, given["feed_width_mm"] / 1e3)
    analysis = Analysis(shape, stack, (8, 8), ALONG_X, probe=feed)
    resonance = analysis.resonance
    assert resonance.frequency_hz == pytest.approx(given["peak_hz"], rel=0.015)
    z_ohm = complex(given["peak_re_ohm"], given["peak_im_ohm"])
    assert analysis.at(resonance.frequency_hz).z_in_ohm == pytest.approx(z_ohm, rel=0.1)


@pytest.mark.parametrize("frequency_hz", [2e9, 4.2e9])
def test_a_probe_in_air_radiates_all_that_it_takes(frequency_hz):
    probe = coaxial_probe(PATCH, 0.006, 0.001)
    mesh = ProbedMesh(PATCH.split((6, 6)), Stack((Layer(0.005, 1),)), probe)
    amps = mesh.solve(frequency_hz, mesh.gap_volts())
    assert radiated_w(mesh, frequency_hz, amps) == pytest.approx(
        taken_w(mesh, frequency_hz, amps), rel=1e-5
    )


def test_copper_gives_a_thin_patch_the_q_of_its_height_over_the_skin_depth():
    perfect, copper = (
        Analysis(PATCH, Stack((Layer(1e-4, 3),), conductor=metal), (6, 6), ALONG_X)
        for metal in (None, Conductor())
    )
    found = copper.resonance
    skin_depth_m = 1 / np.sqrt(np.pi * found.frequency_hz * 4e-7 * np.pi * 5.8e7)
    conductor_q = 1 / (1 / found.quality_factor - 1 / perfect.resonance.quality_factor)
    assert conductor_q == pytest.approx(1e-4 / skin_depth_m, rel=0.03)
    radiation = copper.radiation(copper.at(found.frequency_hz))
    assert radiation.conductor_share == pytest.approx(found.quality_factor / conductor_q, abs=0.02)
    assert radiation.efficiency < 0.13


def test_a_sheet_thinner_than_the_skin_depth_has_its_resistance_at_zero_frequency():
    ink = Conductor(conductivity_s_m=1e6, thickness_m=2e-6)
    assert ink.surface_impedance_ohm(k0=20).real == pytest.approx(0.5, rel=1e-3)
