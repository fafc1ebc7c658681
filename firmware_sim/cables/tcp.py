"""A network cable in place of the pseudo-terminal. It listens on loopback only."""

import os
import select
import socket
from collections.abc import Callable
from contextlib import suppress

from dsp.errors import InputError
from firmware_sim.cables.cable import Cable
from firmware_sim.cables.wire import Wire

_TICK_S = 0.05


class TcpCable(Cable):
    """Serves one host at a time, as a scope does. The firmware outlives each connection."""

    def __init__(self, port: int, new_wire: Callable[[], Wire]) -> None:
        try:
            self._listener = socket.create_server(("127.0.0.1", port))
        except OSError as error:
            cause = os.strerror(error.errno or 0)
            raise InputError(f"cannot listen on port {port}: {cause}") from None
        self.port: int = self._listener.getsockname()[1]
        self._new_wire = new_wire
        super().__init__()

    def pull(self) -> None:
        super().pull()
        self._listener.close()

    def _serve(self) -> None:
        while not self._pulled.is_set():
            if select.select([self._listener], [], [], _TICK_S)[0]:
                with suppress(ConnectionError), self._listener.accept()[0] as host:
                    self._serve_host(host)

    def _serve_host(self, host: socket.socket) -> None:
        host.setblocking(False)
        host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wire = self._new_wire()
        while not self._pulled.is_set() and wire.serve(host.fileno()):
            pass
