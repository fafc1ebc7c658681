"""Reads a line tag's ID back from the widths of its copper."""

import itertools
import math

import pytest

from dsp.line import code as line_code


def strip_ohm(width_mm, eps_r, height_mm):
    """Wheeler's 1977 formula, which the layout does not use, for 35 um copper."""
    copper_mm = 0.035
    spread = math.hypot(copper_mm / height_mm, 1 / math.pi / (width_mm / copper_mm + 1.1))
    width_mm += copper_mm / math.pi * math.log(4 * math.e / spread) * (1 + 1 / eps_r) / 2
    x = 4 * height_mm / width_mm
    a = (14 + 8 / eps_r) / 11 * x
    root = math.sqrt(a**2 + math.pi**2 * (1 + 1 / eps_r) / 2)
    return 42.4 / math.sqrt(eps_r + 1) * math.log(1 + x * (a + root))


def line_id(boxes, eps_r=3.55, height_mm=0.813):
    assert all(a[2] == pytest.approx(b[0], abs=1e-6) for a, b in itertools.pairwise(boxes))
    feed, *sections, end = (strip_ohm(top - low, eps_r, height_mm) for _, low, _, top in boxes)
    assert [feed, end] == pytest.approx([50, 50], rel=0.04)
    levels = line_code.LEVELS_OHM
    symbols = [min(range(4), key=lambda symbol: abs(levels[symbol] - ohm)) for ohm in sections]
    assert sections == pytest.approx([levels[symbol] for symbol in symbols], rel=0.04)
    return line_code.id_of(symbols)
