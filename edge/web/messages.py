"""HTTP requests from bytes and responses to bytes: one of each a connection. No I/O in here."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from email.message import Message
from http import HTTPStatus
from urllib.parse import parse_qsl

import h11

MAX_HEAD_BYTES = 16_384
MAX_BODY_BYTES = 4096  # unless the route asks for an upload
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
CONTINUE = b"HTTP/1.1 100 Continue\r\n\r\n"

_ALWAYS = {
    "Cache-Control": "no-store",
    "Connection": "close",
    "Content-Security-Policy": CONTENT_POLICY,
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True, repr=False)  # it may hold the token
class Request:
    method: str
    path: str
    headers: Message
    body_bytes: int  # as declared; 0 for a body that comes in chunks
    body: bytes = b""
    query: Mapping[str, str] = field(default_factory=dict)
    peer: str = ""  # the client's address

    def header(self, name: str) -> str:
        return str(self.headers.get(name, "")).strip()


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = field(default_factory=dict)
    delay_s: float = 0.0  # this client waits, and no other

    def as_bytes(self, with_body: bool = True) -> bytes:
        own = {"Content-Type": self.content_type, "Content-Length": str(len(self.body))}
        head = h11.Response(
            status_code=self.status.value,
            reason=self.status.phrase,
            headers=list({**_ALWAYS, **own, **self.headers}.items()),
        )
        return h11.Connection(h11.SERVER).send(head) + (self.body if with_body else b"")


class RequestParser:
    """`head` runs up to the first empty line. `request` is None once anything is malformed."""

    def __init__(self, head: bytes) -> None:
        self.request: Request | None = None
        self._connection = h11.Connection(h11.SERVER, max_incomplete_event_size=MAX_HEAD_BYTES)
        self._body = bytearray()
        if b"\nhost:" not in head.lower():  # h11 insists on it, but simple monitors leave it out
            head = head.replace(b"\r\n", b"\r\nHost: localhost\r\n", 1)
        self.feed(head)

    @property
    def needs_more(self) -> bool:
        return self.request is not None and self._connection.their_state is h11.SEND_BODY

    @property
    def awaits_go_ahead(self) -> bool:
        return self._connection.they_are_waiting_for_100_continue

    @property
    def body_bytes(self) -> int:
        """At least this many, by what has been declared or has come."""
        return max(self.request.body_bytes if self.request else 0, len(self._body))

    def feed(self, data: bytes) -> None:
        """Empty data is the end of the stream."""
        self._connection.receive_data(data)
        try:
            while (event := self._connection.next_event()) is not h11.NEED_DATA:
                if isinstance(event, h11.Request):
                    self.request = _request_of(event)
                elif isinstance(event, h11.Data):
                    self._body += event.data
                else:
                    self.request = self.request and replace(self.request, body=bytes(self._body))
                    return
        except (h11.RemoteProtocolError, ValueError):
            self.request = None


def _request_of(event: h11.Request) -> Request:
    headers = Message()
    for name, value in event.headers:
        headers[name.decode()] = value.decode("latin-1")
    path, _, query = event.target.decode().partition("?")
    return Request(
        event.method.decode(),
        path,
        headers,
        int(headers.get("Content-Length", 0)),
        query=dict(parse_qsl(query)),
    )


def text_response(
    status: HTTPStatus, text: str, headers: Mapping[str, str] | None = None
) -> Response:
    body = f"{text}\n".encode(errors="replace")
    return Response(body, "text/plain; charset=utf-8", status, headers or {})


def json_response(value: object) -> Response:
    text = json.dumps(value, allow_nan=False, separators=(",", ":"))
    return Response(text.encode(), "application/json")
