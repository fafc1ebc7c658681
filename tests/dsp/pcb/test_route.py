import math

import pytest
import shapely

from dsp.pcb.route import Route

S_BEND = Route([0, 20, 20 - 30j, 50 - 30j], [5, 8])


def test_a_route_passes_round_its_corners():
    assert S_BEND.at(15 + 2.5 * math.pi) == pytest.approx((20 - 5j, -1j))
    assert S_BEND.at(54 + 6.5 * math.pi - 1e-9) == pytest.approx((50 - 30j, 1))
    with pytest.raises(ValueError, match="ends before"):
        S_BEND.at(75)


def test_an_outline_has_the_area_of_its_pieces():
    outline = S_BEND.outline([(0, 17, 1), (17, 45, 3), (45, 70, 2)])
    shape = shapely.Polygon([(corner.real, corner.imag) for corner in outline])
    assert shape.is_valid
    assert shape.area == pytest.approx(17 + 28 * 3 + 25 * 2, rel=1e-3)


def test_a_bend_is_lengthened_to_delay_as_much_as_a_straight():
    # Between parallel plates, L and C of a bend give this exact ratio of delays.
    width, radius = 3, 5
    ratio = math.sqrt(width / radius / math.log((radius + width / 2) / (radius - width / 2)))
    assert S_BEND.advance(0, 10, width) == 10
    assert S_BEND.advance(10, 20, width) == pytest.approx(
        30 + 2.5 * math.pi * (1 - ratio), abs=0.01
    )
