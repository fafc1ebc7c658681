"""Makes sessions with a broker: its address, the account, TLS, and which MQTT it speaks."""

import ssl
from collections.abc import Callable

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from dsp.errors import InputError
from edge.config.sections import BrokerSettings
from edge.config.values import read_secret
from edge.mqtt.session import ANSWER_S, News, NoAnswerError, Session, WrongVersionError

_PROTOCOLS = {"5": paho.MQTTv5, "3.1.1": paho.MQTTv311}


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
        except (NoAnswerError, WrongVersionError) as error:
            # Under 3.1.1 a denied publish looks delivered, so a mere hiccup must not lead there.
            if self._has_spoken_5 and isinstance(error, NoAnswerError):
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
        client.connect_timeout = ANSWER_S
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
