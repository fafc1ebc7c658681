"""Tables as spreadsheets, instruments and people write them.

    table = read_table(path, ("id", "tag_id"), ("name",))
    names = table.texts(table.require("name"))
    x_m = table.numbers(table.require("x"), "m")  # from "x_m", "X (mm)" or a bare "x"

Columns are asked for by name as `headings.column_of` gives it: lower case, without the unit.
"""

import cmath
import itertools
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.tables.headings import UNITS, Column, column_of, unit_of
from drivers.files.tables.number_blocks import NumberBlock, Rows
from drivers.files.tables.rows import MAX_COLUMNS, Row, rows_of
from drivers.files.text import UNKNOWN_LETTER, line_fault, quoted, read_text
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError

HEADER_WITHIN_ROWS = 200
WHERE_LOOKED = f" (it must be among the first {HEADER_WITHIN_ROWS} rows)"
_HEADER_WITHIN_CHARACTERS = 100_000
_NUMBER_ROWS_SEEN = 20  # after so many in a run, no header is looked for
_SEPARATORS = ",;\t| "
_EXCEL_SEPARATOR = re.compile(r'\s*"?sep=([,;\t|:])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_PLAIN_NUMBERS = re.compile(r"[-+.0-9eE]*")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_NUMBER_LIKE = re.compile(
    r"[-+\N{MINUS SIGN}]?(?:[.,]?\d[\d.,]*(?:e[-+]?\d+)? ?\w{0,2}|nan|inf|#\S+|\N{INFINITY})",
    re.IGNORECASE,
)
MINUS_INFINITY = re.compile(r"-(?:inf|infinity|\N{INFINITY}|1\.#inf\d*)", re.IGNORECASE)
_NO_UNIT = ("", "value")  # Siglent writes "Second,Value"
_MINUS = "\N{MINUS SIGN}"


# Given a file's first rows, its header. The table is what stands below that row's line.
HeaderFinder = Callable[[Sequence[Row]], Row | None]


class Table:
    def __init__(self, path: Path, header: Row, rows: Sequence[Row], separator: str) -> None:
        self.path = path
        self.header = header
        rows = rows if isinstance(rows, Rows) else Rows([list(rows)])
        self.preamble = list(itertools.takewhile(lambda row: row.line <= header.line, rows))
        self.rows = rows[len(self.preamble) :]
        self.columns = [column_of(place, heading) for place, heading in enumerate(header.cells)]
        self._separator = separator
        if self.rows and _holds_units(self.rows[0], self.columns):
            self._take_units(self.rows[0])
            self.rows = self.rows[1:]
        for row in self.rows.typical():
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

    def numbers(self, column: Column, unit: str | None = None, *, in_db: bool = False) -> Reals:
        """One finite number for each of `rows`, in `unit`, which a bare heading is taken to mean.

        With no `unit`, the numbers are given as they are written. A level `in_db` may be -inf.
        """
        scale = 1.0 if unit is None else self._scale(column, unit)
        values, start = np.empty(len(self.rows)), 0
        for piece in self.rows.pieces:
            part, start = values[start : start + len(piece)], start + len(piece)
            with np.errstate(over="ignore"):
                part[:] = scale * self._plain_numbers(piece, column)
            for index in np.flatnonzero(~np.isfinite(part)):  # the slow way names the fault
                row = piece[int(index)]
                is_nothing = in_db and MINUS_INFINITY.fullmatch(row.cell(column.place))
                part[index] = -math.inf if is_nothing else self._number(row, column, scale)
        return values

    def holds_complex_numbers(self, column: Column) -> bool:
        return any(_complex_in(row.cell(column.place)) is not None for row in self.rows[:3])

    def complex_numbers(self, column: Column) -> Complexes:
        values = np.empty(len(self.rows), complex)
        for index, row in enumerate(self.rows):
            value = _complex_in(cell := row.cell(column.place))
            value = number_in(cell) if value is None else value
            if value is None or not cmath.isfinite(value):
                raise self._cell_fault(row, column, "is not a finite complex number")
            values[index] = value
        return values

    def holds_numbers(self, column: Column) -> bool:
        """In any row, and however badly written: `nan`, `#N/A` and `3 mV` count."""
        return any(_NUMBER_LIKE.fullmatch(row.cell(column.place)) for row in self.rows.typical())

    def _plain_numbers(self, piece: list[Row] | NumberBlock, column: Column) -> Reals | float:
        """NaN where a closer look is needed."""
        if isinstance(piece, NumberBlock):
            return piece.numbers(column.place)
        cells = [row.cell(column.place) for row in piece]
        if _PLAIN_NUMBERS.fullmatch("".join(cells)) and not self._has_commas:
            with suppress(ValueError):
                return np.array(cells, dtype=np.float64)
        return math.nan

    def _scale(self, column: Column, unit: str) -> float:
        wanted, given = UNITS[unit.lower()], UNITS.get(column.unit or unit.lower())
        if given is None or given.quantity != wanted.quantity:
            cause = f"{quoted(column.unit)} is no known unit of {wanted.quantity}, such as {unit}"
            raise self.fault(self.header.line, f"column {quoted(column.heading)}: {cause}")
        return given.size / wanted.size

    def _number(self, row: Row, column: Column, scale: float) -> float:
        cell = row.cell(column.place)
        if not cell:
            hint = " (is the file cut off?)" if row.line == self.rows[-1].line else ""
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
        return any("," in "".join(row.cells) for row in self.rows.typical())

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks in numbers that cannot be grouped thousands, or else the likeliest mark."""
        cells = [c for row in self.rows.typical() for c in row.cells if _NUMBER.fullmatch(c)]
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
            if unit in _NO_UNIT or number_in(row.cell(column.place)) is not None:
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
        raise InputError(f"{path}: no header row names the columns {names}{WHERE_LOOKED}")
    return table


def find_table(path: Path, text: str, find_header: HeaderFinder) -> Table | None:
    if head := find_head(path, text, find_header):
        rows = list(rows_of(path, text, head.separator, head.header.line))
        return Table(path, head.header, rows, head.separator)
    return None


class Head(NamedTuple):
    header: Row
    separator: str
    last_line: int  # of the rows that were looked at


def find_head(
    path: Path, text: str, find_header: HeaderFinder, telling_remarks: bool = False
) -> Head | None:
    """The separator is the one that Excel's first line names, or else the one giving a header."""
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    declared = _EXCEL_SEPARATOR.match(text)
    start = text[:_HEADER_WITHIN_CHARACTERS]
    for separator in declared[1] if declared else _SEPARATORS:
        rows = list(_first_rows(rows_of(path, start, separator, telling_remarks=telling_remarks)))
        if header := find_header(rows):
            return Head(header, separator, rows[-1].line)
    return None


def _first_rows(rows: Iterator[Row]) -> Iterator[Row]:
    run = 0
    for row in itertools.islice(rows, HEADER_WITHIN_ROWS):
        yield row
        run = run + 1 if all(not cell or _NUMBER.fullmatch(cell) for cell in row.cells) else 0
        if run == _NUMBER_ROWS_SEEN:
            return


def header_among(rows: Sequence[Row], *needed: Collection[str]) -> Row | None:
    """The last row to name all that is needed before numbers begin under the first name.

    Export details above a table may look like a header: `Time,12:04:33`.
    """
    header, key_place = None, 0
    for row in rows:
        if header and number_in(row.cell(key_place)) is not None:
            break
        names = [column_of(0, cell).name for cell in row.cells[:MAX_COLUMNS]]
        places = [[at for at, name in enumerate(names) if name in group] for group in needed]
        if all(places) and len(names) > 1:
            header, key_place = row, places[0][0]
    return header


def number_in(cell: str) -> float | None:
    """With a decimal point or a decimal comma. Words such as "nan" are not numbers."""
    cell = cell.replace(_MINUS, "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def _complex_in(cell: str) -> complex | None:
    """As Python, MATLAB and spreadsheets write one: `(0.1-0.2j)` or `0.1 - 0.2i`."""
    text = cell.strip("()").replace(" ", "").replace(",", ".").replace(_MINUS, "-").lower()
    if text.endswith(("i", "j")) and text[-2:-1].isdigit():
        with suppress(ValueError):
            return complex(text[:-1].replace("+-", "-") + "j")
    return None


def _holds_units(row: Row, columns: list[Column]) -> bool:
    # Rigol's row of units carries numbers under "Start" and "Increment".
    settings = [column.place for column in columns if column.name in ("start", "increment")]
    cells = [cell for place, cell in enumerate(row.cells) if place not in settings]
    if any(letter.isdigit() for cell in cells for letter in cell):
        return False
    units = {unit_of(cell) for cell in cells}  # all empty where dashes stand for none
    return units == {""} or not units.isdisjoint([*UNITS, "sequence"])
