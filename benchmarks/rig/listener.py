"""A plain paho subscriber that keeps everything, resends included."""

import json
import ssl
import threading
import time
import uuid
from typing import Any, NamedTuple

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion


class HeardMessage(NamedTuple):
    topic: str
    payload: Any
    retained: bool
    at_s: float


class Listener:
    def __init__(
        self, port: int, account: tuple[str, str] | None = None, tls: ssl.SSLContext | None = None
    ) -> None:
        self.heard: list[HeardMessage] = []
        self.events: list[dict[str, Any]] = []
        self.status: dict[str, Any] = {}  # the latest, of any door
        subscribed = threading.Event()
        # A lasting session, so that a broker with persistence keeps events while we reconnect.
        self.client = client = paho.Client(
            CallbackAPIVersion.VERSION2, uuid.uuid4().hex, clean_session=False
        )
        client.on_connect = self._subscribe
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = self._keep
        if account:
            client.username_pw_set(*account)
        if tls:
            client.tls_set_context(tls)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        if not subscribed.wait(60):
            raise TimeoutError("the broker does not take the subscription")

    def payloads(self, topic_end: str) -> list[Any]:
        return [heard.payload for heard in self.heard if heard.topic.endswith(topic_end)]

    @property
    def ids(self) -> list[int]:
        """Of every read that arrived."""
        return [int(event["id"]) for event in self.events if event["type"] == "read"]

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def _subscribe(self, *_: Any) -> None:
        self.client.subscribe("#", qos=1)

    def _keep(self, _client: Any, _data: Any, message: paho.MQTTMessage) -> None:
        at_s = time.monotonic()
        try:
            payload = json.loads(message.payload)
        except (ValueError, RecursionError):
            payload = message.payload
        self.heard.append(HeardMessage(message.topic, payload, bool(message.retain), at_s))
        if "/events/" in message.topic:
            self.events.append(payload)
        elif message.topic.startswith("echodock/") and message.topic.endswith("/status"):
            self.status = payload
