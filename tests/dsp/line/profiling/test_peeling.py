"""Lima's method, on the coefficient tables of the thesis and on a measured board."""

import csv
from pathlib import Path

import numpy as np
import pytest

from drivers.files.captures import read_capture
from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.line.band import Band
from dsp.line.profiling.peeling import peel
from dsp.line.profiling.profile import profile_of
from dsp.line.profiling.rational_fits import FITS
from tests.support import outside_file

TABLES = {
    row.pop("table"): [np.array(numbers.split(), float) for numbers in row.values()]
    for row in csv.DictReader(
        (Path(__file__).parent / "thesis_tables.csv").read_text().splitlines()
    )
}


@pytest.mark.parametrize("table", TABLES)
def test_the_thesis_tables_peel_to_their_profiles(table):
    numerator, denominator, profile_ohm = TABLES[table]
    found = peel(numerator, denominator, profile_ohm.size)
    np.testing.assert_allclose(found, profile_ohm, atol=0.2)


@pytest.mark.parametrize("method", FITS)
@pytest.mark.parametrize("band_hz", [(1e9, 6e9), (2.5e9, 5e9)])
def test_each_fit_recovers_the_profile_from_its_spectrum(method, band_hz):
    numerator, denominator, profile_ohm = TABLES["3.2"]
    band = Band(np.linspace(*band_hz, 201), 5e9)
    delay = np.exp(-2j * np.pi * band.x)
    s11 = np.polyval(numerator[::-1], delay) / np.polyval(denominator[::-1], delay)
    np.testing.assert_allclose(peel(*FITS[method](band, s11, 8), 9), profile_ohm, atol=0.2)


@pytest.mark.parametrize(("port", "lowest", "highest"), [(1, 24.7, 78.5), (2, 26.1, 83.6)])
def test_a_measured_board_shows_its_steps(port, lowest, highest):
    sweep = read_capture(outside_file("captures/public/msl_stepped_140.s2p"), port)
    time_s, impedance_ohm, *_ = profile_of(sweep)
    steps = impedance_ohm[(time_s > 0.6e-9) & (time_s < 1.25e-9)]
    assert (steps.min(), steps.max()) == pytest.approx((lowest, highest), abs=0.2)


def test_the_profile_ends_at_an_open():
    frequency_hz = np.linspace(25e6, 10e9, 400)
    time_s, impedance_ohm, *_ = profile_of(
        Sweep(frequency_hz, np.exp(-2e-9j * np.pi * frequency_hz))
    )
    assert np.isfinite(impedance_ohm).all()
    assert impedance_ohm[time_s < 0.85e-9] == pytest.approx(50, abs=2)
    assert impedance_ohm[np.abs(time_s - 1.05e-9).argmin()] > 500


def test_a_narrow_band_is_refused():
    with pytest.raises(InputError, match="quarter"):
        profile_of(Sweep(np.linspace(2e9, 3e9, 50), np.zeros(50, complex)))
