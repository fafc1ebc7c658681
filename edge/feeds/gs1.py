"""The syntax of GS1 identifiers, as EPC URIs and as Digital Links. EPCIS's schema checks none.

Lengths are those of the EPC Tag Data Standard and the GS1 General Specifications.
"""

import re
from typing import NamedTuple
from urllib.parse import urlsplit

_EPC = "urn:epc:id:"
_CLASS_LEVEL = "it names a class of things, where one thing is needed: add a serial number"


class _Scheme(NamedTuple):
    parts: int
    key_digits: int | None  # in the company prefix and the reference after it, together


_SCHEMES = {
    "sscc": _Scheme(2, 17),
    "sgtin": _Scheme(3, 13),
    "sgln": _Scheme(3, 12),
    "grai": _Scheme(3, 12),
    "gdti": _Scheme(3, 12),
    "sgcn": _Scheme(3, 12),
    "gsrn": _Scheme(2, 17),
    "gsrnp": _Scheme(2, 17),
    "gsin": _Scheme(2, 16),
    "pgln": _Scheme(2, 12),
    "giai": _Scheme(2, None),
    "ginc": _Scheme(2, None),
}
# By application identifier: its name, the digits up to the check digit, and what may follow them.
_LINK_KEYS = {
    "00": ("an SSCC", 18, ""),
    "01": ("a GTIN", 14, ""),
    "414": ("a GLN", 13, ""),
    "8003": ("a GRAI", 14, ".{0,48}"),
}
_LINK = re.compile(rf"/({'|'.join(_LINK_KEYS)})/(\d[^/]*)((?:/\d+/[^/]+)*)/?$")


def with_id(template: str, tag_id: str) -> str:
    """Fills in `{id}`. In an EPC's reference it is padded with zeros to the key's fixed length."""
    scheme, parts = _epc_parts(template)
    if scheme and scheme.key_digits and len(parts) > 1 and parts[1].count("{id}") == 1:
        others = len(parts[0]) + len(parts[1]) - len("{id}")
        template = template.replace("{id}", tag_id.zfill(scheme.key_digits - others), 1)
    return template.replace("{id}", tag_id)


def gs1_fault(uri: str) -> str | None:
    """Why this cannot name one item or place. None too for a URI that is not of a GS1 kind."""
    if uri.startswith(("urn:epc:class:", "urn:epc:idpat:")):
        return _CLASS_LEVEL
    if uri.startswith(("urn:epc:tag:", "urn:epc:raw:")):
        return f"EPCIS wants the form that starts with {_EPC}"
    if uri.startswith(("http://", "https://")):
        return _link_fault(urlsplit(uri).path)
    scheme, parts = _epc_parts(uri)
    return _epc_fault(scheme, parts) if scheme else None


def _epc_parts(uri: str) -> tuple[_Scheme | None, list[str]]:
    name, _, body = uri.removeprefix(_EPC).partition(":")
    scheme = _SCHEMES.get(name) if uri.startswith(_EPC) else None
    return scheme, body.split(".", scheme.parts - 1) if scheme else []


def _epc_fault(scheme: _Scheme, parts: list[str]) -> str | None:
    if len(parts) != scheme.parts or not parts[-1]:
        return f"it should have {scheme.parts} parts, with dots between them"
    if not re.fullmatch(r"[0-9]{6,12}", parts[0]):
        return "its company prefix should have 6 to 12 digits"
    key = parts[0] + parts[1]
    if scheme.key_digits and not (key.isdigit() and len(key) == scheme.key_digits):
        return f"its company prefix and reference should have {scheme.key_digits} digits together"
    return None


def _link_fault(path: str) -> str | None:
    if not (link := _LINK.search(path)):
        return None
    identifier, value, qualifiers = link.groups()
    name, digits, serial = _LINK_KEYS[identifier]
    if not re.fullmatch(f"[0-9]{{{digits}}}{serial}", value):
        return f"{name} should have {digits} digits"
    # From the check digit leftwards the weights are 1, 3, 1, 3, ...
    weighted = (int(digit) * (1 + 2 * (n % 2)) for n, digit in enumerate(value[digits - 1 :: -1]))
    if sum(weighted) % 10:
        return "its check digit is wrong"
    lacks_serial = {"01": not re.search("/(21|235)/", qualifiers), "8003": len(value) == digits}
    return _CLASS_LEVEL if lacks_serial.get(identifier) else None
