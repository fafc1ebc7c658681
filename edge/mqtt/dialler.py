"""Makes sessions with a broker: its address, the account, TLS, and which MQTT it speaks."""

import logging
import ssl
from collections.abc import Callable
from contextlib import suppress

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from dsp.errors import InputError
from edge.config.sections import BrokerSettings
from edge.config.values import read_secret
from edge.mqtt.session import (
    ANSWER_S,
    BoundedClient,
    HangUpError,
    News,
    NoAnswerError,
    NoRetainError,
    RefusedError,
    Session,
    WrongVersionError,
)

log = logging.getLogger("echodock")

_Tell = Callable[[News], None]
_Will = tuple[str, str]
PATIENT_ANSWER_S = 10.0  # for commands that try only once
_MAX_ANSWER_S = 30.0
_PROTOCOLS = {"5": paho.MQTTv5, "3.1.1": paho.MQTTv311}


class Dialler:
    """Makes sessions. InputError at once if a password or certificate file is bad."""

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str = "",
        keepalive_s: int = 15,
        answer_s: float = ANSWER_S,
    ) -> None:
        self._settings = settings
        self._client_id = client_id
        self._keepalive_s = keepalive_s
        self._password = read_secret(settings.password_file, "mqtt-password")
        self._tls = _tls_context(settings) if settings.uses_tls else None
        self._answer_s = answer_s  # doubles whenever it proves too short
        self._has_spoken_5 = False
        self._warned: set[str] = set()

    def connect(self, tell: _Tell, will: _Will | None = None) -> Session:
        """`tell` is called on the session's own thread. `will` is a topic and a payload."""
        try:
            if self._settings.protocol == "auto":
                return self._connect_with_best_version(tell, will)
            return self._connect(self._settings.protocol, tell, will)
        except NoAnswerError as error:
            if not isinstance(error, HangUpError):
                self._answer_s = min(2 * self._answer_s, _MAX_ANSWER_S)
            raise

    def _connect_with_best_version(self, tell: _Tell, will: _Will | None) -> Session:
        """Under 3.1.1 a denied publish looks delivered, so a mere hiccup must not lead there."""
        try:
            try:
                session = self._connect("5", tell, will)
            except HangUpError:
                if self._has_spoken_5:
                    raise
                # A broker that is starting hangs up on everyone. See it up, and then ask again.
                self._probe("3.1.1")
                session = self._connect("5", tell, will)
        except (HangUpError, WrongVersionError) as error:
            if self._has_spoken_5 and isinstance(error, HangUpError):
                raise
            session = self._connect("3.1.1", tell, will)
            if will:
                self._warn_once(
                    "the broker has no MQTT 5, so 3.1.1 is used: "
                    "an event that its access rules deny may look delivered"
                )
        else:
            self._has_spoken_5 = True
        return session

    def _connect(self, protocol: str, tell: _Tell, will: _Will | None) -> Session:
        try:
            return self._open(protocol, tell, will)
        except (HangUpError, NoRetainError):
            if will is None:
                raise
        except NoAnswerError:
            if protocol != "5" or self._has_spoken_5:
                raise
            self._ask_for_5()
            return self._open(protocol, tell, will)
        # Was it the will? Some brokers hang up on one that they cannot retain.
        if self._probe(protocol).can_retain:
            with suppress(HangUpError, NoRetainError):
                return self._open(protocol, tell, will)
        session = self._open(protocol, tell, will, retain_will=False)
        session.can_retain = False
        self._warn_once("the broker retains nothing: a new subscriber waits for the next status")
        return session

    def _ask_for_5(self) -> None:
        """A broker that lacks it may misread all but the barest request, and wait for more."""
        try:
            self._probe("5", is_anonymous=True)
        except WrongVersionError:
            raise
        except RefusedError:
            pass  # in MQTT 5, so it has that

    def _probe(self, protocol: str, is_anonymous: bool = False) -> Session:
        session = self._open(protocol, lambda _: None, None, is_anonymous=is_anonymous)
        session.close()
        return session

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("%s", text)

    def _open(
        self,
        protocol: str,
        tell: _Tell,
        will: _Will | None,
        retain_will: bool = True,
        is_anonymous: bool = False,
    ) -> Session:
        is_websocket = self._settings.transport == "websocket"
        client = BoundedClient(
            CallbackAPIVersion.VERSION2,
            self._client_id,
            protocol=_PROTOCOLS[protocol],
            transport="websockets" if is_websocket else "tcp",
            reconnect_on_failure=False,
        )
        if is_websocket:
            client.ws_set_options(self._settings.websocket_path)
        client.connect_timeout = ANSWER_S
        if self._settings.username and not is_anonymous:
            client.username_pw_set(self._settings.username, self._password)
        if self._tls:
            client.tls_set_context(self._tls)
        if will:
            client.will_set(*will, qos=1, retain=retain_will)
        session = Session(client, protocol, tell)
        session.start(
            *self._settings.address, self._keepalive_s, self._answer_s, declare_limit=bool(will)
        )
        return session


def _tls_context(settings: BrokerSettings) -> ssl.SSLContext:
    file = settings.ca_file
    try:
        context = ssl.create_default_context(cafile=file)
        if file := settings.cert_file:
            context.load_cert_chain(file, settings.key_file, password=lambda: b"")
    except OSError as error:
        raise InputError(f"{file}: cannot use this certificate (or its key): {error}") from None
    if settings.alpn:
        context.set_alpn_protocols([settings.alpn])
    return context
