"""Reads an item list: a table of ID, name and optional URI. Any doubtful ID refuses the file."""

import re
from pathlib import Path
from typing import NamedTuple

from drivers.files.table import Table, find_table, header_among
from drivers.files.text import quoted, read_text
from dsp.errors import InputError
from edge.config.values import require_uri

MOST_LINES = 25_000  # the daemon holds the old list while it reads the new, and must stay small
MOST_CHARACTERS = 3_000_000
_MOST_NAME_LETTERS, _MOST_URI_LETTERS = 200, 500

_ID_HEADINGS = ("id", "tag_id", "tag")
_NAME_HEADINGS = ("name", "item_name", "item", "description")  # the first that is there
_URI_HEADINGS = ("uri", "gs1_uri", "item_uri", "epc", "epc_uri")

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


def read_items(path: Path) -> dict[int, Item]:
    table = _table_of(path)
    ids = table.texts(table.require(*_ID_HEADINGS))
    names = table.texts(next(filter(None, map(table.find, _NAME_HEADINGS))))
    uri_column = table.find(*_URI_HEADINGS)
    uris = table.texts(uri_column) if uri_column else [""] * len(ids)
    items: dict[int, Item] = {}
    lines: dict[int, int] = {}
    for row, id_text, name, uri in zip(table.rows, ids, names, uris, strict=True):
        try:
            tag_id = _id_in(id_text)
            if lines.setdefault(tag_id, row.line) != row.line:
                raise InputError(f"ID {tag_id} is already on line {lines[tag_id]}")
            items[tag_id] = _item(name, uri)
        except InputError as error:
            raise table.fault(row.line, str(error)) from None
    return items


def _table_of(path: Path) -> Table:
    text = read_text(path)
    if text.count("\n") > MOST_LINES or len(text) > MOST_CHARACTERS:
        limits = f"{MOST_LINES:,} lines and {MOST_CHARACTERS:,} characters"
        raise InputError(f"{path}: an item list is limited to {limits}")
    table = find_table(path, text, lambda rows: header_among(rows, _ID_HEADINGS, _NAME_HEADINGS))
    if table is None:
        raise InputError(f"{path}: no header row names the columns id and name")
    return table


def _id_in(text: str) -> int:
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
    name = " ".join(name.split())  # a cell may have line breaks
    if len(name) > _MOST_NAME_LETTERS:
        raise InputError(f"the name is longer than {_MOST_NAME_LETTERS} characters")
    if len(uri) > _MOST_URI_LETTERS:
        raise InputError(f"the URI is longer than {_MOST_URI_LETTERS} characters")
    return Item(name or None, require_uri(uri) if uri else None)
