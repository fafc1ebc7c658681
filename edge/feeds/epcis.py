"""A read as a GS1 EPCIS 2.0 ObjectEvent."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any
from urllib.parse import quote

from edge.config.sections import EpcisSection
from edge.feeds.gs1 import with_id

EPCIS_TOPIC = "epcis"
_CONTEXT = "https://ref.gs1.org/standards/epcis/2.0.0/epcis-context.jsonld"
_OWN_CONTEXT = {"echodock": "urn:echodock:epcis:"}
_CLOCK_MARK = "echodock:clockSynced"
_USUAL_SHIPMENT_URI = "urn:echodock:shipment:{shipment}"


def object_event(
    settings: EpcisSection, read: dict[str, Any], uri: str | None
) -> dict[str, object]:
    """`uri` is the item list's name for the tag, if it has one."""
    steps = {"in": settings.biz_step_in, "out": settings.biz_step_out}
    event: dict[str, object] = {
        "type": "ObjectEvent",
        "action": "OBSERVE",
        "eventID": f"urn:uuid:{read['event_id']}",
        **_times(read["time"]),
        "epcList": [uri or with_id(str(settings.item_uri), read["id"])],
        "readPoint": {"id": settings.read_point},
    }
    if step := steps.get(read["direction"], settings.biz_step_unknown):
        event["bizStep"] = step
    if shipment := read.get("shipment"):
        template = settings.shipment_uri or _USUAL_SHIPMENT_URI
        transaction = template.replace("{shipment}", quote(shipment, safe=""))
        event["bizTransactionList"] = [{"bizTransaction": transaction}]
    if read.get("expected") is False:
        event["echodock:expected"] = False
    if read.get("clock_synced") is False:
        event[_CLOCK_MARK] = False
    return _with_context(event)


def redated(event: Mapping[str, object], time: str) -> dict[str, object]:
    """With the time that it truly had, now that the clock is set."""
    kept = {key: value for key, value in event.items() if key not in ("@context", _CLOCK_MARK)}
    return _with_context({**kept, **_times(time)})


def _with_context(event: Mapping[str, object]) -> dict[str, object]:
    is_extended = any(key.startswith("echodock:") for key in event)
    return {"@context": [_CONTEXT, _OWN_CONTEXT] if is_extended else [_CONTEXT], **event}


def _times(time: str) -> dict[str, str]:
    """The offset is that of the door's own time zone, as EPCIS wants."""
    offset = datetime.fromisoformat(time).astimezone().strftime("%z")
    return {"eventTime": time, "eventTimeZoneOffset": f"{offset[:3]}:{offset[3:5]}"}
