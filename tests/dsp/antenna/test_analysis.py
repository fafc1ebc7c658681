import numpy as np
import pytest

from dsp.antenna.analysis import Analysis
from dsp.antenna.meshing import dipole_cuts, drawn_cuts, patch_cuts, resolving
from dsp.antenna.radiation import Wave
from dsp.antenna.shape import Shape, rectangle
from dsp.antenna.stack import Layer, Stack
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S

ALONG_X = np.array([1.0, 0.0])
FR4 = Stack((Layer(1.6e-3, 4.4, 0.02),))
PATCH = rectangle(0.029, 0.038, 0.003)


def test_a_patch_agrees_with_openems_and_extrapolation_brings_it_closer():
    found = Analysis(PATCH, FR4, patch_cuts(PATCH), ALONG_X).resonance
    assert 2358.1e6 < found.frequency_hz < found.fine_hz < found.coarse_hz
    assert found.frequency_hz - 2358.1e6 < found.mesh_error_hz < 12e6
    assert found.quality_factor == pytest.approx(28.2, rel=0.03)


@pytest.mark.parametrize(
    ("length_m", "layer", "resonance_hz", "frequency_hz", "z_ohm"),
    [
        pytest.param(0.04, Layer(0.012, 3, 0.002), 2203.6e6, 2.5e9, 51.47 + 70.51j, id="openEMS"),
        pytest.param(0.15, Layer(0.025, 1), 925.9e6, 1e9, 19.35 + 70.28j, id="nec2c"),
    ],
)
def test_a_dipole_agrees_with_other_solvers(length_m, layer, resonance_hz, frequency_hz, z_ohm):
    analysis = Analysis(rectangle(length_m, 0.002, 0.001), Stack((layer,)), (30, 2))
    assert analysis.resonance.frequency_hz == pytest.approx(resonance_hz, rel=0.01)
    assert analysis.at(frequency_hz).z_in_ohm == pytest.approx(z_ohm, rel=0.06)
    assert analysis.at(analysis.resonance.frequency_hz).z_in_ohm.imag == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("width_m", [0.003, 0.06, 0.15])
def test_the_mode_along_the_length_is_found_however_sharp_and_whatever_lies_below(width_m):
    thin = Stack((Layer(1e-4, 10),))
    found = Analysis(rectangle(0.03, width_m, 0.003), thin, (6, 6), ALONG_X).resonance
    assert found.frequency_hz == pytest.approx(LIGHT_M_S / 0.06 / np.sqrt(10), rel=0.03)


def test_turning_the_shape_and_the_field_together_changes_nothing():
    turned = Analysis(rectangle(0.038, 0.029, 0.003), FR4, (4, 6), ALONG_X[::-1]).resonance
    assert turned == pytest.approx(Analysis(PATCH, FR4, (6, 4), ALONG_X).resonance, rel=1e-4)


def test_a_strip_buried_deep_in_one_dielectric_resonates_lower_by_its_index():
    strip, cuts = rectangle(0.05, 0.002, 0.001), (12, 2)
    air = Analysis(strip, Stack((Layer(5e-4, 1),)), cuts).resonance
    buried = Analysis(strip, Stack((Layer(5e-4, 4),), (Layer(0.01, 4),)), cuts).resonance
    assert buried.frequency_hz == pytest.approx(air.frequency_hz / 2, rel=0.003)


def test_a_lossless_resonator_echoes_as_its_gain_says():
    strip = rectangle(0.15, 0.002, 0.001)
    analysis = Analysis(strip, Stack((Layer(0.01, 1),)), (12, 2))
    point = analysis.at(analysis.resonance.frequency_hz, Wave())
    aperture_m = LIGHT_M_S / point.frequency_hz * analysis.radiation(point).directivity
    assert point.echo_m2 == pytest.approx(aperture_m**2 / np.pi, rel=0.02)


def test_a_mesh_too_large_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="799,960,000 unknowns"):
        Analysis(PATCH, FR4, (10_000, 10_000))


def test_a_frequency_that_the_mesh_cannot_resolve_is_refused_unless_it_is_refined():
    strip = rectangle(0.1, 0.002, 0.001)
    with pytest.raises(InputError, match="cells a wavelength"):
        Analysis(strip, FR4, dipole_cuts(strip)).require_frequency(12e9)
    Analysis(strip, FR4, resolving(dipole_cuts(strip), strip, FR4, 12e9)).require_frequency(12e9)


def test_a_trace_one_cell_wide_is_cut_in_two():
    assert drawn_cuts(Shape(np.ones((80, 1), dtype=bool), (1e-3, 1e-3))) == (2, 2)
    assert drawn_cuts(Shape(np.ones((40, 2), dtype=bool), (1e-3, 1e-3))) == (1, 1)
