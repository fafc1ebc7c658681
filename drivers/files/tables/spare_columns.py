"""Columns that a reader does not use. Each is known to be harmless, or the file is refused."""

import re
from collections.abc import Collection

import numpy as np

from drivers.files.tables.headings import Column, words_of
from drivers.files.tables.table import Table
from drivers.files.text import quoted
from dsp.errors import InputError

_ABOUT_THE_RECORD = re.compile(
    r"(?:\w+_)?(?:remarks?|comments?|notes?|date|timestamp|temp|temperature|humidity)(?:_\w+)?"
)
_COUNTER = re.compile(
    r"|(?:(?:sample|point|row|line|record)s?_?)?(?:index|idx|n|no|nr|num|number|count|id)"
    r"|samples?|points?|pnt|row|counter|seq|sequence|unnamed_0"
)


def is_harmless(table: Table, column: Column) -> bool:
    """It is empty, holds words, tells of the circumstances, or counts the rows."""
    return (
        tells_circumstances(column) or not table.holds_numbers(column) or is_counter(table, column)
    )


def tells_circumstances(column: Column) -> bool:
    return bool(_ABOUT_THE_RECORD.fullmatch(column.name)) and column.quantity != "voltage"


def is_counter(table: Table, column: Column) -> bool:
    """Whole numbers that rise by one, or that just rise if the heading says that they count."""
    if column.quantity:
        return False
    try:
        values = table.numbers(column)
    except InputError:
        return False
    if (values != np.rint(values)).any():
        return False
    if _COUNTER.fullmatch(column.name):
        return values.size < 2 or bool(np.mean(np.diff(values) != 0) > 0.9)
    return values.size > 2 and bool(np.mean(np.diff(values) == 1) > 0.9)


def is_constant(table: Table, column: Column) -> bool:
    try:
        return not np.ptp(table.numbers(column))
    except InputError:
        return False


def require_harmless(
    table: Table, column: Column, known_words: Collection[str], known: str
) -> None:
    """`known_words` mark what is of no use to this reader; `known` says what it would take."""
    if not (set(words_of(column.heading)) & set(known_words) or is_harmless(table, column)):
        raise unknown_column(table, column, f"is not {known}")


def unknown_column(table: Table, column: Column, why: str) -> InputError:
    which = quoted(column.heading) if column.heading else f"{column.place + 1}, with no heading,"
    return table.fault(table.header.line, f"column {which} {why}: rename it, or delete it")
