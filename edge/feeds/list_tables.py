"""Finds the table in an item list or a shipment's list: its sheet, and its header."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path

from drivers.files.tables.rows import Row
from drivers.files.tables.table import Table, find_table, header_among
from drivers.files.text import quoted
from dsp.errors import InputError
from edge.feeds.workbook import Worksheet


def headed_table(path: Path, text: str, *needed: Collection[str]) -> Table | None:
    """A report repeats its header on each page, and the table starts under the first."""

    def first_header(rows: Sequence[Row]) -> Row | None:
        if (last := header_among(rows, *needed)) is None:
            return None
        at = next(at for at, row in enumerate(rows) if row.cells == last.cells)
        return _with_unheaded_columns(text, *rows[at : at + 2])

    return find_table(path, text, first_header)


def _with_unheaded_columns(text: str, header: Row, below: Row | None = None) -> Row:
    """Widens the header over columns that have no heading, if the file shows them to be real.

    Otherwise a cell past the last heading is refused, since it may be half of a value that was
    split at its comma. The signs are quoted empty cells after the headings, or a second header row.
    """
    line = text.split("\n", header.line)[header.line - 1]
    padding = re.search(r'(?:,""){1,256}$', line)
    width = len(header.cells) + (padding[0].count(",") if padding else 0)
    if below and not re.search(r"\d", "".join(below.cells)):
        width = max(width, len(below.cells))
    return Row(header.line, [header.cell(place) for place in range(width)])


def list_sheet(
    path: Path, sheets: Mapping[str, Worksheet], holds_list: Callable[[str], object], cure: str
) -> str:
    """The name of the only sheet, or of the only one whose text holds a list."""
    if not sheets:
        raise InputError(f"{path}: the workbook is empty")
    names = list(sheets)
    if len(names) > 1:
        headed = [name for name in names if holds_list(sheets[name].text)]
        bare = [name for name in names if name not in headed and _has_bare_ids(sheets[name])]
        names = headed + bare if headed else names
    if len(names) > 1:
        both = " and ".join(map(quoted, names[:2]))
        raise InputError(f"{path}: the sheets {both} could each be the list: {cure}")
    return names[0]


def _has_bare_ids(sheet: Worksheet) -> bool:
    """Each row starts with a long number, as where a list runs on without its header."""
    rows = sheet.text.split("\n")
    return all(re.match(r'(?:"",)*"\d{4,20}"', row) for row in rows if row.strip('",'))


def text_of_sheet(path: Path, sheet: Worksheet) -> str:
    if sheet.has_hidden_rows:
        cause = "the sheet has hidden or filtered rows, which may not be meant"
        raise InputError(f"{path}: {cause}: show them or delete them")
    return sheet.text
