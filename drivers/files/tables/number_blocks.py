"""Rows of plain numbers, parsed by numpy and held as arrays, among rows that are held as text."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from drivers.files.tables.rows import MAX_COLUMNS, Row
from dsp.arrays import Reals

# A decimal mark that cannot be a separator of thousands, as the one in 1.234 could.
_CERTAIN_MARK = re.compile(r"(?<![1-9])0[.,]\d|\d[.,](?:\d{1,2}(?!\d)|\d{3}[\deE])|\d{4}[.,]\d")
_DATE_AND_TIME = re.compile(r"\s*20\d\d[01]\d[0-3]\d{7}")  # a float would lose its last digits
_NUMBER_CHARACTERS = re.compile(r"[-+.,\deE]*")


@dataclass(frozen=True, eq=False)
class NumberBlock:
    """Rows of one shape: each column holds numbers throughout, or text, or nothing."""

    lines: Sequence[int]
    columns: list[NDArray[Any] | None]
    decimal_mark: str

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, index: int) -> Row:
        cells = ["" if column is None else self._text(column[index]) for column in self.columns]
        while cells and not cells[-1]:
            cells.pop()
        return Row(self.lines[index], cells)

    def part(self, rows: slice) -> "NumberBlock":
        columns = [None if column is None else column[rows] for column in self.columns]
        return replace(self, lines=self.lines[rows], columns=columns)

    def numbers(self, place: int) -> Reals | float:
        """NaN if this is no column of numbers."""
        column = self.columns[place] if place < len(self.columns) else None
        return np.nan if column is None or column.dtype.kind != "f" else column

    def _text(self, value: object) -> str:
        if isinstance(value, float):
            return f"{value:#.17g}".replace(".", self.decimal_mark)
        return str(value).strip()


def number_block(text: str, separator: str, first_line: int) -> NumberBlock | None:
    """None unless these lines are beyond doubt rows of one shape."""
    marks = [mark for mark in ".," if mark != separator and mark in text]
    if len(marks) > 1 or (marks and not _has_certain_mark(text, separator)):
        return None
    if '"' in text:  # quotes round a number mean nothing; any others need the csv module
        quoted = text.split('"')
        if len(quoted) % 2 == 0 or not _NUMBER_CHARACTERS.fullmatch("".join(quoted[1::2])):
            return None
        if separator in "".join(quoted[1::2]):
            return None
        text = "".join(quoted)
    rows = (text.replace(",", ".") if marks == [","] else text).removesuffix("\n").split("\n")
    lines: Sequence[int] = range(first_line, first_line + len(rows))
    if "" in rows:
        lines = [line for line, row in zip(lines, rows, strict=True) if row]
        rows = list(filter(None, rows))
    delimiter = None if separator == " " else separator
    cells = rows[0].split(delimiter) if rows else []
    kinds = ["f8" if _is_number(cell) else "O" for cell in cells]
    if "f8" not in kinds or len(kinds) > MAX_COLUMNS or any(map(_DATE_AND_TIME.match, cells)):
        return None
    try:
        parsed = np.loadtxt(rows, ",".join(kinds) + ",", None, delimiter, ndmin=1)
    except ValueError:
        return None
    columns: list[NDArray[Any] | None] = [parsed[name].copy() for name in parsed.dtype.names or ()]
    for place, kind in enumerate(kinds):
        if kind == "O":
            texts = {cell.strip() for cell in parsed[f"f{place}"]}
            if any(map(_is_number, texts)) or (len(texts) > 1 and not cells[place].strip()):
                return None
            if texts == {""}:
                columns[place] = None
    return NumberBlock(lines, columns, "".join(marks) or ".") if len(parsed) == len(rows) else None


def _has_certain_mark(text: str, separator: str) -> bool:
    return bool(_CERTAIN_MARK.search(text[:10_000].replace(separator, " ")))


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


class Rows(Sequence[Row]):
    """A table's rows, whichever way each piece of it is held."""

    def __init__(self, pieces: Iterable[list[Row] | NumberBlock]) -> None:
        self.pieces = [piece for piece in pieces if len(piece)]
        self._starts = np.cumsum([0, *map(len, self.pieces)])

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __iter__(self) -> Iterator[Row]:
        return (piece[index] for piece in self.pieces for index in range(len(piece)))

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> "Rows": ...
    def __getitem__(self, index: int | slice) -> "Row | Rows":
        if isinstance(index, slice):
            return self._part(range(len(self))[index])
        index = range(len(self))[index]
        piece = int(np.searchsorted(self._starts, index, "right")) - 1
        return self.pieces[piece][index - int(self._starts[piece])]

    def typical(self) -> Iterator[Row]:
        """Every row that is held as text, and the first of each block, which shows its shape."""
        for piece in self.pieces:
            yield from [piece[0]] if isinstance(piece, NumberBlock) else piece

    def as_text(self) -> Iterator[tuple[int, Row]]:
        """The rows that are held as text, each with its index."""
        for start, piece in zip(self._starts.tolist(), self.pieces, strict=False):
            if isinstance(piece, list):
                yield from enumerate(piece, start)

    def _part(self, wanted: range) -> "Rows":
        if wanted.step != 1:
            return Rows([[self[index] for index in wanted]])
        parts: list[list[Row] | NumberBlock] = []
        for start, piece in zip(self._starts.tolist(), self.pieces, strict=False):
            rows = slice(max(wanted.start - start, 0), max(wanted.stop - start, 0))
            parts.append(piece.part(rows) if isinstance(piece, NumberBlock) else piece[rows])
        return Rows(parts)
