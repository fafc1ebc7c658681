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
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from dsp.errors import EchodockError

ANSWER_S = 3.0
MAX_INCOMING_BYTES = 2**20
_MAX_IN_FLIGHT = 20
_MAX_PACKET_BYTES = 2**28  # MQTT's own limit
_PUBLISH_OVERHEAD_BYTES = 10  # the fixed header, two lengths and the packet ID


class BrokerError(EchodockError):
    """The broker cannot be reached, or will not have us."""


class NoAnswerError(BrokerError):
    """The broker took the connection, and did not answer the request."""


class HangUpError(NoAnswerError):
    """How some brokers treat a version that they do not know, or a will that they cannot keep."""


class RefusedError(BrokerError):
    """The broker answers, and says no."""


class WrongVersionError(RefusedError):
    """The broker says that it does not speak this version of MQTT."""


class NoRetainError(RefusedError):
    """The broker says that it retains nothing, and so refuses our will."""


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


class BoundedClient(paho.Client):
    """Keeps only the start of a huge packet. MQTT 3.1.1 cannot tell a broker not to send one."""

    def _sock_recv(self, bufsize: int) -> bytes:
        del self._in_packet["packet"][MAX_INCOMING_BYTES:]
        return super()._sock_recv(min(bufsize, 2**16))


class Session:
    def __init__(self, client: paho.Client, protocol: str, tell: Callable[[News], None]) -> None:
        self.protocol = protocol
        # What the broker declares, once it has answered:
        self.most_in_flight = _MAX_IN_FLIGHT
        self.max_packet_bytes = _MAX_PACKET_BYTES
        self.can_retain = self.can_acknowledge = True
        self._client = client
        self._tell = tell
        self._answered = threading.Event()
        self._answer: ReasonCode | None = None
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_publish = lambda _client, _data, mid, code, _properties: tell(
            Acknowledged(mid, str(code) if code.is_failure else None)
        )
        client.on_subscribe = lambda _client, _data, mid, codes, _properties: tell(
            Acknowledged(mid, next((str(code) for code in codes if code.is_failure), None))
        )
        client.on_message = lambda _client, _data, message: tell(
            Received(message.topic, bytes(message.payload), bool(message.retain))
        )

    def start(
        self,
        host: str,
        port: int,
        keepalive_s: int,
        answer_s: float = ANSWER_S,
        declare_limit: bool = False,
    ) -> None:
        properties = None
        if self.protocol == "5" and declare_limit:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = MAX_INCOMING_BYTES
        try:
            self._client.connect(host, port, keepalive_s, properties=properties)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BrokerError(f"cannot reach {host}:{port}: {cause}") from None
        if channel := self._channel():
            channel.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._client.loop_start()
        has_ended = self._answered.wait(answer_s)
        answer = self._answer
        if answer is not None and not answer.is_failure:
            return
        self.close()
        if answer is None:
            if has_ended:
                raise HangUpError(f"{host}:{port} does not accept MQTT: are port and TLS right?")
            raise NoAnswerError(
                f"{host}:{port} is slow, or does not accept MQTT: no answer in {answer_s:g} s"
            )
        kinds = {
            "Unsupported protocol version": WrongVersionError,
            "Retain not supported": NoRetainError,
        }
        raise kinds.get(str(answer), RefusedError)(
            f"{host}:{port} refuses the connection: {answer}"
        )

    def room_bytes(self, topic: str) -> int:
        """The longest payload that the broker takes on that topic."""
        return self.max_packet_bytes - _PUBLISH_OVERHEAD_BYTES - len(topic.encode())

    def publish(self, topic: str, payload: str, retain: bool = False) -> int:
        """At QoS 1. Gives the `mid` that the acknowledgement will carry."""
        return self._client.publish(topic, payload, qos=1, retain=retain and self.can_retain).mid

    def subscribe(self, topic: str) -> int:
        """Gives the `mid` that the acknowledgement will carry."""
        if self.protocol == "5":  # or a retained message would look live if we are connected
            options = SubscribeOptions(1, retainAsPublished=True)
            return self._client.subscribe(topic, options=options)[1] or 0
        return self._client.subscribe(topic, qos=1)[1] or 0

    def close(self) -> None:
        """Says goodbye, so the broker discards the will."""
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()

    def abandon(self) -> None:
        """Drops the line, so the broker sends the will."""
        self._client.on_disconnect = None
        if channel := self._channel():
            with suppress(OSError):
                channel.shutdown(socket.SHUT_RDWR)
        self._client.loop_stop()

    def _channel(self) -> socket.socket | None:
        outer = self._client.socket()
        channel = getattr(outer, "_socket", outer)  # paho wraps a WebSocket's
        return channel if isinstance(channel, socket.socket) else None

    def _on_connect(
        self, _client: Any, _data: Any, _flags: Any, code: ReasonCode, properties: Properties | None
    ) -> None:
        self.most_in_flight = min(_MAX_IN_FLIGHT, getattr(properties, "ReceiveMaximum", 65535))
        self.max_packet_bytes = getattr(properties, "MaximumPacketSize", _MAX_PACKET_BYTES)
        self.can_retain = bool(getattr(properties, "RetainAvailable", True))
        self.can_acknowledge = bool(getattr(properties, "MaximumQoS", 1))
        self._answer = code
        self._answered.set()

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, code: Any, _: Any) -> None:
        self._answered.set()
        if self._answer is not None and not self._answer.is_failure:
            cause = "the broker hung up" if code == "Unspecified error" else code
            self._tell(Lost(f"the connection was lost: {cause}"))
