"""The IDs in one cell of a list. A cell that a spreadsheet may have changed is refused."""

import re

from drivers.files.text import quoted
from dsp.errors import InputError
from edge.feeds.tag_ids import require_possible

# An ID may be marked as text ('7 or ="7"), be padded with zeros, or come from a column of floats
# (7.0). 7.000 is refused, since it may mean seven thousand.
_ID = re.compile(r"""(?:'|="|)(\d{1,20})(?:"|[.,]00?|)""")
_INVISIBLE = "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"  # they come with text that is pasted
_BETWEEN_IDS = re.compile(r"[\n\v;|]|,\s")
# These separators count only between numbers of four digits or more. Beside a shorter number they
# may group digits, mark decimals or give a position, as in 482113 / 2.
_LONG_IDS = re.compile(r"\d{4,20}(?:(?:,| / |\s+)(?!0+\b)\d{4,20})+")
_MANGLED = {
    r"[\d.,]+e[+-]?\d+": "a spreadsheet has rounded it",
    r"\d{1,3}([.,'\u2019\s]\d{3})+([.,]\d+)?": "its digits seem to be grouped",
    r"\d+[-/.]\w+[-/.]\d+.*|\d+-[a-z]{3}|[a-z]{3}-\d+": "a spreadsheet has made a date of it",
}


def ids_in(cell: str, id_count: int) -> list[int]:
    parts = [part.strip() for part in _BETWEEN_IDS.split(cell) if part.strip()] or [cell]
    texts = [
        text
        for part in parts
        for text in (re.findall(r"\d+", part) if _LONG_IDS.fullmatch(part) else [part])
    ]
    return [require_possible(id_in(text), id_count) for text in texts]


def id_in(text: str) -> int:
    """The digits may be of any script, such as the full-width ones of East Asian keyboards."""
    if digits := _ID.fullmatch(text.strip(_INVISIBLE)):
        return int(digits[1])
    if not text:
        raise InputError("this row has no ID")
    for pattern, cause in _MANGLED.items():
        if re.fullmatch(pattern, text[:50], re.IGNORECASE):
            cure = "format the column as text, and enter the digits again"
            raise InputError(f"{quoted(text)} is no ID, since {cause}: {cure}")
    raise InputError(f"{quoted(text)} is no ID: it should be a whole number, in decimal digits")
