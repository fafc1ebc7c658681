import typing

import numpy as np
import pytest

from benchmarks.groove.captures import groove_family, meep_captures
from dsp.capture import Waveform
from dsp.errors import InputError
from dsp.groove.pulse import Triangle
from dsp.plan import Reach, ScanPlan, SweepPlan, WaveformPlan
from firmware_sim.stock import Flaw, make_stock

UNIT_S = groove_family().settings.unit_s


@pytest.mark.parametrize("kind", ["aperture", "standoff", "multi"])
def test_its_physics_is_meep_s_to_within_the_milling(kind):
    known = meep_captures(kind)[0]
    depths, positions = np.array(list(known.geometry.values()), float)
    stock = make_stock(groove_family(kind, grooves=depths.size), 1)
    stock.pulse = lambda k: Triangle().spectrum(1j * k)
    got = stock.synthesise(stock.lit(stock.mill(depths, positions)), 300).volts
    meep = known.waveform.volts
    assert np.vdot(got, meep) / np.linalg.norm(got) / np.linalg.norm(meep) > 0.998


@pytest.mark.parametrize("settings", [{}, {"sensor_mm": (-12, 16)}, {"sensor_mm": (-300, 400)}])
def test_targets_answer_any_plan(settings):
    target = make_stock(groove_family(**settings), 1).tag(200)
    long = target(WaveformPlan(0.37 * UNIT_S, 20_000, 4, -3000 * UNIT_S))
    assert 0.1 < np.abs(long.volts).max() < 0.33
    assert np.abs(long.volts[:, long.time_s < -5 * UNIT_S]).max() < 1e-3
    assert not long.volts[2:].any()
    assert np.isfinite(target(SweepPlan(0, 10**8, 300)).s11).all()
    with pytest.raises(InputError):
        target(ScanPlan(1, 1, 1))


def test_synthesised_noise_has_the_snr_asked_for():
    stock = make_stock(groove_family(grooves=8), 1)
    target = stock.tag(5)
    clean, noisy = (stock.synthesise(target, snr_db).volts for snr_db in (300, 10))
    assert np.var(noisy - clean) / np.mean(clean**2) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("flaw", typing.get_args(Flaw))
def test_flawed_checked_tags_are_mostly_refused_and_never_misread(flaw):
    family = groove_family(grooves=5)
    stock = make_stock(family, 1)
    reader, refused = family.reader(family.plan(Reach(Waveform, channels=5)), {}), 0
    for tag_id in range(0, 4096, 400):
        reader.forget()
        found = reader.read(stock.synthesise(stock.flawed(tag_id, flaw), 20)).tag_id
        assert found in (None, tag_id)
        refused += found is None
    assert refused >= 5
