"""Requests on the `commands` topic, each answered on `replies`."""

import json
import math
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from typing import Annotated, Literal, TypeVar

from pydantic import AwareDatetime, Field

from drivers.files.text import quoted
from dsp.errors import InputError
from dsp.settings import Settings
from edge.clock import clock_is_plausible
from edge.config.sections import LightName
from edge.door.acquisition import Acquisition
from edge.door.lights import Lights
from edge.door.signals import Pause, ReadNow
from edge.events import Direction
from edge.json_input import parse_json
from edge.mqtt.replay import Replays
from edge.mqtt.session import Received
from edge.outbox.history import Seq
from edge.shipments.desk import Shipments
from edge.shipments.load_names import find_loads
from edge.status import Status

_MAX_BYTES = 4096
_MAX_SHIPMENT_BYTES = 512 * 1024  # 10,000 of the longest IDs, however they are indented
_MAX_ID_CHARACTERS = 128
_REMEMBERED = 256
_LIGHT_S = 10.0
_TOO_LONG = (
    f"a command may have at most {_MAX_BYTES} bytes, and open_shipment {_MAX_SHIPMENT_BYTES}"
)
_T = TypeVar("_T")


class _Request(Settings):
    id: Annotated[str, Field(min_length=1, max_length=_MAX_ID_CHARACTERS)]
    expires: AwareDatetime
    command: Literal[
        "read",
        "pause",
        "resume",
        "light",
        "status",
        "replay",
        "open_shipment",
        "close_shipment",
        "set_aside",
    ]
    light: LightName | None = None
    on: bool = True
    seconds: float | None = Field(None, ge=0, le=86400)
    seq: Seq | None = None
    after: Seq | None = None
    until: Seq | None = None
    limit: int | None = Field(None, ge=1)
    shipment: str | None = None
    ids: list[object] | None = None
    loads: list[str] | None = None
    item_column: str | None = None
    direction: Direction | None = None


class Commands:
    def __init__(
        self,
        topic: str,
        acquisition: Acquisition,
        lights: Lights,
        status: Status,
        replays: Replays | None = None,
        shipments: Shipments | None = None,
        set_aside: Callable[[int | None, str | None], None] | None = None,
    ) -> None:
        self._replies_topic = f"{topic}/replies"
        self._acquisition = acquisition
        self._lights = lights
        self._status = status
        self._replays = replays
        self._shipments = shipments
        self._set_aside = set_aside
        self._obeyed: dict[str, Mapping[str, object]] = {}  # each one's answer, the oldest first

    def respond(self, message: Received) -> list[tuple[str, str, bool]]:
        if not message.payload:  # someone is clearing a retained command
            return []
        request_id = None
        try:
            fields = _parsed(message.payload)
            if isinstance(given := fields.get("id"), str):
                request_id = given[:_MAX_ID_CHARACTERS]
            if message.retained:
                raise InputError("a retained command would run again on every connect")
            reply = {"ok": True, **self._obey_once(_Request.checked(fields))}
        except InputError as error:
            reply = {"ok": False, "error": str(error)}
        return [(self._replies_topic, json.dumps({"id": request_id, **reply}), False)]

    def _obey_once(self, request: _Request) -> Mapping[str, object]:
        """QoS 1 may deliver a request twice."""
        if request.expires <= datetime.now(UTC):
            raise InputError("the command has expired")
        if request.command == "status":
            return {"status": self._status.snapshot()}
        if not clock_is_plausible():
            raise InputError("the door's clock is not set, so it cannot judge the expiry")
        if request.id not in self._obeyed:
            self._obeyed[request.id] = self._obey(request)
            if len(self._obeyed) > _REMEMBERED:
                del self._obeyed[next(iter(self._obeyed))]
        return self._obeyed[request.id]

    def _obey(self, request: _Request) -> Mapping[str, object]:
        """Gives the reply's own fields."""
        match request.command:
            case "light":
                seconds = _LIGHT_S if request.seconds is None else request.seconds
                self._lights.override(request.light, request.on, seconds)
            case "read" if self._status.paused:
                raise InputError("the reader is paused")
            case "read":
                self._acquisition.signal(ReadNow(request.id))
            case "pause" | "resume":
                seconds = math.inf if request.seconds is None else request.seconds
                self._acquisition.signal(Pause(request.command == "pause", seconds))
                if self._shipments:  # a short pause may be over before the read loop next looks
                    self._shipments.check_watching()
            case "replay" if self._replays:
                after = _given(request.after, "after")
                return self._replays.request(after, request.until, request.limit)
            case "open_shipment" if self._shipments:
                return _open_shipment(self._shipments, request)
            case "close_shipment" if self._shipments:
                return self._shipments.close(_given(request.shipment, "shipment"))
            case "set_aside" if self._set_aside:
                self._set_aside(request.seq, request.shipment)
            case command:
                raise InputError(f"this door cannot {command}")
        return {}


def _open_shipment(shipments: Shipments, request: _Request) -> Mapping[str, object]:
    name = _given(request.shipment, "shipment")
    if request.loads is None and request.item_column is None:
        expected = dict.fromkeys(map(_tag_id, _given(request.ids, "ids")))
        return shipments.open(name, expected, request.direction)
    if request.ids is not None:
        raise InputError("ids: leave it out, and give the loads' names in loads")
    named, column = find_loads(shipments.items, _given(request.loads, "loads"), request.item_column)
    return shipments.open(name, named, request.direction, column)


def _given(value: _T | None, key: str) -> _T:
    if value is None:
        raise InputError(f"{key}: must be given")
    return value


def _tag_id(given: object) -> int:
    """A float is refused, since it may have been rounded."""
    if not re.fullmatch("[0-9]{1,20}", text := str(given)):
        raise InputError(f"ids: {quoted(text)} is no ID: it should be a string of decimal digits")
    return int(text)


def _parsed(payload: bytes) -> dict[str, object]:
    if len(payload) > (_MAX_SHIPMENT_BYTES if b'"open_shipment"' in payload else _MAX_BYTES):
        raise InputError(_TOO_LONG)
    try:
        fields = parse_json(payload)
    except InputError as error:
        raise InputError(f"a command must be a JSON object, but {error}") from None
    if not isinstance(fields, dict):
        raise InputError("a command must be a JSON object")
    if len(payload) > _MAX_BYTES and fields.get("command") != "open_shipment":
        raise InputError(_TOO_LONG)
    return fields
