import os
from pathlib import Path

import pytest

from drivers.files.text import MAX_BYTES, MAX_LINE_CHARACTERS, MAX_LINES, UNKNOWN_LETTER, read_text
from dsp.errors import InputError

TEXT = 'name = "Tür 7, São João"\n# 5 µs, 20 °C, 3 €\n'


def text_of(tmp_path, data):
    (tmp_path / "file").write_bytes(data)
    return read_text(tmp_path / "file")


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        ("", "cp1252"),
        *((mark, e) for mark in ("", "\ufeff") for e in ("utf-8", "utf-16-le", "utf-16-be")),
        ("\ufeff", "utf-32-le"),
    ],
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, mark, encoding, line_end):
    assert text_of(tmp_path, (mark + TEXT.replace("\n", line_end)).encode(encoding)) == TEXT


def test_a_windows_letter_pasted_into_utf8_and_a_dos_end_mark(tmp_path):
    assert text_of(tmp_path, "Tür ".encode() + b"caf\xe9\x1a") == "Tür café"


@pytest.mark.parametrize(
    ("word", "encoding"), [("Ворота", "cp1251"), ("仓库", "gbk"), ("ドア", "cp932")]
)
def test_other_code_pages_are_marked_and_never_guessed(tmp_path, word, encoding):
    comment, setting = text_of(tmp_path, f"# {word}\nport = 1".encode(encoding)).split("\n")
    assert UNKNOWN_LETTER in comment
    assert setting == "port = 1"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"first line\nsecond\0 line", "line 2: this is binary data"),
        (b"PK\x03\x04" + bytes(30), "save the table as CSV"),
        (TEXT.encode("utf-16")[:-1], "UTF-16 cut short"),
        pytest.param(b"\n" * (MAX_LINES + 1), "limit of 1,100,000 lines", id="many lines"),
        pytest.param(
            b"a\n" + b"b" * (MAX_LINE_CHARACTERS + 1), "line 2: longer than", id="a long line"
        ),
    ],
)
def test_what_is_not_ordinary_text_is_refused(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause):
        text_of(tmp_path, data)


def test_a_file_past_the_limit_is_refused_unopened(tmp_path, monkeypatch):
    huge = tmp_path / "huge.csv"
    huge.touch()
    os.truncate(huge, MAX_BYTES + 1)
    monkeypatch.setattr(Path, "open", None)
    with pytest.raises(InputError, match="limit of 32 MB"):
        read_text(huge)


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "device").symlink_to(os.devnull)
    causes = {"": "a folder", "pipe": "or a pipe", "device": "a device", "absent": "No such file"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_text(tmp_path / name)
