from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.notch.code import CODES, as_text, cells_of, id_of, in_label_order


@pytest.mark.parametrize(
    ("count", "tag_id", "cells"),
    [
        (16, 9, "1011001010101001"),
        (32, 0, "10100000000000000000001000110001"),
        (32, 123456, "10101111000100100000010001010001"),
        (32, 262143, "10111111111111111111110101110001"),
        (64, 1234567890123, "1010100011111011100011111101100000100110010110010011110100011001"),
    ],
)
def test_format_1_never_changes(count, tag_id, cells):
    assert as_text(cells_of(tag_id, count)) == cells


@given(st.sampled_from(list(CODES)), st.data())
def test_an_id_comes_back_either_way_round(count, data):
    tag_id = data.draw(st.integers(0, CODES[count].id_count - 1))
    cells = cells_of(tag_id, count)
    assert in_label_order(cells) == in_label_order(cells[::-1]) == cells
    assert id_of(cells) == tag_id


@pytest.mark.parametrize("count", [16, 32])
def test_up_to_three_wrong_cells_give_no_id(count):
    cells = cells_of(9, count)
    for size in (1, 2, 3):
        for wrong in combinations(range(count), size):
            if {2, count - 3} <= set(wrong):  # the marks swap, and the data is read backwards
                continue
            read = in_label_order([cell ^ (at in wrong) for at, cell in enumerate(cells)])
            assert read is None or id_of(read) is None
