import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.files.cell_grid import read_shape
from dsp.errors import InputError


def read(folder, text, encoding="utf-8"):
    path = folder / "shape.txt"
    path.write_bytes(text.encode(encoding))
    return read_shape(path, (1.0, 2.0))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("#..\n#>#\n", "utf-8"),
        ("\r\n.....\r\n.X  \r\n.X>X.\r\n\r\n", "utf-16"),
        ("1;;\n1;>;1\n", "utf-8-sig"),
        ("1,0,0\n1, >, 1", "utf-8"),
    ],
)
def test_a_drawing_is_read_with_y_up_and_margins_cut(tmp_path, text, encoding):
    shape = read(tmp_path, text, encoding)
    assert shape.metal.tolist() == [[True, True], [True, False], [True, False]]
    assert shape.gap == (0, ((1, 2), (0, 2)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no metal"),
        ("##\n#o", "line 2: 'o' is no cell"),
        ("#>#>#", "one rectangle"),
        ("#>^#", "one rectangle"),
        ("#^#", "both ends"),
        ("#>.#", "both ends"),
        ("#" * 301, "at most 300"),
        ("#\n" * 301, "at most 300"),
    ],
)
def test_a_bad_drawing_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@given(st.text("#.>^,\n ", max_size=20))
def test_any_text_is_read_whole_or_refused(tmp_path_factory, text):
    with contextlib.suppress(InputError):
        assert read(tmp_path_factory.getbasetemp(), text).metal.sum() == sum(map(text.count, "#>^"))
