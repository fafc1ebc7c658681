"""The program that workbook.py runs: an xlsx file comes in, and its sheets go out as CSV in JSON.

It imports nothing of ours, to stay small. A refusal is the last line on standard error.
"""

import csv
import io
import json
import re
import resource
import sys
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

_MAX_MEMORY_MB, _MAX_UNPACKED_MB = 128, 40
_MAX_ROWS, _MAX_CELLS, _MAX_CHARACTERS = 25_000, 250_000, 3_000_000
_MAX_COLUMNS, _HEADER_WITHIN_ROWS = 256, 200
_EXACT_BELOW = 10**15  # a spreadsheet keeps 15 digits of a number
_FORMULA = re.compile(rb"</(?:\w+:)?f>")
_HIDDEN_ROW = re.compile(rb"""<(?:\w+:)?row\s[^>]*\bhidden=["'](?:1|true)""")


def _sheets(data: bytes) -> dict[str, tuple[str, bool]]:
    from openpyxl import load_workbook

    @cache
    def book(data_only: bool) -> Any:
        return load_workbook(io.BytesIO(data), True, data_only=data_only, keep_links=False)

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_MB * 10**6:
        sys.exit(f"a workbook may unpack to at most {_MAX_UNPACKED_MB} MB")
    sheets, cells, characters = {}, 0, 0
    for sheet in book(True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        # When openpyxl streams a sheet, it does not tell which rows are hidden.
        xml = archive.read(sheet._worksheet_path)
        has_formulas, has_hidden_rows = bool(_FORMULA.search(xml)), bool(_HIDDEN_ROW.search(xml))
        del xml
        rows = {}
        for number, row in _rows(sheet, book(False)[sheet.title] if has_formulas else None):
            cells, characters = cells + len(row), characters + sum(map(len, row))
            if number > _MAX_ROWS or cells > _MAX_CELLS or characters > _MAX_CHARACTERS:
                sys.exit(
                    f"a workbook is limited to {_MAX_ROWS:,} rows, {_MAX_CELLS:,} cells and "
                    f"{_MAX_CHARACTERS:,} characters"
                )
            rows[number] = row
        if rows:
            sheets[sheet.title] = _as_csv(rows), has_hidden_rows
    return sheets


def _as_csv(rows: dict[int, list[str]]) -> str:
    """Rows that may be the header are padded to the sheet's width with quoted empty cells."""
    text, width = io.StringIO(), min(max(map(len, rows.values())), _MAX_COLUMNS)
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    may_be_header = set(islice(rows, _HEADER_WITHIN_ROWS))
    for number in range(1, max(rows) + 1):
        row = rows.get(number, [])
        writer.writerow(row + [""] * (width - len(row)) if number in may_be_header else row)
    return text.getvalue()


def _rows(values: Any, formulas: Any) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds something, with its number.

    A formula that was never worked out is given as written, so that it cannot pass for a blank.
    """
    for sheet in filter(None, (values, formulas)):
        sheet.reset_dimensions()  # many programs state them wrongly
    written_rows = formulas and formulas.iter_rows()
    for number, row in enumerate(values.iter_rows(), 1):
        written = next(written_rows) if written_rows else row
        texts = [
            _text(other.value if cell.value is None and cell.data_type != "str" else cell.value)
            for cell, other in zip(row, written, strict=True)
        ]
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            yield number, texts


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{value:.15g}" if abs(value) < _EXACT_BELOW else f"{value:.5E}"
    # A vertical tab breaks a cell's line, and keeps the file's line numbers those of the rows.
    return re.sub(r"(?:_x000D_|[\r\n])+", "\v", str(value).strip())


def _main() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_MB * 2**20,) * 2)
    for large in ("numpy", "PIL", "lxml"):  # openpyxl takes them if it can, and needs none here
        sys.modules[large] = None  # type: ignore[assignment]
    try:
        json.dump(_sheets(sys.stdin.buffer.read()), sys.stdout)
    except MemoryError:
        sys.exit(f"the workbook takes over {_MAX_MEMORY_MB} MB of memory to read")
    except ImportError as error:
        sys.exit(f"the workbook's reader cannot start: {error}")
    except Exception:  # openpyxl raises whatever a damaged file leads it to
        sys.exit("this is a damaged workbook, or an archive that is not xlsx")


if __name__ == "__main__":
    _main()
