"""One connection to a broker. It never reconnects: a new session starts from a clean slate.

paho's callbacks only pass things on, so they can neither raise nor deadlock.
"""

import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from dsp.errors import EchodockError

ANSWER_S = 3.0
_MOST_IN_FLIGHT = 20


class BrokerError(EchodockError):
    """The broker cannot be reached, or will not have us."""


class NoAnswerError(BrokerError):
    """How some brokers treat a version that they do not know."""


class WrongVersionError(BrokerError):
    """The broker says that it does not speak this version of MQTT."""


@dataclass(frozen=True)
class Acknowledged:
    mid: int
    refusal: str | None  # MQTT 3.1.1 has no way to refuse


@dataclass(frozen=True)
class Received:
    topic: str
    payload: bytes
    retained: bool


@dataclass(frozen=True)
class Lost:
    cause: str


News = Acknowledged | Received | Lost


class Session:
    def __init__(self, client: paho.Client, protocol: str, tell: Callable[[News], None]) -> None:
        self.protocol = protocol
        self.most_in_flight = _MOST_IN_FLIGHT
        self._client = client
        self._tell = tell
        self._answered = threading.Event()
        self._answer: ReasonCode | None = None
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = lambda _client, _data, mid, code, _properties: tell(
            Acknowledged(mid, str(code) if code.is_failure else None)
        )
        client.on_message = lambda _client, _data, message: tell(
            Received(message.topic, bytes(message.payload), bool(message.retain))
        )

    def start(self, host: str, port: int, keepalive_s: int) -> None:
        try:
            self._client.connect(host, port, keepalive_s)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BrokerError(f"cannot reach {host}:{port}: {cause}") from None
        if isinstance(channel := self._client.socket(), socket.socket):
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        self._answered.wait(ANSWER_S)
        answer = self._answer
        if answer is not None and not answer.is_failure:
            return
        self.close()
        if answer is None:
            raise NoAnswerError(f"{host}:{port} does not accept MQTT: are port and TLS right?")
        error_type = WrongVersionError if answer == "Unsupported protocol version" else BrokerError
        raise error_type(f"{host}:{port} refuses the connection: {answer}")

    def publish(self, topic: str, payload: str, retain: bool = False) -> int:
        """At QoS 1. Gives the `mid` that the acknowledgement will carry."""
        return self._client.publish(topic, payload, qos=1, retain=retain).mid

    def subscribe(self, topic: str) -> None:
        if self.protocol == "5":  # or a retained message would look live if we are connected
            self._client.subscribe(topic, options=SubscribeOptions(1, retainAsPublished=True))
        else:
            self._client.subscribe(topic, qos=1)

    def close(self) -> None:
        """Says goodbye, so the broker discards the will."""
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()

    def abandon(self) -> None:
        """Drops the line, so the broker sends the will."""
        self._client.on_disconnect = None
        if isinstance(channel := self._client.socket(), socket.socket):
            with suppress(OSError):
                channel.shutdown(socket.SHUT_RDWR)
        self._client.loop_stop()

    def _on_connect(
        self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, properties: Properties | None
    ) -> None:
        self.most_in_flight = min(_MOST_IN_FLIGHT, getattr(properties, "ReceiveMaximum", 65535))
        self._answer = code
        self._answered.set()

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, code: Any, _: Any) -> None:
        self._answered.set()
        if self._answer is not None and not self._answer.is_failure:
            self._tell(Lost(f"the connection was lost: {code}"))
