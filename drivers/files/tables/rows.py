"""From a table's text to its rows of cells, each with the line that it starts on."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from drivers.files.text import line_fault

MAX_COLUMNS = 256
_REMARK = re.compile(r"```.*|[#!](?: .*)?|END")
_UNIT_OR_PORTS = re.compile(r" / | [(\[]|[SZYszy]t?\(\w+[,;]\w+\)")
_OPEN_PORTS = re.compile(r"[SZYszy]t?\(\w+$")
_TELLING = re.compile(r"[#!] (?:DATA |FREQ UNIT|.*\b(?:S[1-4],?[1-4]|Z0|[Ii]mpedance)\b)")
_RULE = re.compile(r"[#!]? ?(?:[-=_*~:+]{3}[-=_*~:+ |]*)")


class Row(NamedTuple):
    line: int  # where it starts in the file, counted from 1
    cells: list[str]  # trimmed, with no empty ones at the end

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


class _Lines:
    """A text's lines, and where the last one ended. StringIO would hold a far larger copy."""

    def __init__(self, text: str) -> None:
        self._text, self.stop = text, 0

    def __iter__(self) -> Iterator[str]:
        while (start := self.stop) < len(self._text):
            self.stop = self._text.find("\n", start) + 1 or len(self._text)
            yield self._text[start : self.stop]


def rows_of(
    path: Path,
    text: str,
    separator: str,
    header_line: int | None = None,
    first_line: int = 1,
    telling_remarks: bool = False,
) -> Iterator[Row]:
    """Rows that hold something. Faults count only below the header, once its line is known.

    `telling_remarks` keeps the remarks in which an instrument says what it measured.
    """
    lines = _Lines(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        line, start = reader.line_num + first_line, lines.stop
        strict = header_line is not None and line > header_line
        try:
            cells = list(map(str.strip, next(reader)))
        except StopIteration:
            return
        except csv.Error:
            if not strict:
                return
            raise line_fault(path, line, "a value is too long, or its quote never closes") from None
        # The csv module lets an open quote swallow the rows that follow.
        spans_lines = reader.line_num + first_line > line + 1 or lines.stop == len(text)
        if strict and spans_lines and not _quotes_close(text[start : lines.stop], separator):
            raise line_fault(path, line, "a quote opens here and is not closed")
        while cells and not cells[-1]:
            cells.pop()
        if separator == " " and cells[:1] == ["#"]:  # numpy's savetxt marks its header so
            del cells[0]
        if separator in " ,;" and _UNIT_OR_PORTS.search(record := text[start : lines.stop]):
            cells = _whole_headings(cells, record, separator)
        if strict and len(cells) > MAX_COLUMNS:
            raise line_fault(path, line, f"more columns than the limit of {MAX_COLUMNS}")
        if cells and (not _is_ornament(cells) or (telling_remarks and _TELLING.match(cells[0]))):
            yield Row(line, cells)


def _whole_headings(cells: list[str], record: str, separator: str) -> list[str]:
    """Puts together headings that hold the separator unquoted: `S(1,1)`, or `Time (ns)`."""
    if '"' in record:
        return cells
    if separator == " " and " / " in record:  # CST sets its columns apart by runs of spaces
        return re.split(r"\s{2,}", record.strip("#% \n"))
    whole: list[str] = []
    for cell in cells:
        is_unit = (
            separator == " "
            and cell.startswith(("(", "["))
            and whole
            and whole[-1][-1:] not in ")]"
        )
        if is_unit or (whole and _OPEN_PORTS.search(whole[-1]) and ")" in cell):
            whole[-1] += separator + cell
        else:
            whole.append(cell)
    return whole


def _is_ornament(cells: list[str]) -> bool:
    """A remark, or a line ruled across the table."""
    if len(cells) == 1 and _REMARK.fullmatch(cells[0]):
        return True
    return bool(_RULE.fullmatch(cells[-1])) and all(_RULE.fullmatch(c) for c in cells if c)


def _quotes_close(record: str, separator: str) -> bool:
    unpadded = re.sub(r'" +(?=[,;\t|\n]|\Z)', '"', record)
    try:
        list(csv.reader([unpadded], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
