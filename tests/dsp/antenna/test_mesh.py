"""Laws that any solution must obey, on a lopsided shape with currents along both axes."""

import numpy as np
import pytest
from scipy.integrate import dblquad
from scipy.optimize import brentq

from dsp.antenna.green import green_functions
from dsp.antenna.mesh import Mesh
from dsp.antenna.radiation import Wave, far_field, radiated_w, radiation
from dsp.antenna.shape import Gap, Shape
from dsp.antenna.stack import Layer, Stack
from dsp.free_space import IMPEDANCE_OHM, WAVENUMBER_PER_HZ

HZ = 3e9
K0 = HZ * WAVENUMBER_PER_HZ
METAL = np.array([[1, 1, 1, 1], [1, 1, 0, 0], [1, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0]], dtype=bool)
HOOK = Shape(METAL, (5e-3, 3e-3), Gap(0, ((10e-3, 15e-3), (0, 3e-3)))).split((2, 2))
CARD = Stack((Layer(2e-3, 2.2, 0.01), Layer(1e-3, 6, 0.02)), (Layer(5e-4, 3, 0.03), Layer(1e-3, 9)))
AIR = Stack((Layer(0.01, 1),))


def driven(stack):
    mesh = Mesh(HOOK, stack)
    amps = mesh.solve(HZ, mesh.gap_volts())
    return mesh, amps, (mesh.gap_volts() @ amps).real / 2


def test_the_matrix_is_reciprocal():
    matrix = Mesh(HOOK, CARD).matrix(HZ)
    assert abs(matrix - matrix.T).max() < 1e-12 * abs(matrix).max()


@pytest.mark.parametrize(("component", "polarization"), [(0, "theta"), (1, "phi")])
def test_it_receives_as_it_transmits(component, polarization):
    mesh, amps, _ = driven(CARD)
    sent = far_field(mesh, HZ, amps, *np.radians([[50], [110]]))[component, 0]
    received = mesh.gap_volts() @ mesh.solve(HZ, Wave(50, 110, polarization).volts(mesh, HZ))
    assert received == pytest.approx(sent * 4j * np.pi / (K0 * IMPEDANCE_OHM), rel=1e-8)


def surface_wave_w(mesh, amps):
    """From the residue at each pole on the real axis, which the solver only ever goes round."""
    phi = np.arange(64) * np.pi / 32
    outward, sideways = np.array([np.cos(phi), np.sin(phi)]), np.array([-np.sin(phi), np.cos(phi)])
    scan = 1 + np.geomspace(1e-7, mesh.stack.highest_index - 1.0001, 3000)
    total_w, poles = 0, 0
    for mode, direction in enumerate([sideways, outward]):

        def susceptance(index, mode=mode):
            return (1 / mesh.stack.response(K0, np.asarray(index) + 0j).impedance_ohm[mode]).imag

        values = susceptance(scan)
        for at in np.flatnonzero((values[:-1] > 0) & (values[1:] < 0)):
            pole = brentq(susceptance, scan[at], scan[at + 1])
            slope = (susceptance(pole - 1e-8) - susceptance(pole + 1e-8)) / 2e-8
            current = (mesh.spectrum(amps, K0 * pole * outward) * direction).sum(axis=0)
            total_w += K0**2 * pole * np.mean(abs(current) ** 2) / (4 * slope)
            poles += 1
    return total_w, poles


@pytest.mark.parametrize(
    ("stack", "poles"), [(AIR, 0), (CARD.lossless(), 1), (Stack((Layer(0.012, 10),)), 2)]
)
def test_power_in_is_power_radiated_and_guided(stack, poles):
    mesh, amps, fed_w = driven(stack)
    guided_w, found = surface_wave_w(mesh, amps) if poles else (0, 0)
    assert found == poles
    assert radiated_w(mesh, HZ, amps) + guided_w == pytest.approx(fed_w, rel=1e-3)
    share = radiation(mesh, HZ, amps).surface_wave_share
    assert share == pytest.approx(guided_w / fed_w, abs=1e-3)


def test_splitting_layers_or_covering_with_air_changes_nothing():
    whole = Stack((Layer(2e-3, 4.4, 0.02),), (Layer(1e-3, 3, 0.01),))
    split = Stack(
        (Layer(1.98e-3, 4.4, 0.02), Layer(2e-5, 4.4, 0.02)),
        (Layer(3e-4, 3, 0.01), Layer(7e-4, 3, 0.01), Layer(4e-3, 1)),
    )
    one, other = driven(whole), driven(split)
    assert abs(other[1] - one[1]).max() < 1e-4 * abs(one[1]).max()
    assert radiated_w(other[0], HZ, other[1]) == pytest.approx(radiated_w(one[0], HZ, one[1]), 1e-3)


def with_image(distance_m, height_m, k0=K0):
    image_m = np.hypot(distance_m, 2 * height_m)
    direct = np.exp(-1j * k0 * distance_m) / distance_m
    return (direct - np.exp(-1j * k0 * image_m) / image_m) / (4 * np.pi)


@pytest.mark.parametrize("k0", [K0, K0 * (1 + 0.1j)])
@pytest.mark.parametrize("height_m", [1e-4, 0.01, 0.2])
def test_in_air_the_greens_functions_are_a_source_and_its_image(height_m, k0):
    distances_m = np.geomspace(1e-5, 0.2, 60)
    found = green_functions(Stack((Layer(height_m, 1),)), k0, distances_m, 1e-6, 0.2)
    expected = np.outer([1j * k0, 1 / (1j * k0)], with_image(distances_m, height_m, k0))
    assert found == pytest.approx(IMPEDANCE_OHM * expected, rel=2e-3)


def test_in_air_a_matrix_entry_is_that_of_image_theory():
    def between_cells(along_x, along_y):
        def integrand(y, x):
            distance_m = np.hypot((along_x + x) * 4e-3, (along_y + y) * 1e-3)
            return (1 - abs(x)) * (1 - abs(y)) * with_image(distance_m, 0.01).real

        return sum(dblquad(integrand, x, x + 1, y, y + 1, epsrel=1e-5)[0] for x, y in corners)

    corners = [(-1, -1), (-1, 0), (0, -1), (0, 0)]
    # One rooftop along x and one along y, out of the same cell: only their charges couple.
    mesh = Mesh(Shape(np.array([[True, True], [True, False]]), (4e-3, 1e-3)), AIR)
    charges = between_cells(0, 0) - between_cells(1, 0) - between_cells(0, 1) + between_cells(1, 1)
    assert mesh.matrix(HZ)[0, 1].imag == pytest.approx(-IMPEDANCE_OHM / K0 * charges, rel=1e-3)


def test_a_short_dipole_close_over_the_ground_has_a_directivity_of_7_5():
    mesh = Mesh(Shape(np.ones((2, 1), dtype=bool), (1e-3, 1e-3)), Stack((Layer(5e-4, 1),)))
    found = radiation(mesh, HZ, np.ones(1, dtype=complex))
    assert found.directivity == pytest.approx(7.5, rel=2e-3)
    assert found.peak_deg == (0, 0)
    cos = np.cos(np.radians(found.theta_deg))
    assert found.cuts[0, 0] == pytest.approx(7.5 * cos**4, abs=0.02)
    assert found.cuts[1, 1] == pytest.approx(7.5 * cos**2, abs=0.02)
