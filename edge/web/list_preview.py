"""What the door makes of a shipment's list, for a person to check before it opens."""

from itertools import islice

from drivers.files.tables.rows import MAX_COLUMNS, Row
from dsp.errors import InputError
from edge.shipments.list_file import ListReader

_MAX_LOADS, _MAX_LINES, _MAX_CELL_CHARACTERS = 5, 10, 200


def list_preview(reader: ListReader, data: bytes) -> dict[str, object]:
    """A list that is refused has its first rows too, so that a column can be chosen."""
    try:
        expected, fault = reader.read(data), None
    except InputError as error:
        expected, fault = {}, str(error)
    header, *rows = reader.first_rows or [Row(0, [])]
    shown = islice(expected.items(), _MAX_LOADS)
    return {
        "error": fault,
        "sheets": reader.sheets,
        "sheet": reader.sheet,
        "headings": _cells(header),
        "rows": [{"line": row.line, "cells": _cells(row)} for row in rows],
        "id_place": reader.id_column and reader.id_column.place,
        "item_columns": reader.items.headings if reader.items else [],
        "item_column": reader.item_column,
        "count": len(expected),
        "loads": [{"id": str(tag_id), "name": name} for tag_id, name in shown],
        "passed_over": len(reader.lines_passed_over),
        "lines_passed_over": reader.lines_passed_over[:_MAX_LINES],
    }


def _cells(row: Row) -> list[str]:
    return [cell[:_MAX_CELL_CHARACTERS] for cell in row.cells[:MAX_COLUMNS]]
