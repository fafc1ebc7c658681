"""The one place where a user's file becomes text."""

import codecs
import io
import re
import stat
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from dsp.errors import InputError

MAX_BYTES = 32_000_000
MAX_LINES = 1_100_000  # an oscilloscope's record of 2**20 samples, and its preamble
MAX_LINE_CHARACTERS = 100_000
UNKNOWN_LETTER = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that are not UTF-8, as the "surrogateescape" handler leaves them.
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}
# Western words seldom have three accents in a row; Cyrillic, Greek and Asian words are all such
# bytes. The single bytes are unused or rare in Windows-1252 and common in Shift JIS.
_OTHER_CODE_PAGE = re.compile(
    "[\udc80-\udcff][^\0-\x7f]{2}|[^\0-\x7f]{2}[\udc80-\udcff]|[\udc81\udc83\udc8d\udc8f\udc90\udc9d]"
)


def read_text(path: Path) -> str:
    """The file's text, with every line end as a line feed.

    Letters in a code page that cannot be told become UNKNOWN_LETTER, which harms no comment or
    title. Whoever keeps text from the file refuses a value that holds one.
    """
    return "".join(text_pieces(path, MAX_BYTES, piece_size=MAX_BYTES))


def text_of(path: Path, data: bytes) -> str:
    """The same for bytes in hand, such as an upload. `path` only names them."""
    with naming(path):
        return "".join(_checked(_decoded(io.BytesIO(data), len(data))))


def text_pieces(path: Path, max_bytes: int, piece_size: int) -> Generator[str, None, None]:
    """A file's text in pieces of whole lines, so that a long one need not be held at once."""
    try:
        size = _size(path, max_bytes)
        with path.open("rb") as file:
            yield from _checked(_decoded(file, min(piece_size, size)))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def line_fault(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}: line {line}: {cause}")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Puts the file's name before any complaint that lacks it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def quoted(text: str) -> str:
    """A piece of a file, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _size(path: Path, max_bytes: int) -> int:
    # Looked at before it is opened: opening a pipe blocks, and opening a serial port resets it.
    facts = path.stat()
    if stat.S_ISDIR(facts.st_mode):
        raise InputError("this is a folder, not a file")
    if not stat.S_ISREG(facts.st_mode):
        raise InputError("this is a device or a pipe, not a file")
    if facts.st_size > max_bytes:
        raise InputError(f"the file is larger than the limit of {max_bytes // 10**6} MB")
    return facts.st_size


def _decoded(file: BinaryIO, piece_size: int) -> Iterator[str]:
    start = file.read(4096)
    file.seek(0)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive, not text: save the table as CSV")
    wide = _wide_encoding(start)
    with io.TextIOWrapper(file, wide or "utf-8", "strict" if wide else "surrogateescape") as text:
        try:
            while piece := text.read(piece_size):
                piece += text.readline(MAX_LINE_CHARACTERS + 1)
                # DOS programs end a file with Ctrl-Z.
                yield _with_western_letters(piece).lstrip("\ufeff").removesuffix("\x1a")
        except UnicodeDecodeError:
            raise InputError(f"this is binary data, or {text.encoding.upper()} cut short") from None


def _checked(pieces: Iterator[str]) -> Iterator[str]:
    lines_before = 0
    for piece in pieces:
        lines_before = _checked_line_count(piece, lines_before)
        yield piece


def _checked_line_count(piece: str, lines_before: int) -> int:
    def fault(place: int, cause: str) -> InputError:
        line = lines_before + piece.count("\n", 0, place) + 1
        return InputError(f"line {line}: {cause}")

    if "\0" in piece:
        raise fault(piece.index("\0"), "this is binary data, not text (it holds a zero byte)")
    lines = lines_before + piece.count("\n")
    if lines > MAX_LINES:
        raise InputError(f"the file is longer than the limit of {MAX_LINES:,} lines")
    start = 0
    while len(piece) - start > MAX_LINE_CHARACTERS:
        end = piece.rfind("\n", start, start + MAX_LINE_CHARACTERS + 1)
        if end < 0:
            raise fault(start, f"longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
        start = end + 1
    return lines


def _with_western_letters(text: str) -> str:
    if text.isascii() or not _NOT_UTF_8.search(text):
        return text
    western = not _OTHER_CODE_PAGE.search(text)
    return text.translate(
        _WINDOWS_1252 if western else dict.fromkeys(_WINDOWS_1252, UNKNOWN_LETTER)
    )


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each digit, separator and line end.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
