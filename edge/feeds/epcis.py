"""A read as a GS1 EPCIS 2.0 ObjectEvent."""

from datetime import datetime
from typing import Any

from edge.config.sections import EpcisSection

EPCIS_TOPIC = "epcis"
_CONTEXT = "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"


def object_event(
    settings: EpcisSection, read: dict[str, Any], uri: str | None
) -> dict[str, object]:
    """`uri` is the item list's name for the tag, if it has one."""
    steps = {"in": settings.biz_step_in, "out": settings.biz_step_out}
    step = steps.get(read["direction"], settings.biz_step_unknown)
    return {
        "@context": [_CONTEXT],
        "type": "ObjectEvent",
        "action": "OBSERVE",
        "eventID": f"urn:uuid:{read['event_id']}",
        "eventTime": read["time"],
        "eventTimeZoneOffset": _utc_offset(read["time"]),
        "epcList": [uri or str(settings.item_uri).replace("{id}", read["id"])],
        "readPoint": {"id": settings.read_point},
        **({"bizStep": step} if step else {}),
    }


def _utc_offset(time: str) -> str:
    """That of the door's own time zone, as EPCIS wants."""
    offset = datetime.fromisoformat(time).astimezone().strftime("%z")
    return f"{offset[:3]}:{offset[3:5]}"
