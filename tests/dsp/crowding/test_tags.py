"""The layouts in nec/ were solved by nec2c, with 51 segments a dipole."""

import csv
from pathlib import Path

import numpy as np
import pytest

from drivers.files.dipole_layout import read_layout
from dsp.crowding.geometry import Dipole, DipoleLayout
from dsp.crowding.impedance import Coupling
from dsp.crowding.tags import ReaderWave, Tags

HZ = 892e6
DIPOLE = Dipole()
NEC = Path(__file__).parent / "nec"
LONE = Coupling(DipoleLayout.placed(*np.zeros((3, 1))), DIPOLE)


def respond(file, load, wave=None, chip_ohm=None):
    coupling = Coupling(read_layout(NEC / file).layout, DIPOLE)
    return Tags.loaded(DIPOLE, HZ, load, chip_ohm).response(coupling, wave or ReaderWave())


@pytest.mark.parametrize(("load", "worst"), [("short", 0.15), ("matched", 0.045)])
def test_input_impedances_agree_with_nec2c(load, worst):
    rows = csv.DictReader((NEC / "truth.csv").read_text().splitlines())
    errors = [
        respond(row["file"], load).z_in_ohm[int(row["dipole"])]
        / complex(float(row["z_in_re"]), float(row["z_in_im"]))
        - 1
        for row in rows
        if row["load"] == load
    ]
    assert np.median(np.abs(errors)) < 0.045
    assert np.abs(errors).max() < worst


def test_powers_agree_with_nec2c_within_half_a_decibel():
    power_w = respond("c003.csv", "matched", ReaderWave(40, 30, "theta")).power_w
    assert 10 * np.log10(power_w / [11.33e-6, 0.966e-6, 10.05e-6, 1.317e-6]) == pytest.approx(
        np.zeros(4), abs=0.5
    )


@pytest.mark.parametrize(("polarization", "power_w"), [("theta", 19.67e-6), ("circular", 9.83e-6)])
def test_a_lone_tag_is_matched_and_takes_the_power_that_nec2c_gives(polarization, power_w):
    tags, wave = Tags.loaded(DIPOLE, HZ, "short"), ReaderWave(polarization=polarization)
    response = tags.response(LONE, wave)
    assert response.reflection_db[0] < -100
    assert response.power_w[0] == pytest.approx(power_w, rel=0.005)
    assert tags.lone_power_w(wave) == pytest.approx(response.power_w[0])
    assert tags.response(LONE, ReaderWave(90, 0, polarization)).power_w[0] < 1e-30


def test_a_tag_among_shorted_neighbours_is_one_chip_among_shorts():
    shorted = respond("c003.csv", "short", chip_ohm=20 - 60j)
    given = respond("c003.csv", np.array([0, 0, 20 - 60j, 0]))
    for one, other in zip(shorted, given, strict=True):
        assert one[2] == pytest.approx(other[2])
