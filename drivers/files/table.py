"""Tables as spreadsheets, instruments and people write them.

    table = read_table(path, ("id", "tag_id"), ("name",))
    names = table.texts(table.require("name"))
    x_m = table.numbers(table.require("x"), "m")  # from "x_m", "X (mm)" or a bare "x"

Columns are asked for by name as `headings.column_of` gives it: lower case, without the unit.
"""

import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import numpy as np

from drivers.files.headings import UNITS, Column, column_of, unit_of
from drivers.files.rows import MOST_COLUMNS, Row, rows_of
from drivers.files.text import UNKNOWN_LETTER, line_fault, quoted, read_text
from dsp.arrays import Reals
from dsp.errors import InputError

_HEADER_WITHIN_ROWS = 200
_HEADER_WITHIN_LETTERS = 100_000
_SEPARATORS = ",;\t| "
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([,;\t|:])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_PLAIN_NUMBERS = re.compile(r"[-+.0-9eE]*")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_MINUS = "\N{MINUS SIGN}"


# Given a file's first rows, its header. The table is what stands below that row's line.
HeaderFinder = Callable[[Sequence[Row]], Row | None]


class Table:
    def __init__(self, path: Path, header: Row, rows: list[Row], separator: str) -> None:
        self.path = path
        self.header = header
        self.preamble = [row for row in rows[:_HEADER_WITHIN_ROWS] if row.line <= header.line]
        self.rows = rows[len(self.preamble) :]
        self.columns = [column_of(place, heading) for place, heading in enumerate(header.cells)]
        self._separator = separator
        if self.rows and _holds_units(self.rows[0]):
            self._take_units(self.rows.pop(0))
        for row in self.rows:
            if len(row.cells) > len(self.columns):
                cure = ": put quotes round a value with a comma in it" if separator == "," else ""
                cause = f"{len(row.cells)} values under {len(self.columns)} headings{cure}"
                raise self.fault(row.line, cause)

    def fault(self, line: int, cause: str) -> InputError:
        return line_fault(self.path, line, cause)

    def find(self, *names: str) -> Column | None:
        """The column that has one of these names, if there is one."""
        return self.only([column for column in self.columns if column.name in names], names[0])

    def only(self, found: Sequence[Column], role: str) -> Column | None:
        if len(found) > 1:
            both = " and ".join(quoted(column.heading) for column in found[:2])
            raise self.fault(self.header.line, f"{both} could each be the {role} column")
        return found[0] if found else None

    def require(self, *names: str) -> Column:
        column = self.find(*names)
        if column is None:
            raise self.fault(self.header.line, f"the header has no {names[0]!r} column")
        return column

    def texts(self, column: Column) -> list[str]:
        """One for each of `rows`; a cell that is missing is empty."""
        for row in self.rows:
            if UNKNOWN_LETTER in row.cell(column.place):
                cause = "has letters in an unknown code page: save the file as UTF-8"
                raise self._cell_fault(row, column, cause)
        return [unicodedata.normalize("NFC", row.cell(column.place)) for row in self.rows]

    def numbers(self, column: Column, unit: str | None = None) -> Reals:
        """One finite number for each of `rows`, in `unit`, which a bare heading is taken to mean.

        With no `unit`, the numbers are given as they are written.
        """
        scale = 1.0 if unit is None else self._scale(column, unit)
        cells = [row.cell(column.place) for row in self.rows]
        if _PLAIN_NUMBERS.fullmatch("".join(cells)) and not self._has_commas:
            with suppress(ValueError), np.errstate(over="ignore"):  # the slow way names the fault
                values = scale * np.array(cells, dtype=np.float64)
                if np.isfinite(values).all():
                    return values
        return np.array([self._number(row, column, scale) for row in self.rows], dtype=np.float64)

    def _scale(self, column: Column, unit: str) -> float:
        wanted, given = UNITS[unit.lower()], UNITS.get(column.unit or unit.lower())
        if given is None or given.quantity != wanted.quantity:
            cause = f"{quoted(column.unit)} is no known unit of {wanted.quantity}, such as {unit}"
            raise self.fault(self.header.line, f"column {quoted(column.heading)}: {cause}")
        return given.size / wanted.size

    def _number(self, row: Row, column: Column, scale: float) -> float:
        cell = row.cell(column.place)
        if not cell:
            hint = " (is the file cut off?)" if row is self.rows[-1] else ""
            raise self.fault(row.line, f"no value under {quoted(column.heading)}{hint}")
        value = number_in(cell)
        if value is None or not math.isfinite(value * scale):
            raise self._cell_fault(row, column, "is not a finite number")
        grouped = _MAYBE_THOUSANDS.fullmatch(cell.replace(_MINUS, "-"))
        if grouped and grouped[1] not in self._decimal_marks:
            cause = "could be a decimal or thousands: use one decimal mark and no grouping"
            raise self._cell_fault(row, column, cause)
        return value * scale

    @cached_property
    def _has_commas(self) -> bool:
        return "," in "".join(itertools.chain.from_iterable(row.cells for row in self.rows))

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """Those seen in numbers that cannot be grouped thousands, or else the likely one."""
        cells = [cell for row in self.rows for cell in row.cells if _NUMBER.fullmatch(cell)]
        certain = "".join(cell for cell in cells if not _MAYBE_THOUSANDS.fullmatch(cell))
        likely = "," if self._separator == ";" and "," in "".join(cells) else "."
        return {mark for mark in ".," if mark in certain} or {likely}

    def _cell_fault(self, row: Row, column: Column, cause: str) -> InputError:
        cell = quoted(row.cell(column.place))
        return self.fault(row.line, f"{cell} under {quoted(column.heading)} {cause}")

    def _take_units(self, row: Row) -> None:
        self.preamble.append(row)
        for column in self.columns:
            unit = unit_of(row.cell(column.place))
            if not unit or number_in(row.cell(column.place)) is not None:
                continue
            if column.unit and UNITS.get(column.unit) != UNITS.get(unit):
                cause = f"the unit {quoted(unit)} contradicts the heading {quoted(column.heading)}"
                raise self.fault(row.line, cause)
            self.columns[column.place] = column._replace(unit=unit)


def read_table(path: Path, *needed: Collection[str]) -> Table:
    """The table whose header has a column for each of `needed`, under any of its names."""
    table = find_table(path, read_text(path), lambda rows: header_among(rows, *needed))
    if table is None:
        names = ", ".join(next(iter(names)) for names in needed)
        raise InputError(f"{path}: no header row names the columns {names}")
    return table


def find_table(path: Path, text: str, find_header: HeaderFinder) -> Table | None:
    """The separator is the one that Excel's first line names, or else the one giving a header."""
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    declared = _EXCEL_SEPARATOR.match(text)
    for separator in declared[1] if declared else _SEPARATORS:
        start = text[:_HEADER_WITHIN_LETTERS]
        first_rows = itertools.islice(rows_of(path, start, separator), _HEADER_WITHIN_ROWS)
        if header := find_header(list(first_rows)):
            return Table(path, header, list(rows_of(path, text, separator, header.line)), separator)
    return None


def header_among(rows: Sequence[Row], *needed: Collection[str]) -> Row | None:
    """The last row to name all that is needed before numbers begin under the first name.

    Export details above a table may look like a header: `Time,12:04:33`.
    """
    header, key_place = None, 0
    for row in rows:
        if header and number_in(row.cell(key_place)) is not None:
            break
        names = [column_of(0, cell).name for cell in row.cells[:MOST_COLUMNS]]
        places = [[at for at, name in enumerate(names) if name in group] for group in needed]
        if all(places) and len(names) > 1:
            header, key_place = row, places[0][0]
    return header


def number_in(cell: str) -> float | None:
    """With a decimal point or a decimal comma. Words such as "nan" are not numbers."""
    cell = cell.replace(_MINUS, "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _holds_units(row: Row) -> bool:
    # Rigol's row of units carries numbers further along.
    units = [unit_of(cell) in UNITS for cell in row.cells]
    numbers = any(letter.isdigit() for cell in row.cells for letter in cell)
    return row.cells[0].lower() == "sequence" or (any(units) and not numbers)
