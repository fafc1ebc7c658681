import binascii

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.check_digits import CheckedCode, crc
from dsp.errors import InputError
from dsp.line.code import CODES


def bits_of(data):
    return [int(bit) for byte in data for bit in f"{byte:08b}"]


@given(st.binary(max_size=20))
def test_the_16_bit_crc_is_the_standard_librarys(data):
    assert crc(bits_of(data), 16) == binascii.crc_hqx(data, 0xFFFF)


@given(st.sampled_from(list(CODES.values())), st.data())
def test_an_id_round_trips_and_odd_or_burst_errors_are_caught(code, data):
    tag_id = data.draw(st.integers(0, code.id_count - 1))
    bits = code.encode(tag_id)
    assert code.decode(bits) == tag_id
    scattered = data.draw(st.sets(st.integers(0, len(bits) - 1)).filter(lambda s: len(s) % 2))
    start = data.draw(st.integers(0, len(bits) - code.check_bits))
    burst = data.draw(st.sets(st.integers(start, start + code.check_bits - 1), min_size=1))
    for flips in (scattered, burst):
        assert code.decode([bit ^ (place in flips) for place, bit in enumerate(bits)]) is None


def test_the_check_covers_the_length():
    assert CheckedCode(24, 20, 10).decode(CheckedCode(16, 20, 10).encode(99)) is None


@pytest.mark.parametrize("tag_id", [-1, 256])
def test_an_id_out_of_range_is_refused(tag_id):
    with pytest.raises(InputError, match="0 to 255"):
        CODES[8].encode(tag_id)
