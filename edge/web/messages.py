"""HTTP requests from bytes and responses to bytes: one of each a connection. No I/O in here."""

import http.client
import io
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from email.message import Message
from http import HTTPStatus

MOST_HEAD_BYTES = 16_384
MOST_BODY_BYTES = 4096
CONTENT_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)

_REQUEST_LINE = re.compile(rb"([A-Z]+) (/[!->@-~]*)(?:\?[!-~]*)? HTTP/1\.[01]")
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
    body_bytes: int
    body: bytes = b""

    def header(self, name: str) -> str:
        return str(self.headers.get(name, "")).strip()


@dataclass(frozen=True)
class Response:
    body: bytes
    content_type: str
    status: HTTPStatus = HTTPStatus.OK
    headers: Mapping[str, str] = field(default_factory=dict)

    def as_bytes(self, with_body: bool = True) -> bytes:
        own = {"Content-Type": self.content_type, "Content-Length": len(self.body)}
        lines = [f"HTTP/1.1 {self.status.value} {self.status.phrase}"]
        lines += [f"{name}: {value}" for name, value in {**_ALWAYS, **own, **self.headers}.items()]
        return "\r\n".join([*lines, "", ""]).encode("ascii") + (self.body if with_body else b"")


def parse_head(head: bytes) -> Request | None:
    """`head` runs up to the first empty line. None if it is not a request that we could serve."""
    first, _, rest = head.partition(b"\r\n")
    if not (asked := _REQUEST_LINE.fullmatch(first)):
        return None
    try:
        headers = http.client.parse_headers(io.BytesIO(rest))
        body_bytes = int(headers.get("Content-Length", 0))
    except (http.client.HTTPException, ValueError, RecursionError):
        return None
    if not 0 <= body_bytes <= MOST_BODY_BYTES:
        return None
    return Request(asked[1].decode(), asked[2].decode(), headers, body_bytes)


def text_response(
    status: HTTPStatus, text: str, headers: Mapping[str, str] | None = None
) -> Response:
    return Response(f"{text}\n".encode(), "text/plain; charset=utf-8", status, headers or {})


def json_response(value: object) -> Response:
    text = json.dumps(value, allow_nan=False, separators=(",", ":"))
    return Response(text.encode(), "application/json")
