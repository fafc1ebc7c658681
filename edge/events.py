"""The events that a door publishes. event.schema.json beside this file is their contract."""

import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from edge.clock import Stamp

SCHEMA_VERSION = 1
EventType = Literal["read", "no_read", "overflow"]
Direction = Literal["in", "out"]


@dataclass(frozen=True)
class Event:
    """The outbox adds `seq`. `companions` are other feeds' payloads for it, by topic."""

    payload: dict[str, Any]
    companions: Mapping[str, Mapping[str, object]] = field(default_factory=dict)


@dataclass(frozen=True)
class Envelope:
    reader: str
    family: str

    def payload(self, kind: EventType, stamp: Stamp, **fields: object) -> dict[str, Any]:
        return {
            "schema": SCHEMA_VERSION,
            "type": kind,
            "event_id": str(uuid.uuid4()),
            "passage_id": str(uuid.uuid4()),  # for an event that shares it with no other
            "seq": None,
            "reader": self.reader,
            **asdict(stamp),
            "family": self.family,
            "id": None,
            "direction": None,
            "quality": None,
            **fields,
        }
