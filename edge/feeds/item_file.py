"""Reads an item list: a table of ID, name and optional URI. Any doubtful ID refuses the file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from drivers.files.tables.headings import Column, column_of
from drivers.files.tables.table import Table
from drivers.files.text import quoted, read_text
from dsp.errors import InputError
from edge.config.values import require_uri
from edge.feeds.id_cells import ids_in
from edge.feeds.list_headings import doubt_about, rivals_of
from edge.feeds.list_rows import Entries, entries_of
from edge.feeds.list_tables import headed_table, list_sheet, text_of_sheet
from edge.feeds.tag_ids import MAX_ID_COUNT
from edge.feeds.workbook import workbook_at

MAX_LINES = 25_000  # the daemon holds the old list while it reads the new, and must stay small
MAX_CHARACTERS = 3_000_000
_MAX_NAME_CHARACTERS, _MAX_URI_CHARACTERS = 200, 500
_ANY_ID_COUNT = 10**20

ID_HEADINGS = ("id", "tag_id", "tag")
_NAME_HEADINGS = ("name", "item_name", "item", "description")
_URI_HEADINGS = ("uri", "gs1_uri", "item_uri", "epc", "epc_uri")
_MAY_BE_NAME = re.compile(r"name|item|(?:item|asset|product|article|part|tag|display)_?name")


class Item(NamedTuple):
    name: str | None
    uri: str | None


class ItemColumns(NamedTuple):
    """The headings given by items.id_column, items.name_column and items.uri_column."""

    id: str | None = None
    name: str | None = None
    uri: str | None = None


class ItemFile:
    """The whole table, which is large: keep it no longer than it is needed.

    With `at_face_value` it checks the file's form alone. It then looks for no rival column and no
    total, so its IDs must not be used.
    """

    def __init__(
        self,
        path: Path,
        columns: ItemColumns | None = None,
        id_count: int = MAX_ID_COUNT,
        at_face_value: bool = False,
    ) -> None:
        self._columns = columns = columns or ItemColumns()
        self._id_count = id_count
        self._table = table = _table_of(path, columns)
        if columns.id:
            self._id_column = named_column(table, columns.id, "id")
        elif at_face_value:
            self._id_column = _without_rival(table, _usual_id_columns(table), "id")
        else:
            self._id_column = find_id_column(table, id_count)
        every_row = Entries(range(len(table.rows)), [], [])
        self._entries = every_row if at_face_value else entries_of(table, self._id_column)
        self.lines_passed_over = self._entries.lines_passed_over(table)

    @property
    def headings(self) -> list[str]:
        """The heading of the ID column comes first."""
        columns = [self._id_column, *self._table.columns]
        return list(dict.fromkeys(column.heading for column in columns if column.heading))

    def column(self, heading: str) -> Column:
        if found := _columns_headed(self._table, heading):
            return found[0]
        raise InputError(f"the item list has no column {quoted(heading)}")

    def texts_by_id(self, heading: str) -> Iterator[tuple[int, str]]:
        rows, place = self._table.rows, self.column(heading).place
        return ((tag_id, rows[index].cell(place)) for index, tag_id in self._ids())

    def items(self) -> dict[int, Item]:
        table, columns = self._table, self._columns
        name_column = (
            named_column(table, columns.name, "name") if columns.name else find_name_column(table)
        )
        uri_column = named_column(table, columns.uri, "uri") if columns.uri else _uri_column(table)
        names = table.texts(name_column)
        uris = table.texts(uri_column) if uri_column else [""] * len(names)
        for index in self._entries.continuations:
            row = table.rows[index]
            # A row with only a name or a URI is an item of its own, not more of the one above.
            if set(row.cells) <= {"", names[index], uris[index]}:
                raise table.fault(row.line, "this row has no ID")
        items: dict[int, Item] = {}
        for index, tag_id in self._ids():
            try:
                if tag_id in items:
                    earlier = next(at for at, other in self._ids() if other == tag_id)
                    raise InputError(f"ID {tag_id} is already on line {table.rows[earlier].line}")
                if len(items) == MAX_LINES:
                    raise InputError(f"an item list is limited to {MAX_LINES:,} IDs")
                items[tag_id] = _item(names[index], uris[index])
            except InputError as error:
                raise table.fault(table.rows[index].line, str(error)) from None
        return items

    def _ids(self) -> Iterator[tuple[int, int]]:
        """The index of each ID's row, and the ID."""
        for index in self._entries.indices:
            row = self._table.rows[index]
            try:
                ids = ids_in(row.cell(self._id_column.place), self._id_count)
            except InputError as error:
                raise self._table.fault(row.line, str(error)) from None
            yield from ((index, tag_id) for tag_id in ids)


def read_items(
    path: Path, columns: ItemColumns | None = None, id_count: int = MAX_ID_COUNT
) -> dict[int, Item]:
    return ItemFile(path, columns, id_count).items()


def is_well_formed(path: Path, columns: ItemColumns | None = None) -> bool:
    """A well-formed list can still be refused, if it is not sure which numbers are the IDs."""
    try:
        ItemFile(path, columns, _ANY_ID_COUNT, at_face_value=True).items()
    except InputError:
        return False
    return True


def _table_of(path: Path, columns: ItemColumns) -> Table:
    needed = [
        (column_of(0, heading).name,) if heading else usual
        for heading, usual in ((columns.id, ID_HEADINGS), (columns.name, _NAME_HEADINGS))
    ]

    def table_in(text: str) -> Table | None:
        return headed_table(path, text, *needed)

    if (sheets := workbook_at(path)) is None:
        text = read_text(path)
    else:
        text = text_of_sheet(path, sheets[list_sheet(path, sheets, table_in, "hide all but one")])
    if text.count("\n") > MAX_LINES or len(text) > MAX_CHARACTERS:
        limits = f"{MAX_LINES:,} lines and {MAX_CHARACTERS:,} characters"
        raise InputError(f"{path}: an item list is limited to {limits}")
    if (table := table_in(text)) is None:
        raise InputError(
            f"{path}: no header row names the columns {columns.id or 'id'} and "
            f"{columns.name or 'name'}: give their headings in items.id_column and "
            "items.name_column"
        )
    return table


def _columns_headed(table: Table, heading: str) -> list[Column]:
    """An exact match wins, since `Tag #` and `Tag` have the same simplified name."""
    found = [column for column in table.columns if column.heading == heading.strip()]
    return found or [c for c in table.columns if c[2:] == column_of(0, heading)[2:]]


def named_column(table: Table, heading: str, role: str) -> Column:
    if column := table.only(_columns_headed(table, heading), role):
        return column
    cause = f"the header has no column {quoted(heading)}, which items.{role}_column names"
    raise table.fault(table.header.line, cause)


def find_id_column(
    table: Table, id_count: int = MAX_ID_COUNT, loads_are_rivals: bool = False
) -> Column:
    """With `loads_are_rivals`, a column of load names is a rival even if it holds no IDs."""
    usual = _usual_id_columns(table)
    rivals = rivals_of(table, usual[0], id_count, loads_are_rivals) if len(usual) == 1 else []
    column = _without_rival(table, usual + rivals, "id")
    if doubt := doubt_about(table, column):
        cure = "give the heading of the tags' column in items.id_column"
        raise table.fault(table.header.line, f"{doubt}: {cure}")
    return column


def _usual_id_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if column.name in ID_HEADINGS]


def find_name_column(table: Table) -> Column:
    """`Item name` wins over `Item`, and `Description` serves only if there is no name column."""
    found = [column for column in table.columns if _MAY_BE_NAME.fullmatch(column.name)]
    if any(column.name == "item_name" for column in found):
        found = [column for column in found if column.name != "item"]
    if not any(column.name in _NAME_HEADINGS for column in found):
        found += [column for column in table.columns if column.name == "description"]
    return _without_rival(table, found, "name")


def _uri_column(table: Table) -> Column | None:
    found = [column for column in table.columns if column.name in _URI_HEADINGS]
    return _without_rival(table, found, "uri") if found else None


def _without_rival(table: Table, found: list[Column], role: str) -> Column:
    if not found:
        raise table.fault(table.header.line, f"the header has no {role} column")
    try:
        table.only(found, role)
    except InputError as error:
        raise InputError(f"{error}: give the right one's heading in items.{role}_column") from None
    return found[0]


def _item(name: str, uri: str) -> Item:
    if (tidy := " ".join(name.split())) != name:  # a cell may have line breaks
        name = tidy  # keeping a copy of every unchanged name would cost megabytes
    if len(name) > _MAX_NAME_CHARACTERS:
        raise InputError(f"the name is longer than {_MAX_NAME_CHARACTERS} characters")
    if len(uri) > _MAX_URI_CHARACTERS:
        raise InputError(f"the URI is longer than {_MAX_URI_CHARACTERS} characters")
    return Item(name or None, require_uri(uri) if uri else None)
