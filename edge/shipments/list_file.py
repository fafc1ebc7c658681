"""Reads a shipment's list: a table as for the item list, of which one column alone is needed."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from drivers.files.tables.headings import Column, column_of
from drivers.files.tables.rows import Row, rows_of
from drivers.files.tables.table import HEADER_WITHIN_ROWS, Table, find_table, number_in
from drivers.files.text import line_fault, naming, quoted, text_of
from dsp.errors import InputError
from edge.feeds.id_cells import ids_in
from edge.feeds.item_file import (
    ID_HEADINGS,
    MAX_LINES,
    find_id_column,
    find_name_column,
    named_column,
)
from edge.feeds.items import ItemList
from edge.feeds.list_headings import names_loads, names_other_numbers
from edge.feeds.list_rows import entries_of
from edge.feeds.list_tables import headed_table, list_sheet, text_of_sheet
from edge.feeds.tag_ids import MAX_ID_COUNT
from edge.feeds.workbook import ZIP_MARK, read_workbook
from edge.shipments.desk import MAX_IDS
from edge.shipments.load_names import LoadNames, column_holding, load_names

MAX_BYTES = 3_000_000
_MAX_CELLS = 250_000  # each is held as text, and the daemon must stay small
_MAX_NAME_CHARACTERS = 200
_FIRST_ROWS = 5
_SEPARATORS = ",;\t|"
_SIDE_BY_SIDE = re.compile(r"\d{4,}(?:(?: / |[^\S\n\v]+)\d{4,})+")
_NO_HEADER = Row(0, ["(no heading)"])


class Choices(NamedTuple):
    """What the user has settled. Each is found where it is left empty, unless it is in doubt."""

    id_column: str = ""
    item_column: str = ""  # the column of the item list in which to look the loads up
    sheet: str = ""


class _Entry(NamedTuple):
    line: int
    cell: str
    name: str | None


@dataclass
class ListReader:
    """After `read`, even one that was refused, its fields tell how far it got."""

    path: Path  # only what messages call the list
    choices: Choices = field(default_factory=Choices)
    id_count: int = MAX_ID_COUNT
    items: ItemList | None = None
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    first_rows: list[Row] = field(default_factory=list)  # the header leads
    id_column: Column | None = None
    item_column: str | None = None  # None while the list holds the tags' own IDs
    lines_passed_over: list[int] = field(default_factory=list)

    def read(self, data: bytes) -> dict[int, str | None]:
        """Each ID with its name, if the file has names."""
        entries = self._entries(self._text(data))  # the table goes before the item list comes
        with naming(self.path):
            names = self._load_names([entry.cell for entry in entries])
        self.item_column = names.heading if names else None
        if names is None:
            self._require_tags(entries)
        listed: dict[int, str | None] = {}
        for line, cell, name in entries:
            try:
                loads = names.loads_in(cell) if names else dict.fromkeys(self._ids_in(cell), name)
            except InputError as error:
                raise line_fault(self.path, line, str(error)) from None
            for tag_id, load in loads.items():  # a pallet may have a line for each article on it
                listed.setdefault(tag_id, load)
            if len(listed) > MAX_IDS:
                raise self._too_long()
        return listed

    def _require_tags(self, entries: Sequence[_Entry]) -> None:
        """A lone column is taken under any heading or none, unless it shows signs of more."""
        column = self.id_column
        assert column
        if self.choices.id_column or column.name in ID_HEADINGS:
            return
        if names_other_numbers(column):
            cause = f"{quoted(column.heading)} does not seem to head tags"
            raise InputError(f"{self.path}: {cause}: if it does, give it as the ID column")
        for line, cell, _ in entries:
            if _SIDE_BY_SIDE.fullmatch(cell) and len(self.first_rows[0].cells) == 1:
                cause = f"{quoted(cell)} could be several IDs, or an ID and other columns"
                cure = "put each ID on its own line, or head the column Tag"
                raise line_fault(self.path, line, f"{cause}: {cure}")

    def _too_long(self) -> InputError:
        return InputError(f"{self.path}: a shipment may list at most {MAX_IDS:,} IDs")

    def _ids_in(self, cell: str) -> list[int]:
        return ids_in(cell, self.id_count)

    def _text(self, data: bytes) -> str:
        if data.startswith(ZIP_MARK):
            sheets = read_workbook(self.path, data)
            self.sheets = list(sheets)
            if self.choices.sheet and self.choices.sheet not in sheets:
                raise InputError(f"{self.path}: there is no sheet {quoted(self.choices.sheet)}")
            self.sheet = self.choices.sheet or list_sheet(
                self.path, sheets, self._headed_table, "choose the sheet"
            )
            return text_of_sheet(self.path, sheets[self.sheet])
        text = text_of(self.path, data)
        if text.count("\n") > MAX_LINES:
            raise self._too_long()
        if max(map(text.count, _SEPARATORS)) > _MAX_CELLS:
            limit = f"a list may have at most {_MAX_CELLS:,} cells"
            raise InputError(f"{self.path}: {limit}: drop some columns")
        return text

    def _entries(self, text: str) -> list[_Entry]:
        self.first_rows = _likely_first_rows(self.path, text)
        table = self._headed_table(text) or find_table(self.path, text, _any_heading_or_none)
        if table is None:
            wanted = quoted(self.choices.id_column) if self.choices.id_column else "id or tag"
            cure = "give the right one's heading as the ID column"
            raise InputError(f"{self.path}: no header row names the column {wanted}: {cure}")
        self.first_rows = [table.header, *table.rows[:_FIRST_ROWS]]
        self.id_column = self._find_id_column(table)
        entries = entries_of(table, self.id_column)
        if not entries.indices:
            raise InputError(f"{self.path}: there is no ID under the header")
        self.lines_passed_over = entries.lines_passed_over(table)
        name_column = None
        with suppress(InputError):  # names are only shown, so a list need not have them
            name_column = find_name_column(table)
        cells = table.texts(self.id_column)
        names = table.texts(name_column) if name_column else [""] * len(cells)
        return [_Entry(table.rows[at].line, cells[at], _tidy(names[at])) for at in entries.indices]

    def _headed_table(self, text: str) -> Table | None:
        if self.choices.id_column:
            return _table_with(self.path, text, [column_of(0, self.choices.id_column).name])
        return _table_with(self.path, text, ID_HEADINGS) or _table_with(
            self.path, text, self._shared_headings()
        )

    def _shared_headings(self) -> list[str]:
        """Those of the item list's columns that a list with no IDs may be expected to have."""
        if self.choices.item_column:
            return [column_of(0, self.choices.item_column).name]
        columns = (column_of(0, heading) for heading in self._item_headings)
        return [column.name for column in columns if names_loads(column)]

    @property
    def _item_headings(self) -> list[str]:
        return self.items.headings if self.items else []

    def _find_id_column(self, table: Table) -> Column:
        if len(table.columns) == 1:
            return table.columns[0]
        try:
            if self.choices.id_column:
                return named_column(table, self.choices.id_column, "id")
            shared = [column for column in table.columns if column.name in self._shared_headings()]
            has_ids = any(column.name in ID_HEADINGS for column in table.columns)
            if shared and (self.choices.item_column or not has_ids):
                table.only(shared, "id")
                return shared[0]
            return find_id_column(table, self.id_count, loads_are_rivals=True)
        except InputError as error:  # here it is a field of the form that settles it
            cause = str(error).replace("in items.id_column", "as the ID column")
            raise InputError(cause.removesuffix(", which items.id_column names")) from None

    def _load_names(self, cells: Sequence[str]) -> LoadNames | None:
        """None if the cells are the tags' own IDs."""
        assert self.id_column
        heading = self.choices.item_column
        if not heading:
            if self.items is None or self.id_column.name in ID_HEADINGS:
                return None
            same = (h for h in self._item_headings if column_of(0, h)[2:] == self.id_column[2:])
            heading = next(same, "")
        if not heading:
            return self._unnamed_column(cells)
        is_id_column = heading.casefold() in map(str.casefold, self._item_headings[:1])
        return None if is_id_column else load_names(self.items, heading)

    def _unnamed_column(self, cells: Sequence[str]) -> LoadNames | None:
        """The headings do not say what the cells are, so the item list's contents must."""
        assert self.items
        try:
            ids = [tag_id for cell in cells for tag_id in self._ids_in(cell)]
        except InputError:
            return column_holding(self.items, cells)
        if not all(map(self.items.get, ids)) and (names := column_holding(self.items, cells)):
            cause = f"these could be IDs, or loads under {quoted(names.heading)} in the item list"
            raise InputError(f"{cause}: give item_column")
        return None


def _table_with(path: Path, text: str, headings: Collection[str]) -> Table | None:
    def lone_heading(rows: Sequence[Row]) -> Row | None:
        named = (row for row in rows if column_of(0, row.cells[0]).name in headings)
        return next(filter(_is_one_cell, named), None)

    return find_table(path, text, lone_heading) or headed_table(path, text, headings)


def _any_heading_or_none(rows: Sequence[Row]) -> Row | None:
    """Of a single column. A first cell that may be an ID, however spoilt, is no heading."""
    if not (rows and all(map(_is_one_cell, rows))):
        return None
    first = rows[0].cells[0]
    return _NO_HEADER if first.startswith("#") or any(map(str.isdigit, first)) else rows[0]


def _is_one_cell(row: Row) -> bool:
    """Whichever separator it was split by."""
    return len(row.cells) == 1 and not re.search(f"[{_SEPARATORS}]", row.cells[0])


def _likely_first_rows(path: Path, text: str) -> list[Row]:
    """To choose from, where no heading is known: the widest row of words, and those below it."""

    def words(row: Row) -> int:
        cells = list(filter(None, row.cells))
        return len(cells) if all(number_in(cell) is None for cell in cells) else 0

    best: list[Row] = []
    for separator in _SEPARATORS:
        rows = list(islice(rows_of(path, text[:100_000], separator), HEADER_WITHIN_ROWS))
        header = max(rows, key=words, default=None)
        if header and words(header) > (words(best[0]) if best else 0):
            best = rows[rows.index(header) :][: _FIRST_ROWS + 1]
    return best


def _tidy(name: str) -> str | None:
    return " ".join(name.split())[:_MAX_NAME_CHARACTERS] or None
