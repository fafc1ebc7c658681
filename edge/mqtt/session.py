"""One connection to a broker. It never reconnects: a new session starts from a clean slate.

paho's callbacks only pass things on, so they can neither raise nor deadlock.
"""

import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from dsp.errors import EchodockError, InputError
from edge.config.sections import BrokerSettings
from edge.config.values import read_secret

_ANSWER_S = 3.0
_MOST_IN_FLIGHT = 20
_PROTOCOLS = {"5": paho.MQTTv5, "3.1.1": paho.MQTTv311}


class BrokerError(EchodockError):
    """The broker cannot be reached, or will not have us."""


class _NoAnswerError(BrokerError):
    """How some brokers treat a version that they do not know."""


class _WrongVersionError(BrokerError):
    pass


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
        self._answered.wait(_ANSWER_S)
        answer = self._answer
        if answer is not None and not answer.is_failure:
            return
        self.close()
        if answer is None:
            raise _NoAnswerError(f"{host}:{port} does not accept MQTT: are port and TLS right?")
        error_type = _WrongVersionError if answer == "Unsupported protocol version" else BrokerError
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


class Dialler:
    """Makes sessions. InputError at once if a password or certificate file is bad."""

    def __init__(
        self, settings: BrokerSettings, client_id: str = "", keepalive_s: int = 15
    ) -> None:
        self._settings = settings
        self._client_id = client_id
        self._keepalive_s = keepalive_s
        self._password = read_secret(settings.password_file, "mqtt-password")
        self._tls = _tls_context(settings) if settings.uses_tls else None
        self._has_spoken_5 = False

    def connect(self, tell: Callable[[News], None], will: tuple[str, str] | None = None) -> Session:
        """`tell` is called on the session's own thread. `will` is a topic and a payload."""
        if self._settings.protocol != "auto":
            return self._connect(self._settings.protocol, tell, will)
        try:
            session = self._connect("5", tell, will)
        except (_NoAnswerError, _WrongVersionError) as error:
            # Under 3.1.1 a denied publish looks delivered, so a mere hiccup must not lead there.
            if self._has_spoken_5 and isinstance(error, _NoAnswerError):
                raise
            return self._connect("3.1.1", tell, will)
        self._has_spoken_5 = True
        return session

    def _connect(
        self, protocol: str, tell: Callable[[News], None], will: tuple[str, str] | None
    ) -> Session:
        client = paho.Client(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            protocol=_PROTOCOLS[protocol],
            reconnect_on_failure=False,
        )
        client.connect_timeout = _ANSWER_S
        if self._settings.username:
            client.username_pw_set(self._settings.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will:
            client.will_set(*will, qos=1, retain=True)
        session = Session(client, protocol, tell)
        session.start(*self._settings.address, self._keepalive_s)
        return session


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            context.load_cert_chain(file, settings.key_file, password=lambda: b"")
    except OSError as error:
        raise InputError(f"{file}: cannot use this certificate (or its key): {error}") from None
    return context
