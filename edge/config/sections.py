"""The sections of the configuration that belong to no driver and no tag family."""

import ipaddress
import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import SplitResult, urlsplit

from pydantic import AfterValidator, Field, field_validator, model_validator

from drivers.gpio import PinNumber, Pull
from dsp.settings import Settings
from edge.config.values import ConfigPath, Seconds, TopicLevels, Uri, read_secret, require_uri

_MAX_NAME_BYTES = 48  # with a unit ID and a clash suffix, it must fit one DNS label


def _usual_state_dir() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY", "/var/lib/echodock"))


class ReaderSection(Settings):
    name: TopicLevels
    state_dir: ConfigPath = Field(default_factory=_usual_state_dir)
    outbox_events: int = Field(1_000_000, ge=2, le=100_000_000)
    history_events: int = Field(1_000_000, ge=1000, le=100_000_000)

    @field_validator("name")
    @classmethod
    def _one_short_level(cls, name: str) -> str:
        if "/" in name or len(name.encode()) > _MAX_NAME_BYTES:
            raise ValueError(f"should have no / and at most {_MAX_NAME_BYTES} bytes")
        return name


class TriggerSection(Settings):
    mode: Literal["continuous", "beam"] = "continuous"
    gap_s: Seconds = Field(1.5, gt=0)
    outer_pin: PinNumber | None = None
    inner_pin: PinNumber | None = None
    blocked_level: Literal["low", "high"] = "low"
    pull: Pull = "up"
    debounce_s: Seconds = 0.02
    linger_s: Seconds = 0.5
    stuck_s: Seconds = Field(60, gt=0)
    repeat_s: Seconds = 0.0

    @model_validator(mode="after")
    def _beam_has_an_eye(self) -> Self:
        if self.mode == "beam" and not self.eyes:
            raise ValueError("beam mode needs outer_pin, and inner_pin too for direction")
        return self

    @property
    def eyes(self) -> dict[str, int]:
        """The pins of the photo-eyes in use, by side, the outer first."""
        pins = {"outer": self.outer_pin, "inner": self.inner_pin} if self.mode == "beam" else {}
        return {side: pin for side, pin in pins.items() if pin is not None}


LightName = Literal["read", "no_read", "fault", "buzzer", "unexpected"]


class LightsSection(Settings):
    read_pin: PinNumber | None = None
    no_read_pin: PinNumber | None = None
    fault_pin: PinNumber | None = None
    buzzer_pin: PinNumber | None = None
    unexpected_pin: PinNumber | None = None
    on_level: Literal["low", "high"] = "high"
    show_s: Seconds = 2.0

    @property
    def pins(self) -> dict[LightName, int]:
        pins: dict[LightName, int | None] = {
            "read": self.read_pin,
            "no_read": self.no_read_pin,
            "fault": self.fault_pin,
            "buzzer": self.buzzer_pin,
            "unexpected": self.unexpected_pin,
        }
        return {name: pin for name, pin in pins.items() if pin is not None}


class BrokerSettings(Settings):
    host: str = Field("127.0.0.1", pattern=r"^[^\s/]+$", description="The broker.")
    port: int | None = Field(None, ge=1, le=65535, description="1883, or 8883 with TLS.")
    transport: Literal["tcp", "websocket"] = Field("tcp", description="What carries MQTT.")
    websocket_path: str = Field("/mqtt", pattern=r"^/[!-~]*$", description="The URL's path.")
    protocol: Literal["auto", "5", "3.1.1"] = Field("auto", description="The MQTT version.")
    topic_root: TopicLevels = Field("echodock", description="What precedes a reader's name.")
    username: str | None = Field(None, max_length=1000, description="The account at the broker.")
    password_file: ConfigPath | None = Field(None, description="Holds that account's password.")
    tls: bool = Field(False, description="Use TLS. Any certificate file implies it.")
    ca_file: ConfigPath | None = Field(None, description="Trust this in place of the system's CAs.")
    cert_file: ConfigPath | None = Field(None, description="A client certificate.")
    key_file: ConfigPath | None = Field(None, description="Its key, unless in the same file.")
    alpn: str | None = Field(
        None, pattern=r"^[!-~]{1,255}$", description="The protocol to name in the TLS handshake."
    )

    @field_validator("protocol", mode="before")
    @classmethod
    def _five_as_text(cls, protocol: object) -> object:
        return "5" if protocol == 5 else protocol

    @model_validator(mode="after")
    def _pairs_are_whole(self) -> Self:
        if self.password_file and not self.username:
            raise ValueError("password_file needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        return self

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file or self.alpn)

    @property
    def address(self) -> tuple[str, int]:
        plain, secure = (80, 443) if self.transport == "websocket" else (1883, 8883)
        return self.host, self.port or (secure if self.uses_tls else plain)


class MqttSection(BrokerSettings):
    enabled: bool = True
    client_id: str | None = Field(None, min_length=1, max_length=200)
    keepalive_s: int = Field(15, ge=2, le=3600)
    max_messages_per_s: float | None = Field(None, ge=1)


def _split_url(url: str, *schemes: str) -> SplitResult | None:
    """None unless it has a host and one of these schemes."""
    try:
        parts = urlsplit(url)
        is_sound = parts.scheme in schemes and parts.hostname and parts.port != 0
    except ValueError:
        return None
    return parts if is_sound and url.isprintable() and " " not in url else None


class WebhookSection(Settings):
    url: str | None = None
    format: Literal["events", "epcis"] = "events"
    token_file: ConfigPath | None = None
    ca_file: ConfigPath | None = None
    batch_events: int = Field(100, ge=1, le=1000)
    timeout_s: Seconds = Field(10, gt=0)
    username: str | None = Field(None, min_length=1, max_length=1000)
    token_header: str | None = None
    proxy: str | None = None
    proxy_password_file: ConfigPath | None = None
    accept_redirect: bool = False
    set_aside_on: tuple[Annotated[int, Field(ge=400, le=599)], ...] = ()
    capture_error_behaviour: Literal["proceed", "rollback"] = "proceed"

    @field_validator("url")
    @classmethod
    def _is_a_web_address(cls, url: str) -> str:
        if not (parts := _split_url(url, "http", "https")):
            raise ValueError("should be like https://wms.example.com/reads")
        if "@" in parts.netloc:
            raise ValueError("should hold no password: use username and token_file")
        return url

    @field_validator("proxy")
    @classmethod
    def _is_a_proxy(cls, proxy: str) -> str:
        proxy = proxy if "://" in proxy else f"http://{proxy}"
        parts = _split_url(proxy, "http")
        if not parts or parts.path not in ("", "/") or parts.query or parts.fragment:
            raise ValueError("should be like http://proxy.example.com:3128")
        return proxy

    @field_validator("username")
    @classmethod
    def _suits_basic_authentication(cls, username: str) -> str:
        if ":" in username or not username.isprintable():
            raise ValueError("should be one line with no colon: its password goes in token_file")
        return username

    @field_validator("token_header")
    @classmethod
    def _names_a_free_header(cls, name: str) -> str:
        if not re.fullmatch(r"[A-Za-z0-9_.-]{1,100}", name):
            raise ValueError("should be a header's name alone, such as X-API-Key")
        if re.fullmatch(r"host|connection|user-agent|(content|transfer|proxy)-.*", name.lower()):
            raise ValueError("names a header that HTTP itself needs")
        return name

    @model_validator(mode="after")
    def _has_a_url(self) -> Self:
        if self.model_fields_set and not self.url:
            raise ValueError("url must be given")
        return self

    @model_validator(mode="after")
    def _secrets_have_one_use(self) -> Self:
        if self.username and self.token_header:
            raise ValueError("the token goes either with username or in token_header, not both")
        if self.proxy_password_file and not urlsplit(self.proxy or "").username:
            raise ValueError("proxy_password_file needs a proxy like http://USER@HOST:PORT")
        return self

    def read_token(self) -> str | None:
        return read_secret(self.token_file, "webhook-token")


class CommandsSection(Settings):
    enabled: bool = False
    read_s: Seconds = Field(2.0, gt=0)


class DiscoverySection(Settings):
    enabled: bool = True
    interfaces: tuple[str, ...] | None = Field(None, min_length=1)


class WebSection(Settings):
    enabled: bool = True
    listen: str = "127.0.0.1:8380"
    token_file: ConfigPath | None = None
    allow_changes: bool = False

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        try:
            _split_address(listen)
        except ValueError:
            raise ValueError("should be an IP address and a port, as in 127.0.0.1:8380") from None
        return listen

    @property
    def address(self) -> tuple[str, int]:
        return _split_address(self.listen)

    @property
    def on_loopback(self) -> bool:
        return ipaddress.ip_address(self.address[0]).is_loopback

    def read_token(self) -> str | None:
        return read_secret(self.token_file, "web-token")


def _split_address(listen: str) -> tuple[str, int]:
    host, _, port = listen.replace("localhost", "127.0.0.1").rpartition(":")
    if not 0 <= int(port) <= 65535:
        raise ValueError(port)
    return str(ipaddress.ip_address(host.strip("[]"))), int(port)


class ItemsSection(Settings):
    file: ConfigPath | None = None
    id_column: str | None = Field(None, min_length=1)
    name_column: str | None = Field(None, min_length=1)
    uri_column: str | None = Field(None, min_length=1)

    @property
    def columns(self) -> tuple[str | None, str | None, str | None]:
        return self.id_column, self.name_column, self.uri_column


def _uri_holding(placeholder: str) -> AfterValidator:
    def check(template: str) -> str:
        if placeholder not in template:
            raise ValueError(f"should hold {placeholder}")
        require_uri(template.replace(placeholder, "0"))
        return template

    return AfterValidator(check)


_BizStep = Literal[
    "accepting",
    "arriving",
    "departing",
    "inspecting",
    "loading",
    "other",
    "receiving",
    "shipping",
    "staging_outbound",
    "storing",
    "transporting",
    "unloading",
]


class EpcisSection(Settings):
    enabled: bool = False
    read_point: Uri | None = None
    item_uri: Annotated[str, _uri_holding("{id}")] | None = None
    shipment_uri: Annotated[str, _uri_holding("{shipment}")] | None = None
    biz_step_in: _BizStep = "arriving"
    biz_step_out: _BizStep = "departing"
    biz_step_unknown: _BizStep | None = None

    @model_validator(mode="after")
    def _can_name_things(self) -> Self:
        if self.enabled and not (self.read_point and self.item_uri):
            raise ValueError("read_point and item_uri must be given")
        return self


class HomeAssistantSection(Settings):
    enabled: bool = False
    prefix: TopicLevels = "homeassistant"
