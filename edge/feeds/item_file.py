"""Reads an item list: a table of ID, name and optional URI. Any doubtful ID refuses the file."""

import re
from pathlib import Path
from typing import NamedTuple

from drivers.files.headings import Column, column_of
from drivers.files.table import Table, find_table, header_among
from drivers.files.text import quoted, read_text
from dsp.errors import InputError
from edge.config.values import require_uri

MOST_LINES = 25_000  # the daemon holds the old list while it reads the new, and must stay small
MOST_CHARACTERS = 3_000_000
_MOST_NAME_LETTERS, _MOST_URI_LETTERS = 200, 500

ID_HEADINGS = ("id", "tag_id", "tag")
_NAME_HEADINGS = ("name", "item_name", "item", "description")
_URI_HEADINGS = ("uri", "gs1_uri", "item_uri", "epc", "epc_uri")
# Never taken unasked, but they leave the column that would be taken in doubt.
_MAY_BE_TAG = re.compile(
    r"\w*(?:tags?|rfid|barcode|transponder|label)_?(?:id|uid|no|nr|num|number|code)?"
)
_MAY_BE_BARE_ID = re.compile(r"(?:asset|item|chip)_?(?:id|no|nr|number)|uid")
_MAY_BE_NAME = re.compile(r"name|item|(?:item|asset|product|article|part|tag|display)_?name")

# As text in a spreadsheet ('7 or ="7"), padded, or from a column of floats (7.0 but not 7.000).
_ID = re.compile(r"""(?:'|="|)([0-9]{1,20})(?:"|[.,]00?|)""")
_MANGLED = {
    r"[\d.,]+e[+-]?\d+": "a spreadsheet has rounded it",
    r"\d{1,3}([.,'\u2019\s]\d{3})+([.,]\d+)?": "its digits seem to be grouped",
    r"\d+[-/.]\w+[-/.]\d+.*|\d+-[a-z]{3}|[a-z]{3}-\d+": "a spreadsheet has made a date of it",
}


class Item(NamedTuple):
    name: str | None
    uri: str | None


class ItemColumns(NamedTuple):
    """The headings given by items.id_column, items.name_column and items.uri_column."""

    id: str | None = None
    name: str | None = None
    uri: str | None = None


def read_items(path: Path, columns: ItemColumns | None = None) -> dict[int, Item]:
    columns = columns or ItemColumns()
    table = _table_of(path, columns)
    id_column = named_column(table, columns.id, "id") if columns.id else find_id_column(table)
    name_column = (
        named_column(table, columns.name, "name") if columns.name else find_name_column(table)
    )
    uri_column = named_column(table, columns.uri, "uri") if columns.uri else _uri_column(table)
    ids, names = table.texts(id_column), table.texts(name_column)
    uris = table.texts(uri_column) if uri_column else [""] * len(ids)
    items: dict[int, Item] = {}
    for row, id_text, name, uri in zip(table.rows, ids, names, uris, strict=True):
        try:
            tag_id = id_in(id_text)
            if tag_id in items:  # they are in the order of the rows
                earlier = table.rows[list(items).index(tag_id)]
                raise InputError(f"ID {tag_id} is already on line {earlier.line}")
            items[tag_id] = _item(name, uri)
        except InputError as error:
            raise table.fault(row.line, str(error)) from None
    return items


def _table_of(path: Path, columns: ItemColumns) -> Table:
    text = read_text(path)
    if text.count("\n") > MOST_LINES or len(text) > MOST_CHARACTERS:
        limits = f"{MOST_LINES:,} lines and {MOST_CHARACTERS:,} characters"
        raise InputError(f"{path}: an item list is limited to {limits}")
    needed = [
        (column_of(0, heading).name,) if heading else usual
        for heading, usual in ((columns.id, ID_HEADINGS), (columns.name, _NAME_HEADINGS))
    ]
    table = find_table(path, text, lambda rows: header_among(rows, *needed))
    if table is None:
        raise InputError(
            f"{path}: no header row names the columns {columns.id or 'id'} and "
            f"{columns.name or 'name'}: give their headings in items.id_column and "
            "items.name_column"
        )
    return table


def named_column(table: Table, heading: str, role: str) -> Column:
    """As written if there is one, since `Tag #` and `Tag` have the same name."""
    found = [column for column in table.columns if column.heading == heading.strip()]
    found = found or [c for c in table.columns if c[2:] == column_of(0, heading)[2:]]
    if column := table.only(found, role):
        return column
    cause = f"the header has no column {quoted(heading)}, which items.{role}_column names"
    raise table.fault(table.header.line, cause)


def find_id_column(table: Table) -> Column:
    usual = [column for column in table.columns if column.name in ID_HEADINGS]
    is_bare = [column.name for column in usual] == ["id"]
    rivals = [
        column
        for column in table.columns
        if column not in usual
        and (
            _MAY_BE_TAG.fullmatch(column.name)
            or (is_bare and _MAY_BE_BARE_ID.fullmatch(column.name))
        )
        and any(re.match(r"""['="]*\d""", row.cell(column.place)) for row in table.rows)
    ]
    return _without_rival(table, usual + rivals if usual else [], "id")


def find_name_column(table: Table) -> Column:
    """A description is the name only where there is no other, and so is `Item` by `Item name`."""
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


def id_in(text: str) -> int:
    if digits := _ID.fullmatch(text):
        return int(digits[1])
    if not text:
        raise InputError("this row has no ID")
    for pattern, cause in _MANGLED.items():
        if re.fullmatch(pattern, text[:50], re.IGNORECASE):
            cure = "format the column as text, and enter the digits again"
            raise InputError(f"{quoted(text)} is no ID, since {cause}: {cure}")
    raise InputError(f"{quoted(text)} is no ID: it should be a whole number, in decimal digits")


def _item(name: str, uri: str) -> Item:
    if (tidy := " ".join(name.split())) != name:  # a cell may have line breaks
        name = tidy  # only then, since a copy of every name would cost megabytes
    if len(name) > _MOST_NAME_LETTERS:
        raise InputError(f"the name is longer than {_MOST_NAME_LETTERS} characters")
    if len(uri) > _MOST_URI_LETTERS:
        raise InputError(f"the URI is longer than {_MOST_URI_LETTERS} characters")
    return Item(name or None, require_uri(uri) if uri else None)
