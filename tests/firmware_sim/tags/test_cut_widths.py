"""Tags still read with their cuts twice as far off in width as their drawings allow."""

import numpy as np
import pytest

from dsp.family import make_family
from dsp.groove import layout as groove_layout
from dsp.notch import design as notch_design
from firmware_sim.tags.groove import GrooveStock
from firmware_sim.tags.notch import NotchStock


@pytest.mark.parametrize("way", [-2, 2])
def test_grooves_of_the_wrong_width_still_read(way):
    family, scale = make_family("groove", {}), 1 + way * groove_layout.WIDTH_TOLERANCE
    stock = GrooveStock(family, np.random.default_rng(1))
    # The model's unit is the groove's width, so wider grooves are shallower, nearer and slower.
    milled = stock.mill(*np.array(family.grooves(100), float) / scale)
    capture = stock.synthesise(stock.lit(lambda k: milled(k * scale)), 30)
    assert family.decode(capture).tag_id == 100


@pytest.mark.parametrize("way", [-2, 2])
def test_notches_of_the_wrong_width_still_read(way):
    family = make_family("notch", {})
    gap_mm = family.settings.gap_mm * (1 + way * notch_design.WIDTH_TOLERANCE)
    stock = NotchStock(make_family("notch", {"gap_mm": gap_mm}), np.random.default_rng(1))
    assert family.decode(stock.synthesise(stock.tag(4242), 20)).tag_id == 4242
