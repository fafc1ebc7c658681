"""The decoder's shortcuts against the plain model."""

import numpy as np
import pytest
from numpy.linalg import norm

from dsp.notch.field import FieldModel
from dsp.notch.lattice import lattice_for
from dsp.notch.settings import NotchSettings

CELLS = np.array([1.0, 0, 1, 1, 1, 0, 1, 0, 0, 1, 1, 0, 1, 0, 0, 1])


@pytest.fixture(params=["moving", "fixed"])
def lattice(request):
    return lattice_for(NotchSettings(cells=16, probe=request.param))


def test_it_gives_the_models_field_averaged_over_bins(lattice):
    model = FieldModel.quick(lattice.settings.but(lift_off_mm=0.76 * np.exp(0.3)))
    y_mm = lattice.y_mm[:, None] + lattice.bin_mm * np.linspace(-0.45, 0.45, 10)
    coil_mm = 0.2 if lattice.settings.probe == "fixed" else None
    field = model.notch_field(2.0 * np.flatnonzero(CELLS) - 15, y_mm.ravel(), coil_mm)
    expected = field.reshape(y_mm.shape).mean(1)
    assert norm(lattice.respond(CELLS, 0.3, 0.2).notch_field - expected) < 0.01 * norm(expected)


def test_slopes_agree_with_differences(lattice):
    cells, nudge = 0.2 + 0.6 * CELLS, 0.02
    here = lattice.respond(cells, 0.1)
    pairs = [
        (lattice.by_cell(here)[5], lattice.respond(cells + nudge * (np.arange(16) == 5), 0.1)),
        (here.slopes[0], lattice.respond(cells, 0.1 + nudge)),
        *((slope, lattice.respond(cells, 0.1, nudge)) for slope in here.slopes[1:]),
    ]
    for slope, there in pairs:
        assert norm((there.field - here.field) / nudge - slope) < 0.03 * norm(slope)


@pytest.mark.parametrize("group", [[4], [5], [4, 5], [6, 7, 8, 9]])
def test_flips_are_exact(lattice, group):
    other = CELLS.copy()
    other[group] = 1 - other[group]
    here = lattice.respond(CELLS, 0.0)
    expected = lattice.respond(other, 0.0).field - here.field
    assert norm(lattice.flipped(here, np.array([group]))[0] - expected) < 1e-3 * norm(expected)
