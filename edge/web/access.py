"""Who may look: whoever has the token or, where there is none, whoever is on this machine."""

import base64
import hashlib
import hmac
import ipaddress
import re
import time
from collections.abc import Callable
from dataclasses import replace
from http import HTTPStatus
from urllib.parse import parse_qs, urlsplit

from dsp.errors import InputError
from edge.config.sections import WebSection
from edge.web.guesses import MAX_WAIT_S, Guesses
from edge.web.messages import Request, Response, text_response
from edge.web.page_files import HTML, page_file

_COOKIE_PREFIX = "echodock-"
_COOKIE_S = 30 * 86400
_TOKEN = re.compile(r"[!-~]{1,1000}")


def required_token(settings: WebSection) -> str | None:
    """On loopback the systemd credential is not demanded, since the installer always makes one."""
    if settings.on_loopback and not (settings.token_file or settings.allow_changes):
        return None
    token = (settings.read_token() or "").strip()
    source = settings.token_file or "the credential web-token"
    if not token and not settings.token_file and settings.on_loopback:
        raise InputError("web.allow_changes needs a token: set web.token_file")
    if not token and not settings.token_file:
        raise InputError(
            f"web.listen: {settings.listen} is open to the network, so it needs a token: "
            "set web.token_file, or listen on 127.0.0.1"
        )
    if not _TOKEN.fullmatch(token):
        raise InputError(f"{source}: should hold the token alone: one word of ASCII characters")
    return token


def refuse_other_names(request: Request) -> Response | None:
    """A web site can point its own name at 127.0.0.1, and then read us from a local browser."""
    try:
        host = urlsplit(f"//{request.header('Host') or 'localhost'}").hostname or ""
        if host == "localhost" or ipaddress.ip_address(host).is_loopback:
            return None
    except ValueError:
        pass
    return text_response(HTTPStatus.FORBIDDEN, "without a token, use 127.0.0.1 or localhost")


class TokenGate:
    """Programs send the token as a Bearer header. A browser posts it once, and gets a cookie."""

    def __init__(self, token: str) -> None:
        self._token = token
        # Browsers send a cookie to every port of a host, so it does not hold the token itself,
        # and its name keeps apart the doors that are tunnelled to one laptop.
        name, value = (hmac.digest(token.encode(), use, "sha256").hex() for use in (b"1", b"2"))
        self._cookie = f"{_COOKIE_PREFIX}{name[:8]}={value}"
        self._guesses = Guesses()

    def refuse(self, request: Request) -> Response | None:
        """What the request gets in place of what it asked for, if anything."""
        if (request.method, request.path) == ("POST", "/"):
            return self._sign_in(request)
        return None if self._admits(request) else _sign_in_page(after_wrong_token=False)

    def guard(self, request: Request, respond: Callable[[Request], Response]) -> Response:
        """Calls `respond` if the request has the token. Wrong guesses slow their sender down."""
        if not _offers_a_secret(request):
            return self.refuse(request) or respond(request)
        now_s = time.monotonic()
        if (delay_s := self._guesses.take_turn(request.peer, now_s)) is None:
            retry = {"Retry-After": f"{MAX_WAIT_S:.0f}"}
            return text_response(HTTPStatus.TOO_MANY_REQUESTS, "too many wrong tokens", retry)
        response = self.refuse(request) or respond(request)
        if response.status == HTTPStatus.UNAUTHORIZED:
            self._guesses.note_wrong(request.peer, now_s)
        return replace(response, delay_s=delay_s)

    def _admits(self, request: Request) -> bool:
        scheme, _, offered = request.header("Authorization").partition(" ")
        if scheme.lower() == "bearer" and _same(offered, self._token):
            return True
        return any(_same(cookie, self._cookie) for cookie in request.header("Cookie").split(";"))

    def _sign_in(self, request: Request) -> Response:
        offered = parse_qs(request.body.decode(errors="replace")).get("token", [""])[0]
        if not _same(offered, self._token):
            return _sign_in_page(after_wrong_token=True)
        cookie = f"{self._cookie}; Max-Age={_COOKIE_S}; HttpOnly; SameSite=Lax"
        return text_response(HTTPStatus.SEE_OTHER, "", {"Location": "./", "Set-Cookie": cookie})


def _offers_a_secret(request: Request) -> bool:
    """A cookie counts, since one can be worked out from a guess at the token."""
    has_cookie = _COOKIE_PREFIX in request.header("Cookie")
    return bool(request.header("Authorization") or has_cookie or request.method == "POST")


def _same(offered: str, secret: str) -> bool:
    return hmac.compare_digest(offered.strip().encode(errors="replace"), secret.encode())


def _sign_in_page(after_wrong_token: bool) -> Response:
    """Its style and script are inline, since no other file is served without the token."""
    page = page_file("sign-in.html")
    policy = "default-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    for tag, text in re.findall(rb"<(style|script)>(.*?)</\1>", page, re.DOTALL):
        digest = base64.b64encode(hashlib.sha256(text).digest())
        policy += f"; {tag.decode()}-src 'sha256-{digest.decode()}'"
    if after_wrong_token:
        page = page.replace(b'role="alert" hidden', b'role="alert"')
    headers = {"WWW-Authenticate": "Bearer", "Content-Security-Policy": policy}
    return Response(page, HTML, HTTPStatus.UNAUTHORIZED, headers)
