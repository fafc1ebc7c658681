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
from edge.web.messages import MOST_HEAD_BYTES, Request, Response, parse_head, text_response

log = logging.getLogger("echodock")

MOST_CONNECTIONS = 64
MOST_UNSENT_BYTES = 8 << 20
_ASK_S, _TAKE_S = 10.0, 60.0  # for the whole request and the whole response, however they trickle
_REST_PER_WORK = 4  # the decoder shares the interpreter, and keeps at least four fifths of it
_RETRY_S = 1.0
_TICK_S = 0.25


class WebServer:
    """Binds at once, so that `port` is the real one. A port that is taken is tried again."""

    def __init__(
        self, address: tuple[str, int], respond: Callable[[Request], Response], status: Status
    ) -> None:
        self._host, self.port = address
        self._respond = respond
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
            self._attend, sock=listener, limit=MOST_HEAD_BYTES, backlog=MOST_CONNECTIONS // 2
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
                async with asyncio.timeout(_ASK_S):
                    request = await _read_request(reader)
                writer.write(self._answer(request))
                self._make_room()
                writer.close()
                self._rest()
                async with asyncio.timeout(_TAKE_S):
                    await writer.wait_closed()
        finally:
            if writer.transport in self._clients:
                self._drop(writer.transport)
            self._rest()

    def _answer(self, request: Request | None) -> bytes:
        if request is None:
            return text_response(HTTPStatus.BAD_REQUEST, "malformed or too long").as_bytes()
        try:
            response = self._respond(request)
        except Exception:  # the page must not stop the door
            log.exception("the status page failed")
            response = text_response(HTTPStatus.INTERNAL_SERVER_ERROR, "see the door's log")
        return response.as_bytes(with_body=request.method != "HEAD")

    def _make_room(self) -> None:
        """The oldest go, being the slowest: turning newcomers away would lock out the monitors."""
        if len(self._clients) > MOST_CONNECTIONS:
            self._drop(self._clients[0])
        owed = [client for client in self._clients if client.get_write_buffer_size()]
        while owed[1:] and sum(one.get_write_buffer_size() for one in owed) > MOST_UNSENT_BYTES:
            self._drop(owed.pop(0))

    def _drop(self, client: asyncio.WriteTransport) -> None:
        self._clients.remove(client)
        if client.get_write_buffer_size() or not client.is_closing():
            client.abort()

    def _rest(self) -> None:
        """Blocks every client, on purpose."""
        before_s, self._worked_s = self._worked_s, time.thread_time()
        self._stopping.wait(_REST_PER_WORK * (self._worked_s - before_s))


async def _read_request(reader: asyncio.StreamReader) -> Request | None:
    try:
        request = parse_head(await reader.readuntil(b"\r\n\r\n"))
    except asyncio.LimitOverrunError:
        return None
    return request and replace(request, body=await reader.readexactly(request.body_bytes))
