"""`Verdict.fitted` gives back what a capture was made with."""

from dataclasses import replace

import numpy as np
import pytest

from dsp.capture import Scan, Sweep, Waveform
from dsp.family import make_family
from dsp.groove.calibration import delayed
from dsp.groove.marching import END_CORRECTION, march
from dsp.groove.pulse import Triangle
from dsp.plan import Reach
from dsp.verdict import Reason
from firmware_sim.stock import make_stock


def lossy_line(impedances_ohm, loss_db, feed_delay_s, stretch):
    """The textbook formula for each section's input impedance, from the load on."""
    frequency_hz = np.linspace(1e9, 6e9, 201)
    x = frequency_hz / 5e9
    tanh = np.tanh(x * (loss_db / 8.686 + 1j * np.pi * (1 + stretch)))
    seen_ohm = 50
    for ohm in reversed(impedances_ohm):
        seen_ohm = ohm * (seen_ohm + ohm * tanh) / (ohm + seen_ohm * tanh)
    feed = np.exp(-4j * np.pi * frequency_hz * feed_delay_s)
    return Sweep(frequency_hz, feed * (seen_ohm - 50) / (seen_ohm + 50))


@pytest.mark.parametrize(("error", "reason"), [(1.04, None), (1.11, Reason.POOR_FIT)])
def test_a_line_shows_its_sections_loss_and_delays_even_when_refused(error, reason):
    family = make_family("line", {"sections": 16})
    impedances_ohm = family.geometry(123456)["impedances_ohm"]
    impedances_ohm[5] *= error
    verdict = family.decode(lossy_line(impedances_ohm, 0.09, 40e-12, 0.004))
    assert verdict.reason == reason
    assert verdict.fitted == {
        "impedances_ohm": pytest.approx(impedances_ohm, rel=0.01),
        "loss_db_per_section": pytest.approx(0.09, rel=0.05),
        "feed_delay_s": pytest.approx(40e-12, abs=2e-12),  # the launch takes a little of it
        "stretch": pytest.approx(0.004, abs=5e-4),
    }


@pytest.mark.parametrize(("echo_ratio", "echo_delay"), [(0, 0), (0.1, 20.5), (-0.08, 37)])
def test_grooves_show_their_depths_delay_and_echo(echo_ratio, echo_delay):
    family = make_family("groove", {"width_mm": 2})
    depths, unit_s = np.array([8.03, 4.98]), family.settings.unit_s
    setup, positions = family.settings.setup(2), np.array([0.0, 5.0])
    volts = march(depths - END_CORRECTION, positions, setup, Triangle(), 0.25, 640)[:, ::4]
    volts = delayed(volts, 7.3) + echo_ratio * delayed(volts, 7.3 + echo_delay)
    verdict = family.decode(Waveform(1e-9 + unit_s * np.arange(160), -3 * volts))
    assert verdict.tag_id == 435
    assert verdict.fitted == {
        "depths_mm": pytest.approx(2 * depths, abs=0.015),
        "delay_s": pytest.approx(1e-9 + 7.3 * unit_s, abs=0.2 * unit_s),
        "echo_ratio": pytest.approx(echo_ratio, abs=0.01),
        "echo_delay_s": pytest.approx(echo_delay * unit_s, abs=0.3 * unit_s),
    }


@pytest.mark.parametrize("settings", [{}, {"probe": "fixed", "cells": 16}], ids=str)
def test_a_label_shows_its_place_pitch_and_lift_off(settings):
    family = make_family("notch", settings)
    stock = make_stock(family, 1)
    conditions = family.settings.but(lift_off_mm=1.0)
    coil_mm = 0.3 if settings else None
    plate = replace(
        stock.tag(9), conditions=conditions, off_centre_mm=1.5, coil_mm=coil_mm, scale=1.02
    )
    wanted = {
        "centre_mm": family.plan(Reach(Scan)).length_mm / 2 + 1.5 / 1.02,
        "pitch_mm": 2 / 1.02,
        "lift_off_mm": 1.0,
    } | ({"coil_offset_mm": 0.3} if settings else {})
    fitted = family.decode(stock.synthesise(plate, 40)).fitted
    assert fitted == pytest.approx(wanted, abs=0.03)
    assert fitted["pitch_mm"] == pytest.approx(2 / 1.02, abs=0.005)


@pytest.mark.parametrize("name", ["line", "groove", "notch"])
def test_nothing_is_fitted_to_an_empty_scene(name):
    stock = make_stock(make_family(name, {}), 1)
    verdict = stock.family.decode(stock.synthesise(stock.props()["empty"], 30))
    assert (verdict.reason, verdict.fitted) == (Reason.EMPTY_SCENE, {})
