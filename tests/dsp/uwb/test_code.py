import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.errors import InputError
from dsp.uwb.tag.code import CODES
from tests.support import ROOT

VECTORS = [
    (20, 0, "31030311300212310211"),
    (20, 1, "33113230213222122122"),
    (20, 123456, "32101310333301101211"),
    (20, 1048575, "32330203011203032300"),
    (24, 0, "312303323310002030020021"),
    (24, 123456, "312320111013320310011021"),
    (24, 67108863, "330322030221011300100310"),
    (22, 0, "3013232011222121132012"),
    (22, 1, "3133333223223301031110"),
    (22, 123456, "3220213323221221231003"),
    (22, 1048575, "3322103311221231212133"),
]


@pytest.mark.parametrize(("sections", "tag_id", "symbols"), VECTORS)
def test_a_format_never_changes_and_is_what_the_manual_says(sections, tag_id, symbols):
    assert CODES[sections].symbols_of(tag_id) == list(map(int, symbols))
    assert f"| {sections} | {tag_id} | `{symbols}` |" in (ROOT / "docs/tags/uwb.md").read_text()


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(list(CODES.values())), st.data())
def test_every_id_comes_back(code, data):
    tag_id = data.draw(st.integers(0, code.id_count - 1))
    symbols = code.symbols_of(tag_id)
    assert code.id_of(symbols) == tag_id
    assert code.id_of([2, *symbols[1:]]) is None
    assert code.id_of(symbols[:-1]) is None


@pytest.mark.parametrize("tag_id", [-1, 2**20])
def test_an_id_out_of_range_is_refused(tag_id):
    with pytest.raises(InputError, match="0 to 1048575"):
        CODES[20].symbols_of(tag_id)


# An error changes the word by a number that does not depend on the ID, and the modulus is odd,
# so it is enough to try each error once, at the tag's far end.


@pytest.mark.parametrize("code", CODES.values(), ids=str)
def test_any_four_wrong_sections_are_caught(code):
    changes = np.array([-3, -2, -1, 0, 1, 2, 3])
    for places in itertools.combinations(range(1, code.sections - 1), 3):
        errors = np.array([1, 2, 3])
        for place in places:
            errors = np.add.outer(errors, changes * 4**place).ravel()
        assert (errors % code.modulus).all()


@pytest.mark.parametrize("code", CODES.values(), ids=str)
def test_any_three_runs_one_level_off_are_caught(code):
    ends = itertools.combinations(range(code.sections), 2)
    runs = np.array([(4**last - 4**first) // 3 for first, last in ends])
    runs = np.concatenate([runs, -runs])
    pairs = np.unique(np.add.outer(np.append(runs, 0), runs))
    for run in [0, *runs]:
        errors = pairs + run
        assert (errors[errors != 0] % code.modulus).all()
