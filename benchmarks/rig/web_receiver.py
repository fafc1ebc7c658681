"""The far end of a webhook, on loopback. It keeps everything, resends included."""

import json
import ssl
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self

# A status code, or one with headers, or a function that answers in its own way and gives the code.
Answer = int | tuple[int, dict[str, str]] | Callable[[BaseHTTPRequestHandler], int]


class Post(NamedTuple):
    path: str
    headers: Message
    body: dict[str, Any]
    code: int
    at_s: float


class WebReceiver:
    def __init__(self, tls: ssl.SSLContext | None = None) -> None:
        self.posts: list[Post] = []
        self.answers: deque[Answer] = deque()  # each is used once, and then `usual_answer`
        self.usual_answer: Answer = 204
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"

            def do_POST(self) -> None:
                with suppress(OSError, ValueError):  # a door that is killed breaks off
                    receiver._take(self)

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self._server.handle_error = lambda *_: None  # type: ignore[method-assign]
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self._server.server_port}/reads"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    @property
    def events(self) -> list[dict[str, Any]]:
        """Of the posts that it accepted."""
        accepted = [post for post in self.posts if 200 <= post.code < 300]
        return [event for post in accepted for event in post.body["events"]]

    def _take(self, request: BaseHTTPRequestHandler) -> None:
        body = json.loads(request.rfile.read(int(request.headers["Content-Length"])))
        at_s = time.monotonic()
        answer = self.answers.popleft() if self.answers else self.usual_answer
        if callable(answer):
            self.posts.append(Post(request.path, request.headers, body, answer(request), at_s))
            request.close_connection = True
            return
        code, headers = (answer, {}) if isinstance(answer, int) else answer
        self.posts.append(Post(request.path, request.headers, body, code, at_s))
        request.send_response(code)
        for name, value in {**headers, "Content-Length": "0"}.items():
            request.send_header(name, value)
        request.end_headers()
