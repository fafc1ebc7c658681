import binascii
from dataclasses import replace
from functools import reduce
from itertools import combinations, product
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.check_digits import crc
from dsp.errors import InputError
from dsp.line.code import CODES
from dsp.notch.code import CODES as NOTCH_CODES


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


@given(st.binary(max_size=20))
def test_the_16_bit_crc_is_the_standard_librarys(data):
    assert crc(bits_of(data), 16, 0x1021) == binascii.crc_hqx(data, 0xFFFF)


@given(st.sampled_from(list(CODES.values())), st.data())
def test_an_id_round_trips_and_burst_errors_are_caught(code, data):
    tag_id = data.draw(st.integers(0, code.id_count - 1))
    bits = code.encode(tag_id)
    assert code.decode(bits) == tag_id
    start = data.draw(st.integers(0, len(bits) - code.check_bits))
    burst = data.draw(st.sets(st.integers(start, start + code.check_bits - 1), min_size=1))
    assert code.decode([bit ^ (place in burst) for place, bit in enumerate(bits)]) is None


@given(st.sampled_from([CODES[16], CODES[24], CODES[32], *NOTCH_CODES.values()]), st.data())
def test_an_odd_number_of_wrong_bits_is_caught_where_x_plus_1_divides_the_polynomial(code, data):
    bits = code.encode(data.draw(st.integers(0, code.id_count - 1)))
    flips = data.draw(st.sets(st.integers(0, len(bits) - 1)).filter(lambda s: len(s) % 2))
    assert code.decode([bit ^ (place in flips) for place, bit in enumerate(bits)]) is None


@pytest.mark.parametrize(("sections", "caught"), [(8, 2), (12, 2), (16, 3), (24, 4), (32, 3)])
def test_so_many_wrong_sections_of_a_line_are_always_caught(sections, caught):
    """A CRC is linear: errors pass only if one part of them has the remainder of the rest."""
    code = CODES[sections]
    zeros = [0] * (2 * (sections - 1))

    def remainder(section, change):
        bits = [*zeros[: 2 * section], *divmod(change, 2), *zeros[2 * section + 2 :]]
        return crc(bits, code.check_bits, code.polynomial) ^ crc(
            zeros, code.check_bits, code.polynomial
        )

    singles = [[remainder(at, change) for change in (1, 2, 3)] for at in range(sections - 1)]

    def remainders(count):
        return [
            reduce(xor, parts, 0)
            for chosen in combinations(singles, count)
            for parts in product(*chosen)
        ]

    few = [found for count in range(caught // 2 + 1) for found in remainders(count)]
    assert len(set(few)) == len(few)
    assert caught % 2 == 0 or set(few).isdisjoint(remainders(caught // 2 + 1))


def test_the_check_covers_the_length():
    assert replace(CODES[16], length=24).decode(CODES[16].encode(99)) is None


@pytest.mark.parametrize("tag_id", [-1, 256])
def test_an_id_out_of_range_is_refused(tag_id):
    with pytest.raises(InputError, match="0 to 255"):
        CODES[8].encode(tag_id)
