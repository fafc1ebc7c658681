"""One POST at a time to the configured address, and to no other: redirects are not followed."""

import socket
import ssl
import threading
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPException

from urllib3.connection import HTTPConnection, HTTPSConnection
from urllib3.exceptions import HTTPError
from urllib3.util import parse_url

from dsp.errors import EchodockError, InputError
from edge.config.sections import WebhookSection
from edge.status import VERSION

_MAX_ANSWER_BYTES = 65_536
_MAX_RETRY_AFTER_S = 3600.0
_FAILURES = (OSError, HTTPError, HTTPException, ValueError)


class PostError(EchodockError):
    """Its text has nothing that the server wrote, nor the URL's path: either may hold a secret."""

    def __init__(self, cause: str, code: int | None = None, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.code = code
        self.retry_after_s = retry_after_s


class Endpoint:
    """InputError at once if the address, the token or the certificate file is bad."""

    def __init__(self, settings: WebhookSection) -> None:
        self._settings = settings
        self._token = _checked_token(settings)
        try:
            self._url = parse_url(str(settings.url))
        except HTTPError:
            raise InputError("webhook.url: the host's name is not valid") from None
        self.name = str(self._url.netloc)
        self._tls = _tls_context(settings) if self._url.scheme == "https" else None
        self._connection: HTTPConnection | None = None
        self._channel: socket.socket | None = None  # outlasts the connection while it is read

    def reach(self) -> None:
        """Connects, and sends nothing."""
        try:
            self._connected()
        except _FAILURES as error:
            raise PostError(f"cannot reach {self.name}: {_cause(error)}") from None

    def post(self, body: bytes, headers: dict[str, str]) -> None:
        """PostError unless it is answered with a 2xx in time."""
        headers = {**headers, "User-Agent": f"echodock/{VERSION}"}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        self.reach()
        # A socket's own time-out starts anew with each byte, so a server could trickle for ever.
        is_late = threading.Event()
        deadline = threading.Timer(self._settings.timeout_s, self._interrupt, [is_late])
        deadline.daemon = True
        deadline.start()
        try:
            code, retry_after = self._exchange(body, headers)
        except _FAILURES as error:
            self.close()
            if is_late.is_set() or isinstance(error, TimeoutError):
                cause = f"gave no answer in {self._settings.timeout_s:g} s"
            else:
                cause = f"broke off: {_cause(error)}"
            raise PostError(f"{self.name} {cause}") from None
        finally:
            deadline.cancel()
        if code in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            with suppress(InputError):  # it may have been renewed
                self._token = _checked_token(self._settings)
        if not 200 <= code < 300:
            hint = ", a redirect: put its target in webhook.url" if 300 <= code < 400 else ""
            raise PostError(f"{self.name} answers {code}{hint}", code, _seconds(retry_after))

    def _interrupt(self, is_late: threading.Event) -> None:
        is_late.set()
        if channel := self._channel:
            with suppress(OSError):  # beneath TLS, whose state belongs to the posting thread
                socket.socket.shutdown(channel, socket.SHUT_RDWR)

    def close(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None

    def _connected(self) -> HTTPConnection:
        if self._connection and self._connection.is_connected:
            return self._connection
        self.close()
        host, port = str(self._url.host).strip("[]"), self._url.port
        timeout_s = self._settings.timeout_s
        connection = (
            HTTPSConnection(host, port or 443, timeout=timeout_s, ssl_context=self._tls)
            if self._tls
            else HTTPConnection(host, port or 80, timeout=timeout_s)
        )
        try:
            connection.connect()
        except _FAILURES:
            connection.close()
            raise
        self._connection, self._channel = connection, connection.sock
        return connection

    def _exchange(self, body: bytes, headers: dict[str, str]) -> tuple[int, str]:
        connection = self._connection
        assert connection
        with suppress(BrokenPipeError):  # it may have answered before it had heard us out
            target = self._url.request_uri
            connection.request("POST", target, body, headers, preload_content=False)
        answer = connection.getresponse()
        with suppress(*_FAILURES):  # the code has come, and that is what counts
            answer.read(_MAX_ANSWER_BYTES, decode_content=False)
        if not answer.closed:
            answer.close()
            self.close()
        return answer.status, answer.headers.get("Retry-After", "")


def _checked_token(settings: WebhookSection) -> str | None:
    token = (settings.read_token() or "").strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError("the webhook's token should be one line of ASCII")
    if settings.token_file and not token:
        raise InputError(f"{settings.token_file}: there is no token in it")
    return token or None


def _tls_context(settings: WebhookSection) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        raise InputError(f"{settings.ca_file}: cannot use this certificate: {error}") from None


def _cause(error: BaseException) -> str:
    while error.__cause__:
        error = error.__cause__
    if isinstance(error, OSError):
        return str(error.strerror or error)
    return "it does not speak HTTP" if isinstance(error, HTTPException) else type(error).__name__


def _seconds(retry_after: str) -> float:
    """The header holds a number of seconds or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdecimal():
            return min(float(retry_after), _MAX_RETRY_AFTER_S)
        moment = parsedate_to_datetime(retry_after)
        wait = moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)
        return min(wait.total_seconds(), _MAX_RETRY_AFTER_S)
    return 0.0
