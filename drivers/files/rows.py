"""From a table's text to its rows of cells, each with the line that it starts on."""

import csv
import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from drivers.files.text import line_fault

MOST_COLUMNS = 256
_REMARK = re.compile(r"```.*|[#!](?: .*)?|END")


class Row(NamedTuple):
    line: int  # where it starts in the file, counted from 1
    cells: list[str]  # trimmed, with no empty ones at the end

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def rows_of(path: Path, text: str, separator: str, header_line: int | None = None) -> Iterator[Row]:
    """Rows that hold something. Faults count only below the header, once its line is known."""
    lines = io.StringIO(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    while True:
        line, start = reader.line_num + 1, lines.tell()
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
        spans_lines = reader.line_num > line or lines.tell() == len(text)
        if strict and spans_lines and not _quotes_close(text[start : lines.tell()], separator):
            raise line_fault(path, line, "a quote opens here and is not closed")
        while cells and not cells[-1]:
            cells.pop()
        if separator == " " and cells[:1] == ["#"]:  # numpy's savetxt marks its header so
            del cells[0]
        if strict and len(cells) > MOST_COLUMNS:
            raise line_fault(path, line, f"more columns than the limit of {MOST_COLUMNS}")
        if cells and not (len(cells) == 1 and _REMARK.fullmatch(cells[0])):
            yield Row(line, cells)


def _quotes_close(record: str, separator: str) -> bool:
    unpadded = re.sub(r'" +(?=[,;\t|\n]|\Z)', '"', record)
    try:
        list(csv.reader([unpadded], delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True
