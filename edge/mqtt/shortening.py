"""Shorter forms of our messages, for a broker that takes only small packets.

They are ASCII, as `json.dumps` writes, so a length in characters is one in bytes.
"""

import json
from typing import Any

from edge.status import OK

_TEXTS_FOR_PEOPLE = ("detail", "name")
_CORE_OF_STATUS = ("state", "reader", "instrument", "broker", "backlog")


def _compact(fields: dict[str, Any]) -> str:
    return json.dumps(fields, separators=(",", ":"))


def _truncate(fields: dict[str, Any], name: str, room_bytes: int) -> None:
    text = fields.get(name)
    while isinstance(text, str) and len(text) > 3 and len(_compact(fields)) > room_bytes:
        text = text[: len(text) * 7 // 8 - 1]
        fields[name] = f"{text}..."


def short_event(payload: str, room_bytes: int) -> str:
    """No field goes, and only text for people is cut. It may still be too long."""
    if len(payload) <= room_bytes:
        return payload
    event = json.loads(payload)
    for name in _TEXTS_FOR_PEOPLE:
        _truncate(event, name, room_bytes)
    return _compact(event)


def short_status(payload: str, room_bytes: int) -> str:
    """Leaves out the longest fields first, and what is wrong last."""
    if len(payload) <= room_bytes:
        return payload
    status = json.loads(payload)

    def worth(name: str) -> tuple[bool, int]:
        is_news = isinstance(status[name], str) and status[name] not in (OK, "")
        return is_news, -len(json.dumps({name: status[name]}))

    for name in sorted(status.keys() - _CORE_OF_STATUS, key=worth):
        if len(_compact(status)) > room_bytes:
            del status[name]
    for name in ("broker", "instrument"):
        _truncate(status, name, room_bytes)
    return _compact(status)
