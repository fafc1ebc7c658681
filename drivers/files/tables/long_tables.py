"""The tables in a file that may be long: it is read piece by piece, and its numbers kept packed."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from drivers.files.tables.number_blocks import NumberBlock, Rows, number_block
from drivers.files.tables.rows import Row, rows_of
from drivers.files.tables.table import (
    HEADER_WITHIN_ROWS,
    Head,
    HeaderFinder,
    Table,
    find_head,
    number_in,
)
from drivers.files.text import MAX_BYTES, line_fault

MAX_TABLES = 256


def find_tables(path: Path, pieces: Iterator[str], find_header: HeaderFinder) -> list[Table]:
    """One for each header in the file. The first of `pieces` must reach past the first header."""
    first = next(pieces, "")
    head = find_head(path, first, find_header, telling_remarks=True)
    if head is None:
        return []
    *above, below = first.split("\n", head.last_line)
    parts = ["\n".join([*above, ""]), below] if len(above) == head.last_line else [first]
    rows = Rows(_parsed(path, itertools.chain(parts, pieces), head))
    starts, headers = [0], [head.header]
    for start, header in _later_headers(rows, head, find_header):
        if len(headers) == MAX_TABLES:
            raise line_fault(path, header.line, f"more tables than the limit of {MAX_TABLES}")
        starts.append(start)
        headers.append(header)
    ends = [*starts[1:], len(rows)]
    return [
        Table(path, header, _without_comments(rows[start:end], header), head.separator)
        for start, end, header in zip(starts, ends, headers, strict=True)
    ]


def _parsed(path: Path, texts: Iterator[str], head: Head) -> Iterator[list[Row] | NumberBlock]:
    line, held_as_text = 1, 0
    for text in texts:
        block = number_block(text, head.separator, line) if line > 1 else None
        if block is None:
            # A quoted value may run on into the next piece.
            while text.count('"') % 2 and len(text) < 10**6 and (more := next(texts, None)):
                text += more
            if (held_as_text := held_as_text + len(text)) > MAX_BYTES:
                cause = f"rows other than plain numbers are limited to {MAX_BYTES // 10**6} MB"
                raise line_fault(path, line, cause)
        yield block or list(
            rows_of(path, text, head.separator, head.header.line, line, telling_remarks=True)
        )
        line += text.count("\n")


def _later_headers(rows: Rows, head: Head, find_header: HeaderFinder) -> Iterator[tuple[int, Row]]:
    """Each stands in a run of rows without data; the index given is where that run begins."""
    wordy = [index for index, row in rows.as_text() if row.line > head.header.line and _wordy(row)]
    for _, run in itertools.groupby(enumerate(wordy), lambda pair: pair[1] - pair[0]):
        indices = [index for _, index in run]
        start, end = indices[0], indices[-1] + 1
        if start == 0 or rows[start - 1].line <= head.header.line:
            continue  # a row of units
        words = list(rows[start:end][-HEADER_WITHIN_ROWS:])
        if header := find_header([*words, *rows[end : end + 1]]):
            yield start, header
        elif not all(map(_is_comment, words)):
            return  # these rows are at fault, and the table's reader will say so


def _wordy(row: Row) -> bool:
    return _is_comment(row) or all(number_in(cell) is None for cell in row.cells)


def _is_comment(row: Row) -> bool:
    """Not `#N/A`, which a spreadsheet writes for a value."""
    return row.cells[0].startswith(("!", "# ", "#Parameters"))


def _without_comments(rows: Rows, header: Row) -> Rows:
    return Rows(
        [row for row in piece if row.line <= header.line or not _is_comment(row)]
        if isinstance(piece, list)
        else piece
        for piece in rows.pieces
    )
