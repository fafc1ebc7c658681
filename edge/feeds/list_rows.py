"""Tells a list's entries from what reports put among them: totals, page headers and further lines.

A row that could be either is refused, since a total that is taken for a tag is a wrong ID.
"""

import re
from array import array
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from drivers.files.tables.headings import Column
from drivers.files.tables.rows import Row
from drivers.files.tables.table import Table
from drivers.files.text import quoted
from edge.feeds.list_headings import names_loads

_TOTAL = (
    r"(?:(?:grand|page|sub)[ -]?)?(?:totals?|count)|sum|totaal|total[et]|razem|suma|合[计計]|总计"
    r"|(?:gesamt|zwischen|end)?summe|gesamt(?:ergebnis)?|übertrag|(?:carried|brought) forward"
)
_THINGS = "(?:pallets?|loads?|tags?|items?|rows?|lines?|records?|units?)"
_AMOUNTS = r"(?:cartons|boxes|cases|packages|pieces|pcs|qty|quantity|volume|kg|(?:\w+ )?weight)"
_IS_TOTAL = re.compile(rf"(?:{_TOTAL})(?: {_THINGS}| {_AMOUNTS})?\W*", re.IGNORECASE)
_MAY_BE_TOTAL = re.compile(
    rf"(?:{_TOTAL})[\s:(].*|.* (?:{_TOTAL}):?|\*+(?: .*)?|\(?\d+ {_THINGS}\b.*", re.IGNORECASE
)
_PAGE = re.compile(
    r"(?:page|seite|p[aá]gina)\b[\s:]*(?:\d+(?:\s*(?:/|\w+)\s*\d+)?)?", re.IGNORECASE
)
_FOOTNOTE = re.compile(r"[^\W\d][^\d:]*:(?:\s.*)?|(?:printed|generated|end of) .*", re.IGNORECASE)
_NAMES_A_NUMBER = re.compile(  # as a footer's `Seal no` does
    r"(?:[^\W\d]+[ ./-]+){1,2}(?:no|nr|num|number|id|ref|n[°º])\.?|[^\W\d]+(?:nummer|nr\.?| ?#)",
    re.IGNORECASE,
)
_MAX_LABEL_CHARACTERS = 200
_MIN_ID_UNLIKE_A_COUNT = 1000


class Entries(NamedTuple):
    indices: Sequence[int]  # into the table's rows
    continuations: list[int]  # likewise: further lines of the entry above, with its cell empty
    other_lines: list[int]  # the line numbers of totals, page headers and notes

    def lines_passed_over(self, table: Table) -> list[int]:
        return sorted([*self.other_lines, *(table.rows[at].line for at in self.continuations)])


def entries_of(table: Table, key: Column) -> Entries:
    """`key` is the column that says which load a row is about."""
    units = [row.line for row in table.preamble if row.line > table.header.line]
    indices, count = array("I"), _RunningCount()
    entries = Entries(indices, [], units)
    page_heads = {_shape(row) for row in [*table.preamble, table.header] if _has_words(row.cells)}
    load_places = [
        column.place for column in table.columns if column != key and names_loads(column)
    ]
    loads: set[str] = set()
    for index, row in enumerate(table.rows):
        cell = row.cell(key.place)
        own_loads = set(filter(None, map(row.cell, load_places)))
        if _is_no_entry(table, row, key, count, _shape(row) in page_heads):
            entries.other_lines.append(row.line)
            count.start_section()
        elif cell:
            indices.append(index)
            count.add(cell)
            loads |= own_loads
        elif own_loads - loads and entries.indices:
            cause = f"the load {quoted(min(own_loads - loads))} has no ID"
            raise table.fault(row.line, f"{cause} under {quoted(key.heading)}")
        elif entries.indices:
            entries.continuations.append(index)
        elif re.search(r"\d", "".join(row.cells)):
            raise table.fault(row.line, "this row has no ID")
        else:  # the header's second line
            entries.other_lines.append(row.line)
    _refuse_unlabelled_total(table, key, entries.indices)
    return entries


class _RunningCount:
    """What a spreadsheet's COUNT or SUM of the column would give here."""

    def __init__(self) -> None:
        self._last_cell = ""
        self._count = self._loads = self._sum = self._count_before_section = 0

    def add(self, cell: str) -> None:
        self._loads, self._last_cell = self._loads + (cell != self._last_cell), cell
        self._count, self._sum = self._count + 1, self._sum + (_number(cell) or 0)

    def start_section(self) -> None:
        self._count_before_section = self._count

    def would_give(self, number: int) -> bool:
        in_section = self._count - self._count_before_section
        return self._count > 0 and number in (self._count, self._loads, in_section, self._sum)


def _is_no_entry(
    table: Table, row: Row, key: Column, count: _RunningCount, is_like_page_head: bool
) -> bool:
    cells = [text[:_MAX_LABEL_CHARACTERS] for text in row.cells]
    cell = row.cell(key.place)[:_MAX_LABEL_CHARACTERS]
    label = next((text for at, text in enumerate(cells) if text and at != key.place), "")
    if (number := _number(cell)) is None:
        is_wide = len(table.columns) > 1
        lone = "" if (cell and label) or not is_wide else cell or cells[-1]
        return bool(
            (is_like_page_head and (is_wide or row.cells == table.header.cells[:1]))
            or _IS_TOTAL.fullmatch(label)
            or any(form.fullmatch(cell or label) for form in (_IS_TOTAL, _MAY_BE_TOTAL, _PAGE))
            or _FOOTNOTE.fullmatch(lone or (cell if cell.endswith(":") else ""))
        )
    is_total, is_count = _IS_TOTAL.fullmatch(label), count.would_give(number)
    if (is_total and is_count) or any(row.cells == head.cells for head in table.preamble):
        return True
    if is_like_page_head and _PAGE.fullmatch(label):
        return True
    if label.endswith(":") or _PAGE.fullmatch(label) or _NAMES_A_NUMBER.fullmatch(label):
        cause = f"{quoted(cell)} beside {quoted(label)} could be a total, a note or an ID"
        raise table.fault(row.line, f"{cause}: delete the row, or change that word")
    if is_total or (is_count and _MAY_BE_TOTAL.fullmatch(label)):
        cause = f"{quoted(cell)} beside {quoted(label)} could be a total or an ID"
        raise table.fault(row.line, f"{cause}: delete the row, or change that word")
    return False


def _refuse_unlabelled_total(table: Table, key: Column, indices: Sequence[int]) -> None:
    """Refuses a number that is the count or the sum of the other rows.

    The suspects are the first row, the last row, and the first row that has a small number.
    """
    if len(indices) < 3:
        return

    def is_small(index: int) -> bool:
        number = _number(table.rows[index].cell(key.place))
        return number is not None and number < _MIN_ID_UNLIKE_A_COUNT

    suspects = [(indices[-1], indices[:-1]), (indices[0], indices[1:])]
    place = next((place for place, index in enumerate(indices) if is_small(index)), 0)
    if place >= 2:
        suspects.insert(0, (indices[place], indices[:place]))
    for index, others in suspects:
        row = table.rows[index]
        if (number := _number(row.cell(key.place))) is None:
            continue
        if index == indices[0] and not is_small(index):
            continue
        # If all the IDs are small, a match may be chance, unless only this row lacks a name.
        stands_out = not all(map(is_small, others)) or (
            not _has_words(row.cells) and all(_has_words(table.rows[at].cells) for at in others)
        )
        if stands_out and _is_total_of(number, (table.rows[at].cell(key.place) for at in others)):
            cause = f"{number} could be a total of other rows or an ID"
            raise table.fault(row.line, f"{cause}: delete the row, or move it")


def _is_total_of(number: int, cells: Iterable[str]) -> bool:
    """A number that carries on a run of IDs, as 3 does after 1 and 2, is not a total."""
    count, run = _RunningCount(), {number - 1, number - 2}
    for cell in cells:
        count.add(cell)
        run.discard(_number(cell))
    return bool(run) and count.would_give(number)


def _number(cell: str) -> int | None:
    found = re.fullmatch(r"""['="]*(\d{1,20})(?:"|[.,]0+)?""", cell)
    return int(found[1]) if found else None


def _shape(row: Row) -> str:
    """The row without its digits, so that the headers of all pages compare equal."""
    return re.sub(r"[ \d]+", " ", "\t".join(row.cells).rstrip("\t"))


def _has_words(cells: Sequence[str]) -> bool:
    return any(map(str.isalpha, "".join(cells)))
