"""Reads a shipment's list: a table as for the item list, of which the IDs alone are needed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from drivers.files.headings import Column, column_of
from drivers.files.rows import Row
from drivers.files.table import Table, find_table, header_among
from drivers.files.text import text_of
from dsp.errors import InputError
from edge.feeds.item_file import (
    ID_HEADINGS,
    MOST_LINES,
    find_id_column,
    find_name_column,
    id_in,
    named_column,
)
from edge.shipments.desk import MAX_IDS

MAX_BYTES = 3_000_000
_MAX_CELLS = 250_000  # each is held as text, and the daemon must stay small
_MAX_NAME_CHARACTERS = 200
_NO_HEADER = Row(0, ["id"])


def read_list(path: Path, data: bytes, id_heading: str = "") -> dict[int, str | None]:
    """Each ID with its name, if the file has names. `path` is only what messages call it."""
    text = text_of(path, data)
    if text.count("\n") > MOST_LINES:
        raise InputError(f"{path}: a shipment may list at most {MAX_IDS:,} IDs")
    if max(map(text.count, ",;\t|")) > _MAX_CELLS:
        raise InputError(f"{path}: a list may have at most {_MAX_CELLS:,} cells: drop some columns")
    headings = (column_of(0, id_heading).name,) if id_heading else ID_HEADINGS
    table = _table_of(path, text, headings)
    ids = table.texts(_id_column(table, id_heading))
    name_column = None
    with suppress(InputError):  # names are only shown, so a list need not have them
        name_column = find_name_column(table)
    names = table.texts(name_column) if name_column else [""] * len(ids)
    listed: dict[int, str | None] = {}
    for row, id_text, name in zip(table.rows, ids, names, strict=True):
        try:  # a packing list may give a pallet a line for each article on it
            listed.setdefault(id_in(id_text), " ".join(name.split())[:_MAX_NAME_CHARACTERS] or None)
        except InputError as error:
            raise table.fault(row.line, str(error)) from None
    if not listed:
        raise InputError(f"{path}: there is no ID under the header")
    return listed


def _table_of(path: Path, text: str, headings: Sequence[str]) -> Table:
    def lone_heading(rows: Sequence[Row]) -> Row | None:
        named = (row for row in rows if column_of(0, row.cells[0]).name in headings)
        return next(filter(_is_one_cell, named), None)

    def any_heading_or_none(rows: Sequence[Row]) -> Row | None:
        if not (rows and all(map(_is_one_cell, rows))):
            return None
        return _NO_HEADER if re.search("[0-9]", rows[0].cells[0]) else rows[0]

    for finder in (lone_heading, lambda rows: header_among(rows, headings), any_heading_or_none):
        if table := find_table(path, text, finder):
            return table
    cure = "give the ID column's heading"
    raise InputError(f"{path}: no header row names the column {headings[0]}: {cure}")


def _is_one_cell(row: Row) -> bool:
    """Whichever separator it was split by."""
    return len(row.cells) == 1 and not re.search("[,;\t|]", row.cells[0])


def _id_column(table: Table, id_heading: str) -> Column:
    if len(table.columns) == 1:
        return table.columns[0]
    try:
        return named_column(table, id_heading, "id") if id_heading else find_id_column(table)
    except InputError as error:  # here it is a field of the form that settles it
        raise InputError(str(error).replace("in items.id_column", "as the ID column")) from None
