"""SCPI headers, in which each word may be given in full or as its capitals, in either case."""

import re
from collections.abc import Iterable


def spelled_out(given: str, known: Iterable[str]) -> str | None:
    """The known header or keyword, such as `WAVeform:DATA?`, that `given` stands for."""
    for name in known:
        pattern = re.sub("[a-z]+", r"(?:\g<0>)?", re.escape(name))
        if re.fullmatch(f":?{pattern}", given, re.IGNORECASE):
            return name
    return None


def short_form(name: str) -> str:
    return re.sub("[a-z]", "", name)
