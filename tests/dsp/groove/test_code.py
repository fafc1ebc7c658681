from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.errors import InputError
from dsp.groove.code import DEPTHS, PAIRS, Grooves, grooves_of, id_of, issued_ids, issued_near

quick = settings(max_examples=60, deadline=None, derandomize=True)
checked_tags = st.integers(3, 8).flatmap(
    lambda count: st.tuples(st.integers(0, issued_ids(count, False) - 1), st.just(count))
)


@pytest.mark.parametrize(
    ("count", "tag_id", "depths", "positions"),
    [
        (2, 0, [3, 3], [0, 2]),
        (2, 323, [10, 10], [0, 10]),
        (2, 324, [4, 3], [0, 2]),
        (2, 435, [8, 5], [0, 5]),
        (2, 575, [10, 9], [0, 10]),
        (3, 0, [3, 3, 6], [0, 2, 6]),
        (3, 63, [10, 10, 8], [0, 2, 12]),
        (4, 300, [7, 8, 7, 10], [0, 2, 9, 19]),
        (5, 1234, [5, 6, 5, 5, 7], [0, 2, 9, 13, 20]),
        (6, 32767, [10, 10, 10, 10, 10, 6], [0, 2, 12, 19, 26, 33]),
        (7, 100000, [6, 3, 6, 5, 7, 3, 6], [0, 2, 6, 13, 20, 24, 31]),
        (8, 0, [3, 3, 3, 3, 3, 3, 3, 3], [0, 2, 12, 16, 26, 36, 43, 47]),
        (8, 1234567, [7, 8, 8, 6, 5, 3, 10, 9], [0, 2, 9, 19, 23, 33, 43, 50]),
    ],
)
def test_format_1_never_changes(count, tag_id, depths, positions):
    assert grooves_of(tag_id, count) == (tuple(depths), tuple(positions))


def test_all_640_pairs_have_an_id_and_those_with_a_wall_are_issued():
    assert [id_of(pair) for pair in PAIRS] == list(range(640))
    assert all(grooves_of(tag_id, 2).gaps[0] >= 2 for tag_id in range(576))
    assert {pair.gaps[0] for pair in PAIRS[576:]} == {1}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((576, 2), "cannot be machined"),
        ((640, 2), "out of range"),
        ((-1, 2), "out of range"),
        ((324, 2, True), "is ID 9 turned round"),
        ((8**7, 8), "hold 0 to 2097151"),
    ],
)
def test_ids_that_are_not_issued_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        grooves_of(*arguments)


def test_either_way_pairs_keep_their_id_when_turned():
    for tag_id in range(issued_ids(2, True)):
        pair = grooves_of(tag_id, 2, True)
        assert id_of(pair, True) == id_of(pair.turned(), True) == id_of(pair) == tag_id


@given(checked_tags)
@quick
def test_checked_tags_read_either_way_round(tag):
    grooves = grooves_of(*tag)
    assert id_of(grooves) == id_of(grooves.turned()) == tag[0]


@given(checked_tags)
@quick
def test_any_one_wrong_depth_or_gap_fails_the_check(tag):
    grooves = grooves_of(*tag)
    depths, gaps = grooves.depths, grooves.gaps
    for i in range(len(depths)):
        for depth in set(DEPTHS) - {depths[i]}:
            changed = (*depths[:i], depth, *depths[i + 1 :])
            assert id_of(Grooves.spaced(changed, gaps)) is None
        assert grooves in issued_near(changed)
    for i in range(len(gaps)):
        for gap in set(range(2, 11)) - {gaps[i]}:
            assert id_of(Grooves.spaced(depths, [*gaps[:i], gap, *gaps[i + 1 :]])) is None


@given(checked_tags, st.data())
@quick
def test_any_filling_of_up_to_three_grooves_fails_the_check(tag, data):
    depths, positions = grooves_of(*tag)
    filled = data.draw(st.sets(st.integers(0, len(depths) - 1), min_size=3, max_size=3))
    choices = [range(3 if i in filled else depth, depth + 1) for i, depth in enumerate(depths)]
    passing = [left for left in product(*choices) if id_of(Grooves(left, positions)) is not None]
    assert passing == [depths]


def test_the_gaps_catch_two_wrong_depths_that_keep_the_sum():
    passed = 0
    for tag_id in range(0, 8**7, 1009):
        depths, positions = grooves_of(tag_id, 8)
        if depths[0] != depths[3]:
            swapped = (depths[3], *depths[1:3], depths[0], *depths[4:])
            passed += id_of(Grooves(swapped, positions)) is not None
    assert passed < 10  # of about 1,800


def test_no_checked_tag_begins_with_a_shorter_one():
    tags = [grooves_of(tag_id, 5) for tag_id in range(8**4)] + [grooves_of(0o3064070, 8)]
    for depths, positions in tags:
        for count in range(3, len(depths)):
            assert id_of(Grooves(depths[:count], positions[:count])) is None
