"""Requests on the `commands` topic, each answered on `replies`."""

import json
import math
from collections import deque
from datetime import UTC, datetime
from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from dsp.errors import InputError
from dsp.settings import Settings
from edge.clock import clock_is_plausible
from edge.config.sections import LightName
from edge.door.acquisition import Acquisition
from edge.door.lights import Lights
from edge.door.signals import Pause, ReadNow
from edge.mqtt.session import Received
from edge.status import Status

_MOST_BYTES = 4096
_MOST_ID_CHARACTERS = 128
_REMEMBERED = 256
_LIGHT_S = 10.0


class _Request(Settings):
    id: Annotated[str, Field(min_length=1, max_length=_MOST_ID_CHARACTERS)]
    expires: AwareDatetime
    command: Literal["read", "pause", "resume", "light", "status"]
    light: LightName | None = None
    on: bool = True
    seconds: float | None = Field(None, ge=0, le=86400)


class Commands:
    def __init__(
        self, topic: str, acquisition: Acquisition, lights: Lights, status: Status
    ) -> None:
        self._replies_topic = f"{topic}/replies"
        self._acquisition = acquisition
        self._lights = lights
        self._status = status
        self._obeyed: deque[str] = deque(maxlen=_REMEMBERED)

    def respond(self, message: Received) -> list[tuple[str, str, bool]]:
        if not message.payload:  # someone is clearing a retained command
            return []
        request_id = None
        try:
            fields = _parsed(message.payload)
            if isinstance(given := fields.get("id"), str):
                request_id = given[:_MOST_ID_CHARACTERS]
            if message.retained:
                raise InputError("a retained command would run again on every connect")
            reply = self._obey_once(_Request.checked(fields))
        except InputError as error:
            reply = {"ok": False, "error": str(error)}
        return [(self._replies_topic, json.dumps({"id": request_id, **reply}), False)]

    def _obey_once(self, request: _Request) -> dict[str, object]:
        """QoS 1 may deliver a request twice."""
        if request.expires <= datetime.now(UTC):
            raise InputError("the command has expired")
        if request.command == "status":
            return {"ok": True, "status": self._status.snapshot()}
        if not clock_is_plausible():
            raise InputError(
                "the door's clock is not set, so it cannot tell whether this has expired"
            )
        if request.id not in self._obeyed:
            self._obey(request)
            self._obeyed.append(request.id)
        return {"ok": True}

    def _obey(self, request: _Request) -> None:
        if request.command == "light":
            seconds = _LIGHT_S if request.seconds is None else request.seconds
            self._lights.override(request.light, request.on, seconds)
        elif request.command == "read":
            if self._status.paused:
                raise InputError("the reader is paused")
            self._acquisition.signal(ReadNow(request.id))
        else:
            seconds = math.inf if request.seconds is None else request.seconds
            self._acquisition.signal(Pause(request.command == "pause", seconds))


def _parsed(payload: bytes) -> dict[str, object]:
    if len(payload) > _MOST_BYTES:
        raise InputError(f"a command may have at most {_MOST_BYTES} bytes")
    try:
        fields = json.loads(payload)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError("a command must be a JSON object")
    return fields
