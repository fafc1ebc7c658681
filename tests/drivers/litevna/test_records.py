"""Finding records in a run of bytes that is cut up anywhere and damaged anyhow."""

import struct

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.litevna import codec
from drivers.litevna.records import RecordFinder

POINTS, COUNT = 71, 100


def sealed(body):
    """The checksum as the protocol states it, a byte at a time."""
    check = 0x46
    for byte in body:
        check = (check ^ (2 * check + 1) ^ byte) % 256
    return body + bytes([check])


# Each record's S21 is its own number.
WHOLE = b"".join(
    sealed(struct.pack("<6iH5x", 2**20, 0, -77777, 99999, number << 20, 0, number % POINTS))
    for number in range(COUNT)
)


def numbers_found(data, piece=10**6, checksums=True):
    finder, found = RecordFinder(POINTS, checksums), []
    for at in range(0, len(data), piece):
        finder.feed(data[at : at + piece], at)
        records = finder.take()
        assert (records.place == records.s21.real % POINTS).all()
        found += records.s21.real.tolist()
    return found


@given(st.binary(min_size=31, max_size=31), st.integers(1, 255))
def test_the_quick_checksum_is_the_stated_one(body, change):
    record = sealed(body)
    assert codec.checksum_holds(record)
    assert not codec.checksum_holds(body + bytes([record[-1] ^ change]))


@pytest.mark.parametrize("piece", [1, 31, 33, 1000])
def test_every_record_is_found_however_the_bytes_come(piece):
    assert numbers_found(WHOLE, piece) == list(range(COUNT))


@given(st.integers(64, 2000), st.integers(0, 700), st.binary(max_size=300), st.integers(20, 900))
def test_damage_costs_only_the_records_that_it_touches(at, lost, junk, piece):
    found = numbers_found(WHOLE[:at] + junk + WHOLE[at + lost :], piece)
    touched = range(at // 32, (at + lost) // 32 + 1)
    assert [n for n in found if n not in touched] == [n for n in range(COUNT) if n not in touched]


@pytest.mark.parametrize("lost", [1, 5, 19, 31])
def test_without_checksums_the_indices_bring_it_back_in_step(lost):
    found = numbers_found(WHOLE[:645] + WHOLE[645 + lost :], checksums=False)
    assert set(range(COUNT)) - set(found) <= {0, 20, 21, 22}  # the first in step is not trusted


def test_a_wild_index_with_a_good_checksum_is_dropped():
    wild = sealed(WHOLE[320:344] + struct.pack("<H5x", 50))
    assert numbers_found(WHOLE[:320] + wild + WHOLE[352:]) == [*range(10), *range(11, COUNT)]


def test_a_fence_is_taken_out_and_each_record_keeps_its_arrival():
    finder = RecordFinder(POINTS, checksums=True)
    finder.feed(WHOLE[:64] + codec.FENCE[:3], 1.0)
    assert finder.take_out(codec.FENCE) is None
    finder.feed(codec.FENCE[3:] + WHOLE[64:100], 2.0)
    assert finder.take_out(codec.FENCE) == 36
    finder.feed(WHOLE[100:128], 3.0)
    assert finder.take().arrived_s.tolist() == [1, 1, 2, 3]
    assert finder.skipped_bytes == 0
