"""Serves every client from one thread, within limits that keep them from ever costing a read."""

import asyncio
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from http import HTTPStatus

from edge.status import OK, Status
from edge.web.messages import (
    CONTINUE,
    MAX_BODY_BYTES,
    MAX_HEAD_BYTES,
    Request,
    RequestParser,
    Response,
    text_response,
)

log = logging.getLogger("echodock")

MAX_CONNECTIONS = 64
MAX_UNSENT_BYTES = 8 << 20
_ASK_S, _TAKE_S = 10.0, 60.0  # for the whole request and the whole response, however they trickle
_REST_PER_WORK = 4  # the decoder shares the interpreter, and keeps at least four fifths of it
_RETRY_S = 1.0
_TICK_S = 0.25
_READ_BYTES = 65_536
_BAD_REQUEST = text_response(HTTPStatus.BAD_REQUEST, "malformed or too long")


class WebServer:
    """Binds at once, so that `port` is the real one. A port that is taken is tried again.

    Before a body is read, `screen` sees the head, and gives the body's size limit or a refusal.
    """

    def __init__(
        self,
        address: tuple[str, int],
        respond: Callable[[Request], Response],
        status: Status,
        screen: Callable[[Request], int | Response] = lambda _: MAX_BODY_BYTES,
    ) -> None:
        self._host, self.port = address
        self._respond = respond
        self._screen = screen
        self._status = status
        self._stopping = threading.Event()
        self._clients: list[asyncio.WriteTransport] = []  # the oldest first
        self._worked_s = 0.0
        self._listener = self._listen()

    def run(self) -> None:
        while self._listener is None:
            if self._stopping.wait(_RETRY_S):
                return
            self._listener = self._listen()
        asyncio.run(self._serve(self._listener))

    def stop(self) -> None:
        self._stopping.set()

    def _listen(self) -> socket.socket | None:
        ipv6 = ":" in self._host
        host = f"[{self._host}]" if ipv6 else self._host
        try:
            listener = socket.create_server(
                (self._host, self.port),
                family=socket.AF_INET6 if ipv6 else socket.AF_INET,
                dualstack_ipv6=self._host == "::" and socket.has_dualstack_ipv6(),
            )
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            self._status.set_health("web", f"cannot listen on {host}:{self.port}: {cause}")
            return None
        self.port = listener.getsockname()[1]
        self._status.set_health("web", OK)
        log.info("status page: http://%s:%d/", host, self.port)
        return listener

    async def _serve(self, listener: socket.socket) -> None:
        # Half the cap at a time, so that newcomers are heard before others can push them out.
        server = await asyncio.start_server(
            self._attend, sock=listener, limit=MAX_HEAD_BYTES, backlog=MAX_CONNECTIONS // 2
        )
        while not self._stopping.is_set():
            await asyncio.sleep(_TICK_S)
        server.close()

    async def _attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._clients.append(writer.transport)
        self._make_room()
        try:
            # Cancelled only at the end of `run`.
            with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
                request, refusal = await self._receive(reader, writer)
                response = refusal or self._answer(request)
                if response.delay_s:
                    await asyncio.sleep(response.delay_s)
                writer.write(response.as_bytes(with_body=not request or request.method != "HEAD"))
                self._make_room()
                writer.close()
                self._rest()
                async with asyncio.timeout(_TAKE_S):
                    await writer.wait_closed()
        finally:
            if writer.transport in self._clients:
                self._drop(writer.transport)
            self._rest()

    async def _receive(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> tuple[Request | None, Response | None]:
        """The request, if it is well formed, and the refusal of its body, if there is one."""
        peer = (writer.get_extra_info("peername") or [""])[0]
        async with asyncio.timeout(_ASK_S) as deadline:
            try:
                parser = RequestParser(await reader.readuntil(b"\r\n\r\n"))
            except asyncio.LimitOverrunError:
                return None, None
            max_bytes = MAX_BODY_BYTES
            if parser.request and parser.needs_more:
                allowed = self._screen(head := replace(parser.request, peer=peer))
                if isinstance(allowed, Response):
                    return head, allowed
                if (max_bytes := allowed) > MAX_BODY_BYTES:
                    deadline.reschedule(asyncio.get_running_loop().time() + _TAKE_S)
            if parser.awaits_go_ahead and parser.body_bytes <= max_bytes:
                writer.write(CONTINUE)
            while parser.needs_more and parser.body_bytes <= max_bytes:
                parser.feed(await reader.read(_READ_BYTES))
        if parser.request is None or parser.body_bytes > max_bytes:
            return None, None
        return replace(parser.request, peer=peer), None

    def _answer(self, request: Request | None) -> Response:
        if request is None:
            return _BAD_REQUEST
        try:
            return self._respond(request)
        except Exception:  # the page must not stop the door
            log.exception("the status page failed")
            return text_response(HTTPStatus.INTERNAL_SERVER_ERROR, "see the door's log")

    def _make_room(self) -> None:
        """Drops the oldest clients. Refusing new ones would let slow clients lock out a monitor."""
        if len(self._clients) > MAX_CONNECTIONS:
            self._drop(self._clients[0])
        owed = [client for client in self._clients if client.get_write_buffer_size()]
        while owed[1:] and sum(one.get_write_buffer_size() for one in owed) > MAX_UNSENT_BYTES:
            self._drop(owed.pop(0))

    def _drop(self, client: asyncio.WriteTransport) -> None:
        self._clients.remove(client)
        if client.get_write_buffer_size() or not client.is_closing():
            client.abort()

    def _rest(self) -> None:
        """Leaves the interpreter to the decoder for a while. Every client waits, on purpose."""
        before_s, self._worked_s = self._worked_s, time.thread_time()
        self._stopping.wait(_REST_PER_WORK * (self._worked_s - before_s))
