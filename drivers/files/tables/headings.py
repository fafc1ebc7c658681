"""A column's name and unit, however its heading spells them."""

import math
import re
import unicodedata
from typing import NamedTuple


class Unit(NamedTuple):
    quantity: str
    size: float  # in s, V, m, Hz, degrees or ohm


_SPELLINGS: dict[str, dict[str, float]] = {
    "time": {
        "s sec secs second seconds": 1,
        "ms msec": 1e-3,
        "us usec": 1e-6,
        "ns nsec": 1e-9,
        "ps psec": 1e-12,
    },
    "voltage": {"v volt volts": 1, "mv": 1e-3, "uv": 1e-6},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "in inch": 0.0254},
    "frequency": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    "angle": {"deg degree degrees": 1, "rad radian radians": 180 / math.pi},
    "level": {"db": 1},
    "impedance": {"ohm ohms": 1, "kohm": 1e3},
}
UNITS = {
    spelling: Unit(quantity, size)
    for quantity, sizes in _SPELLINGS.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
# PicoScope in Russian writes its units in Cyrillic; "mk" is micro.
_LATIN = str.maketrans("\u043c\u043d\u043f\u0441\u0432\u043a", "mnpsvk")
_MAX_HEADING_CHARACTERS = 200
_BRACKETED = re.compile(r"(.*)[(\[]([^()\[\]]*)[)\]]")


class Column(NamedTuple):
    place: int  # counted from 0
    heading: str  # as written
    name: str  # lower-case words joined by "_", without the unit
    unit: str  # lower case; empty if none is given

    @property
    def quantity(self) -> str:
        """What its unit measures; empty if the unit is missing or unknown."""
        return quantity_of(self.unit)


def quantity_of(unit: str) -> str:
    return UNITS[unit].quantity if unit in UNITS else ""


def column_of(place: int, heading: str) -> Column:
    """`Time (ns)`, `time_ns`, `TIME [ns]`, `time/ns` and `Time in ns` are all the same."""
    text, unit = heading[:_MAX_HEADING_CHARACTERS], ""
    if bracketed := _BRACKETED.fullmatch(text):
        text, unit = bracketed[1], unit_of(bracketed[2])
    words = words_of(text)
    if not unit and len(words) > 1 and words[-1] in UNITS:
        unit = words.pop()
        if len(words) > 1 and words[-1] == "in":
            words.pop()
    return Column(place, heading, "_".join(words), unit)


def unit_of(text: str) -> str:
    unit = "_".join(words_of(text))
    latin = unit.translate(_LATIN).replace("mk", "u")
    return latin if latin in UNITS else unit


def words_of(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", text).casefold()
    plain = plain.replace("\N{GREEK SMALL LETTER MU}", "u").replace("\N{DEGREE SIGN}", " deg ")
    plain = plain.replace("\N{GREEK SMALL LETTER OMEGA}", "ohm")
    # A lost letter stays in its word, or an unreadable "us" would pass for "s".
    return re.findall(r"(?:[^\W_]|[?\ufffd])+", plain)
