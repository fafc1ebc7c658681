"""What a list's headings say about which column holds the tags."""

import re
from collections.abc import Iterator

from drivers.files.tables.headings import Column
from drivers.files.tables.table import Table
from drivers.files.text import quoted

_NUMBERED = "_?(?:id|no|nr|num|number|nummer|code|ref|reference|label)?"
_LOAD = re.compile(
    r"(?:\w+_)?(?:lpn?|licen[cs]e_?plate|sscc_?(?:18)?|nve|hu|handling_?unit|pallet|palette"
    rf"|paletten(?=_?n)|skid|package|container|tote|cage|load){_NUMBERED}"
)
_SERIAL = re.compile(rf"(?:\w+_)?(?:serials?|serien|sn|s_n|lot){_NUMBERED}s?")
_GOODS = re.compile(rf"(?:\w+_)?(?:sku|carton|box|crate){_NUMBERED}")
_IDENTIFIER = re.compile(r"(?:\w+_)?(?:u?ids?|code)")
_MEASURE = re.compile(r"(?:^|_)(?:per_|qty|quantity|menge|weight|gewicht|kg|lbs?|price|date|year)")
_MAY_BE_TAG = re.compile(
    r"\w*(?:tags?|rfid|barcode|transponder|label)_?(?:id|uid|no|nr|num|number|code)?"
)
_MAY_BE_BARE_ID = re.compile(r"(?:asset|item|chip)_?(?:id|no|nr|number)|uid")
_ORDER = re.compile(
    r"(?:(?:sales|purchase|customer|work)_?)?"
    rf"(?:order|po|so|invoice|auftrag|bestell(?:ung)?|lieferschein|commande|pedido)s?{_NUMBERED}s?"
    r"|(?:delivery(?:_note)?|shipment|document)_?(?:id|no|nr|number)s?"
)
_COUNT = re.compile(r"quantities|count|amount|pcs|pieces|units|anzahl|stück(?:zahl)?|\w+menge")
_CALENDAR = re.compile(r"monat|jahr|(?:kalender)?woche|kw|wochentag")
_GERMAN = re.compile(
    r"[äöü]|(?:ung|nummer|nr|menge|gewicht|datum|zeit)$"
    r"|^(?:anzahl|artikel|auftrag|kunde|lager|liefer|palette|schicht|ware)"
)
_LAST_DAY = 31
_WHOLE_NUMBER = re.compile(
    r"""['="]*(\d{1,20})(?:"|[.,]00?)?(?:[\s;|].*|,\s.*|,\d{4}.*)?""", re.DOTALL
)
_ROW_NUMBERS_START_BELOW = 10_000
_MAX_MEAN_ROW_NUMBER_STEP = 10
_MIN_TAG_LIKE = 1000


def names_loads(column: Column) -> bool:
    """Such as `LPN`, `SSCC` and `Pallet no.`, but not `Cartons per pallet`."""
    return bool(_LOAD.fullmatch(column.name)) and not _MEASURE.search(column.name)


def names_other_numbers(column: Column) -> bool:
    """Such as `Order no.` and `Quantity`."""
    name = column.name
    return bool(_ORDER.fullmatch(name) or _COUNT.fullmatch(name) or _MEASURE.search(name))


def doubt_about(table: Table, usual: Column) -> str | None:
    """Why `usual` may hold no tags, even if no other column can."""
    heading = quoted(usual.heading)
    if _may_be_days(table, usual):
        days = list(_numbers(table, usual))
        if len(set(days)) < len(days) or any(_CALENDAR.fullmatch(c.name) for c in table.columns):
            return f"{heading} could be German for the day"
    orders = [column for column in table.columns if _ORDER.fullmatch(column.name)]
    if usual.name == "id" and orders and any(row.cell(orders[0].place) for row in table.rows):
        lowest, highest = (end(_numbers(table, usual), default=0) for end in (min, max))
        if 0 < highest < _ROW_NUMBERS_START_BELOW or _could_be_consecutive(table, lowest, highest):
            return f"{heading} beside {quoted(orders[0].heading)} could be a row number"
    return None


def rivals_of(table: Table, usual: Column, id_count: int, loads_are_rivals: bool) -> list[Column]:
    """Other columns that may hold the tags. If there is one, the user must choose.

    A column headed just `ID` has the most rivals, since databases give that heading to their row
    numbers. The same goes for a `Tag` column that may be German for "day".
    """
    is_bare = usual.name == "id" or _may_be_days(table, usual)
    lowest, highest = (end(_numbers(table, usual), default=0) for end in (min, max))
    could_be_consecutive = _could_be_consecutive(table, lowest, highest)
    may_count_rows = lowest < _ROW_NUMBERS_START_BELOW or could_be_consecutive

    def is_rival(column: Column) -> bool:
        name = column.name
        if _MAY_BE_TAG.fullmatch(name) or (is_bare and _MAY_BE_BARE_ID.fullmatch(name)):
            return any(re.match(r"""['="]*\d""", row.cell(column.place)) for row in table.rows)
        if not is_bare or _MEASURE.search(name) or column.quantity:
            return False
        filled = sum(bool(row.cell(column.place)) for row in table.rows)
        if names_loads(column) and filled and (may_count_rows or loads_are_rivals):
            return True
        if _SERIAL.fullmatch(name) and filled and may_count_rows:
            return True
        possible = [number for number in _numbers(table, column) if number < id_count]
        if names_loads(column) or _SERIAL.fullmatch(name) or _GOODS.fullmatch(name):
            return bool(possible)
        if (
            _IDENTIFIER.fullmatch(name)
            and could_be_consecutive
            and len(set(possible)) == filled > 1
        ):
            return True
        # Under a heading in any language, numbers that are long and differ may be the tags.
        # A pallet may have a row for each article on it.
        tag_like = [number for number in possible if number >= _MIN_TAG_LIKE]
        differ = len(set(tag_like)) > 1 or filled == 1
        return may_count_rows and differ and 2 * len(tag_like) > filled

    return [column for column in table.columns if column != usual and is_rival(column)]


def _could_be_consecutive(table: Table, lowest: int, highest: int) -> bool:
    return 0 < highest - lowest < _MAX_MEAN_ROW_NUMBER_STEP * len(table.rows)


def _may_be_days(table: Table, column: Column) -> bool:
    names = (other.name for other in table.columns)
    return (
        column.name == "tag"
        and any(_GERMAN.search(name) or _CALENDAR.fullmatch(name) for name in names)
        and 0 < max(_numbers(table, column), default=0) <= _LAST_DAY
    )


def _numbers(table: Table, column: Column) -> Iterator[int]:
    found = (_WHOLE_NUMBER.fullmatch(row.cell(column.place)) for row in table.rows)
    return (int(number[1]) for number in found if number)
