import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from benchmarks.planning.crowding_nec import nec_matrix
from dsp.crowding.geometry import Dipole, DipoleLayout, pairs_of
from dsp.crowding.impedance import Coupling, self_impedance
from dsp.errors import InputError
from dsp.free_space import LIGHT_M_S
from tests.support import program

HZ = 892e6
DIPOLE = Dipole()


def pair(x_m, y_m, angle_deg, z_m=0.0, tilt_deg=0.0):
    second = x_m, y_m, np.radians(angle_deg), z_m, np.radians(tilt_deg)
    return DipoleLayout.placed(*(np.array([0, value]) for value in second))


def test_half_wave_dipoles_have_their_textbook_impedances():
    matrix = Coupling(pair(0, 0.17, 0), DIPOLE).matrix(LIGHT_M_S / 0.34)
    assert matrix[0] == pytest.approx([73.08 + 42.51j, -12.52 - 29.91j], abs=0.01)
    assert self_impedance(DIPOLE, HZ) == pytest.approx(75.63 + 70.63j, abs=0.01)


@pytest.mark.parametrize(
    ("second", "z_ohm"),
    [
        ((0, 0.084, 0), 42.174 - 29.180j),
        ((0, 0.084, 180), -42.174 + 29.180j),
        ((0, 0.084, 3e-11), 42.174 - 29.180j),
        ((0, 0, 0, 0.084), 42.174 - 29.180j),
        ((0.19, 0, 0), 19.257 + 0.529j),
        ((0.15, 0.08, 50), 21.498 + 9.830j),
        ((0.15, 0, 0, 0.08, 50), 21.498 + 9.830j),
        ((0, 0.105, 90), 0),
    ],
)
def test_mutual_impedances(second, z_ohm):
    assert Coupling(pair(*second), DIPOLE).matrix(HZ)[0, 1] == pytest.approx(z_ohm, abs=0.002)


@settings(max_examples=150)
@given(
    along=st.floats(-0.09, 0.09),
    gap_exponent=st.floats(-5.5, -1),
    angle_deg=st.floats(0, 180),
    z_m=st.sampled_from([0, 0, 1e-4, 0.02]),
    crossing=st.booleans(),
)
def test_either_dipole_may_be_the_source_however_close(
    along, gap_exponent, angle_deg, z_m, crossing
):
    angle, reach_m = np.radians(angle_deg), 0.02 if crossing and z_m else 0.085
    y_m = 10**gap_exponent + reach_m * np.sin(angle)
    layout = pair(along + reach_m * np.cos(angle), y_m, angle_deg, z_m)
    assume(pairs_of(layout, DIPOLE).clearance()[0] > 1e-5)
    swapped = DipoleLayout(layout.centres_m[::-1], layout.axes[::-1])
    one, other = (Coupling(each, DIPOLE).matrix(HZ)[0, 1] for each in (layout, swapped))
    assert one == pytest.approx(other, abs=0.05, rel=1e-3)


def test_clearance_is_the_least_distance_between_the_wires():
    random = np.random.default_rng(1)
    along = np.linspace(-0.085, 0.085, 150)[:, None, None]
    for _ in range(40):
        layout = pair(*random.uniform(-1, 1, 5) * [0.2, 0.1, 180, 0.05, 90])
        points = layout.centres_m + along * layout.axes
        least_m = np.linalg.norm(points[:, None, 0] - points[:, 1], axis=-1).min()
        assert least_m - 1e-3 < Coupling(layout, DIPOLE).least_clearance_m <= least_m + 1e-12


def test_skew_dipoles_agree_with_nec2c():
    program("nec2c")
    layout = pair(0.06, 0.05, 35, 0.04, 25)
    mutual_ohm = Coupling(layout, DIPOLE).matrix(HZ)[0, 1]
    assert mutual_ohm == pytest.approx(nec_matrix(layout, DIPOLE, HZ)[0, 1], rel=0.07)


@pytest.mark.parametrize("second", [(0, 0, 0), (0.02, 0, 60), (0.17, 0, 0), (0, 0.085, 90)])
def test_dipoles_that_touch_or_cross_are_refused_by_name(second):
    with pytest.raises(InputError, match="dipoles left and right touch or cross"):
        Coupling(pair(*second), DIPOLE, ["left", "right"])


def test_a_dipole_near_a_whole_wavelength_is_refused():
    with pytest.raises(InputError, match="wavelengths long"):
        self_impedance(DIPOLE, 2 * HZ)


def test_a_thick_dipole_is_a_sixth_off_adjalis_measurement():
    """The paper's self impedances belong to 900 MHz. A sinusoid is a poor current for 1 mm wire."""
    measured_ohm = 93.93 + 68.09j
    found_ohm = self_impedance(Dipole(0.17, 0.001), 900e6)
    assert abs(found_ohm / measured_ohm - 1) == pytest.approx(0.15, abs=0.01)
