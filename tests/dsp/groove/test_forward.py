"""The marching solver and its fast form, against published values, each other and Meep."""

import numpy as np
import pytest

from benchmarks.groove.captures import SENSOR_MM, meep_captures
from dsp.groove.marching import END_CORRECTION, line_ramp, march, mouth_ramp, weights
from dsp.groove.model import ForwardModel
from dsp.groove.pulse import Triangle
from dsp.groove.setup import Setup
from tests.support import outside_file

KINDS = ("aperture", "standoff", "multi")


def error(got, wanted):
    return np.linalg.norm(got - wanted) / np.linalg.norm(wanted)


def test_kernel_values():
    assert mouth_ramp(0, np.array([0.5, 1, 2, 10])) == pytest.approx(
        [0.21021, 0.34085, 0.45764, 0.71545], abs=1e-4
    )
    assert mouth_ramp(5, np.array([10.0])) == pytest.approx(0.21001, abs=1e-4)
    assert line_ramp(5, np.array([25.0])) == pytest.approx(32.5)
    for step, diagonal in [(1, 1.68169), (0.25, 1.92042)]:
        time = np.array([step])
        ramp = 2 * (mouth_ramp(0, time) + line_ramp(8, time))
        assert weights(ramp, step) == pytest.approx(diagonal, abs=1e-4)


def test_marching_values():
    tag, times = (np.array([8.0, 5]), np.array([0.0, 5])), np.array([5, 10, 15, 20, 30, 50])
    first, second = march(*tag, Setup(), Triangle(), 0.25, 300)[:, 4 * times]
    [sensor] = march(*tag, Setup(sensor=SENSOR_MM), Triangle(), 0.25, 300)[:, 4 * (times + 20)]
    assert first == pytest.approx(
        [0.34993, -0.28221, -0.02891, -1.77108, -0.00647, -0.34558], abs=1e-4
    )
    assert second == pytest.approx(
        [0.34993, -0.28221, -1.10678, 0.86791, -1.0165, 0.24418], abs=1e-4
    )
    assert sensor == pytest.approx(
        [0.01508, -0.03536, -0.04907, 0.04491, -0.02813, 0.00792], abs=1e-4
    )


def fast_form(setup, tag, samples):
    """From when the pulse reaches the first groove."""
    model = ForwardModel(setup, Triangle())
    spectra = model.spectra(np.array([tag])) * model.delay(np.array(setup.flight() % 1))
    time = model.time + setup.flight() // 1
    return np.array([np.interp(np.arange(samples), time, row) for row in model.render(spectra)[0]])


@pytest.mark.parametrize("everything", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_both_forms_are_within_3_percent_of_meep(kind, everything):
    root = [outside_file("captures/groove")] if everything else []
    for known in meep_captures(kind, *root):
        if known.geometry:
            depths, positions = tag = np.array(list(known.geometry.values()), float)
            setup = Setup(len(depths), SENSOR_MM if kind == "standoff" else None)
            meep = known.waveform.volts * 1e3
            steps = 4 * meep.shape[1]
            marched = march(depths - END_CORRECTION, positions, setup, Triangle(), 0.25, steps)
            assert error(marched[:, ::4], meep) < 0.03, known.name
            assert error(fast_form(setup, tag, meep.shape[1]), meep) < 0.03, known.name


@pytest.mark.parametrize(
    "setup", [Setup(2, None, 30), Setup(5, None, 50), Setup(8), Setup(2, (25, 30), 20)]
)
def test_the_fast_form_agrees_with_marching_off_the_lattice(setup):
    rng = np.random.default_rng(setup.grooves)
    depths = rng.uniform(3, 10, setup.grooves)
    positions = np.r_[0, rng.uniform(2, 10, setup.grooves - 1).cumsum()]
    marched = march(depths - END_CORRECTION, positions, setup, Triangle(), 0.125, 800)[:, ::8]
    assert error(fast_form(setup, [depths, positions], 100), marched) < 0.025


def test_a_whole_swarm_gives_what_each_tag_gives_alone():
    model, rng = ForwardModel(Setup(), Triangle()), np.random.default_rng(1)
    tags = rng.uniform(3, 10, (20, 2, 2)) * [[1, 1], [0, 1]]
    alone = np.concatenate([model.responses(tag[None]) for tag in tags])
    assert model.responses(tags) == pytest.approx(alone, abs=1e-4)
