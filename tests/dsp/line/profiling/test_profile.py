"""`peel` is right within 10 % in the middle of each section, or says what sweep it needs."""

import numpy as np
import pytest

from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.line.profiling.cascade import Cascade
from dsp.line.profiling.profile import profile_of, without_port_delay

ONE_TO_SIX = np.linspace(1e9, 6e9, 201)
FROM_LOW = np.linspace(30e6, 6e9, 201)
STEP = [(50, 1), (25, 1), (50, 1)]  # ohm, and ns there and back
STEPS = [(50, 0.6), (80, 0.9), (30, 0.45), (65, 0.7), (50, 1)]
TAPER = [(50, 0.5), *((50 * 2 ** (n / 100), 0.01) for n in range(100)), (100, 1)]


def swept(frequency_hz, sections, load_ohm=50, noise=0.0, tan_d=0.0):
    """By the impedance transformation of each section in turn, which the fit does not use."""
    z_ohm = np.full(frequency_hz.size, load_ohm, complex)
    for ohm, ns in reversed(sections):
        tanh = np.tanh(np.pi * frequency_hz * ns * 1e-9 * (1j + tan_d / 2))
        z_ohm = ohm * (z_ohm + ohm * tanh) / (ohm + z_ohm * tanh)
    hiss = np.random.default_rng(1).normal(0, noise / np.sqrt(2), (frequency_hz.size, 2)) @ [1, 1j]
    return Sweep(frequency_hz, (z_ohm - 50) / (z_ohm + 50) + hiss)


def assert_levels(profile, sections, within):
    ohm, ns = np.transpose(sections)
    middles_s = 1e-9 * (np.cumsum(ns) - ns / 2)
    assert middles_s[-1] < profile.time_s[-1]
    assert np.interp(middles_s, *profile[:2]) == pytest.approx(ohm, rel=within)


@pytest.mark.parametrize(("noise", "within"), [(0, 0.01), (0.01, 0.04)])
@pytest.mark.parametrize(
    ("frequency_hz", "sections"),
    [
        pytest.param(ONE_TO_SIX, STEP, id="one step, 1 to 6 GHz"),
        pytest.param(ONE_TO_SIX, STEPS, id="four steps, 1 to 6 GHz"),
        pytest.param(np.linspace(1e9, 6e9, 3001), STEP, id="many points"),
        pytest.param(np.linspace(2e8, 9e8, 201), [(75, 20), (50, 20)], id="cable, from 200 MHz"),
        pytest.param(np.linspace(5e4, 9e8, 201), [(75, 20), (50, 20)], id="cable, from 50 kHz"),
        pytest.param(np.geomspace(1e7, 6e9, 1601), STEP, id="logarithmic"),
    ],
)
def test_the_levels_of_stepped_lines(frequency_hz, sections, noise, within):
    assert_levels(profile_of(swept(frequency_hz, sections, noise=noise)), sections, within)


@pytest.mark.parametrize("frequency_hz", [ONE_TO_SIX, FROM_LOW], ids=["from 1 GHz", "from 30 MHz"])
def test_loss_does_not_flatten_late_steps(frequency_hz):
    sections = [(50, 4), (100, 0.4), (25, 0.4), (50, 1)]
    assert_levels(profile_of(swept(frequency_hz, sections, tan_d=0.02)), sections, 0.03)


@pytest.mark.parametrize(("load_ohm", "least", "most"), [(1e9, 1000, 5000), (0, 0.4, 2.5)])
def test_a_fitted_profile_ends_at_an_open_or_a_short(load_ohm, least, most):
    profile = profile_of(swept(ONE_TO_SIX, STEP[:2], load_ohm, noise=0.003))
    assert_levels(profile, STEP[:2], 0.02)
    assert profile.time_s[-1] == pytest.approx(2.1e-9, abs=0.1e-9)
    assert least < profile.impedance_ohm[-1] < most


def test_a_taper_is_refused_until_the_sweep_is_the_one_asked_for():
    with pytest.raises(InputError, match=r"seems to taper: sweep from (\d+) MHz") as refusal:
        profile_of(swept(ONE_TO_SIX, TAPER, 100, noise=0.002))
    start_hz = 1e6 * float(str(refusal.value).split("sweep from ")[1].split()[0])
    profile = profile_of(swept(np.arange(start_hz, 6e9, start_hz), TAPER, 100, noise=0.002))
    assert_levels(profile, TAPER, 0.04)


@pytest.mark.parametrize(
    ("sweep", "cause"),
    [
        (swept(ONE_TO_SIX, STEP, noise=0.3), "sweep from .* MHz or lower"),
        (swept(ONE_TO_SIX, [], noise=0.003), "shows no step"),
        (swept(FROM_LOW, [(50, 22), (25, 1)]), "echoes come later than the 16.8 ns"),
        (Sweep(FROM_LOW, np.full(201, 30 + 20j)), "needs a calibrated S11"),
        (swept(FROM_LOW[:8], STEP), "16 even steps"),
    ],
    ids=["noise", "nothing", "aliased", "ohms", "few points"],
)
def test_a_sweep_that_cannot_show_the_line_is_refused(sweep, cause):
    with pytest.raises(InputError, match=cause):
        profile_of(sweep)


def test_a_port_delay_brings_a_far_line_within_reach():
    far = swept(FROM_LOW, [(50, 22), *STEP])
    assert_levels(profile_of(without_port_delay(far, 11e-9)), STEP, 0.02)


def test_the_cascades_derivatives_are_those_of_its_s11():
    cascade = Cascade(np.linspace(0.2, 1, 9))
    unknowns = np.r_[[0.003] * 5, 0.3, 1.0, 0.05, 0.02, -0.5, 2.7, -0.03, 0.01]

    def evaluated(at):
        return cascade.s11(at[:5], at[5:].reshape(-1, 4), kinds=4)

    moves = 1e-5 * np.eye(unknowns.size)
    slopes = [(evaluated(unknowns + d)[0] - evaluated(unknowns - d)[0]) / 2e-5 for d in moves]
    np.testing.assert_allclose(evaluated(unknowns)[1], slopes, atol=1e-4)
