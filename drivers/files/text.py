"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from pathlib import Path

from dsp.errors import InputError

MOST_BYTES = 32_000_000
MOST_LINES = 1_100_000  # an oscilloscope's record of 2**20 samples, and its preamble
LONGEST_LINE = 100_000
UNKNOWN_LETTER = "\N{REPLACEMENT CHARACTER}"

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Bytes that are not UTF-8, as the "surrogateescape" handler leaves them.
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
    try:
        return _decoded(_contents(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def line_fault(path: Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}: line {line}: {cause}")


def quoted(text: str) -> str:
    """A piece of a file, fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _contents(path: Path) -> bytes:
    # Looked at before it is opened: opening a pipe blocks, and opening a serial port resets it.
    facts = path.stat()
    if stat.S_ISDIR(facts.st_mode):
        raise InputError("this is a folder, not a file")
    if not stat.S_ISREG(facts.st_mode):
        raise InputError("this is a device or a pipe, not a file")
    if facts.st_size > MOST_BYTES:
        raise InputError(f"the file is larger than the limit of {MOST_BYTES // 10**6} MB")
    with path.open("rb") as file:
        return file.read(facts.st_size)


def _decoded(data: bytes) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook or an archive, not text: save the table as CSV")
    if encoding := _wide_encoding(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"this is binary data, or {encoding.upper()} cut short") from None
    else:
        text = _narrow_text(data)
    # DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: this is binary data, not text (it holds a zero byte)")
    _require_modest_lines(text)
    return text


def _require_modest_lines(text: str) -> None:
    if text.count("\n") > MOST_LINES:
        raise InputError(f"the file is longer than the limit of {MOST_LINES:,} lines")
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise InputError(f"line {line}: longer than the limit of {LONGEST_LINE:,} characters")
        start = end + 1


def _narrow_text(data: bytes) -> str:
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        text = data.decode("utf-8", "surrogateescape")
    western = not _OTHER_CODE_PAGE.search(text)
    return text.translate(
        _WINDOWS_1252 if western else dict.fromkeys(_WINDOWS_1252, UNKNOWN_LETTER)
    )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _WIDE_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that goes with each digit, separator and line end.
    start = data[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
