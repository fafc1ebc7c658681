"""The line editor of the NanoVNA's shell, and its way of reading numbers."""

import re

_ERASE = (0x08, 0x7F)
_BASES = {"0x": (16, "[0-9a-fA-F]*"), "0o": (8, "[0-7]*"), "0b": (2, "[01]*")}


def unsigned(word: str) -> int:
    """Stops without complaint at the first bad character, so `1e9` means 1."""
    base, pattern = _BASES.get(word[:2], (10, "[0-9]*"))
    digits = re.findall(pattern, word if base == 10 else word[2:])[0]
    return int(digits or "0", base) % 2**32


def decimal(word: str) -> float:
    found = re.match(r"-?[0-9]+(\.[0-9]*)?", word)
    return float(found[0]) if found else 0.0


class LineEditor:
    def __init__(self, most_characters: int) -> None:
        self._max_characters = most_characters
        self._line = bytearray()

    def press(self, key: int) -> tuple[bytes, str | None]:
        """The echo, and the line if this key ends it."""
        if key == 0x0D:
            line, self._line = self._line.decode("latin-1"), bytearray()
            return b"\r\n", line
        if key in _ERASE and self._line:
            self._line.pop()
            return b"\x08 \x08", None
        if key < 0x20 or key in _ERASE or len(self._line) == self._max_characters:
            return b"", None
        self._line.append(key)
        return bytes([key]), None
