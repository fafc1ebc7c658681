"""Coupons are built by cascading scikit-rf's networks, each with one known fault."""

import numpy as np
import pytest
from skrf import Frequency
from skrf.media import DefinedGammaZ0, MLine

from dsp.capture import Sweep
from dsp.errors import InputError
from dsp.line.board.coupon import coupon_layout, judge_coupon
from dsp.line.settings import LineSettings
from firmware_sim.analogue.noise import complex_noise

GRID_HZ = np.linspace(0.5e9, 6e9, 111)
FORMAT_1, FORMAT_2 = LineSettings(), LineSettings(design_ghz=3.125)


def swept(line, etch_mm=0, eps_r=3.55, height_mm=0.813, tan_d=0.0027, seed=0, **ends):
    rng, frequency = np.random.default_rng(seed), Frequency.from_f(GRID_HZ, unit="Hz")
    coax = DefinedGammaZ0(frequency, z0_port=50, z0=rng.uniform(49, 51), gamma=2j * np.pi * GRID_HZ)
    board = coax.line(rng.uniform(20e-12, 100e-12), "m")
    board **= coax.inductor(ends.get("jack_h", 0.1e-9)) ** coax.shunt_capacitor(40e-15)
    for part in coupon_layout(line).features:
        width_m = 1e-3 * (part.width_mm + etch_mm + rng.normal(0, 0.008))
        figures = {"h": 1e-3 * height_mm, "ep_r": eps_r, "tand": tan_d, "f_epr_tand": 4e9}
        strip = MLine(frequency, z0_port=50, w=width_m, t=35e-6, rough=2e-6, **figures)
        board **= strip.line(1e-3 * part.length_mm, "m") ** coax.inductor(rng.uniform(0, 20e-12))
    load_ohm = ends.get("load_ohm", 50) + 2j * np.pi * GRID_HZ * ends.get("load_h", 0.1e-9)
    board **= coax.load((load_ohm - 50) / (load_ohm + 50))
    return Sweep(GRID_HZ, board.s[:, 0, 0] + complex_noise(rng, 0.004, GRID_HZ.size))


@pytest.mark.parametrize(
    ("line", "made", "causes", "figures"),
    [
        (FORMAT_1, {"etch_mm": 0.025, "eps_r": 3.6}, [], {"eps_r": 3.6}),
        (FORMAT_2, {"etch_mm": -0.025, "height_mm": 0.79}, [], {"height_mm": 0.79}),
        (FORMAT_2, {"etch_mm": -0.12}, ["etching"], {"eps_r": 3.55}),
        (FORMAT_1, {"eps_r": 3.38}, ["laminate"], {"eps_r": 3.38}),
        (FORMAT_2, {"eps_r": 4.4, "tan_d": 0.02, "height_mm": 1.5}, ["laminate"], {"eps_r": 4.4}),
        (FORMAT_2, {"load_ohm": 100}, ["load"], {"load_echo": 0.333}),
        (FORMAT_1, {"load_ohm": 1e6, "etch_mm": 0.15}, ["etching", "load"], {"load_echo": 1}),
        (FORMAT_2, {"jack_h": 1.5e-9}, ["jack"], {}),
        (FORMAT_2, {"jack_h": 1e-6}, ["jack"], {}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_each_fault_is_told_from_the_others(line, made, causes, figures):
    report = judge_coupon(swept(line, **made), line)
    assert sorted({fault.cause for fault in report.faults}) == causes
    assert {name: report.figures[name] for name in figures} == pytest.approx(figures, rel=0.04)


def test_another_formats_coupon_is_not_explained():
    report = judge_coupon(swept(FORMAT_2), FORMAT_1)
    assert ([fault.cause for fault in report.faults], report.figures) == (["unexplained"], {})


def test_a_narrow_sweep_is_refused():
    with pytest.raises(InputError, match="to 5 GHz"):
        judge_coupon(Sweep(GRID_HZ[:50], np.zeros(50, complex)), FORMAT_1)
