"""A raw TCP socket in place of a serial port: a scope's LAN port, or a serial device server."""

import re
import select
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from drivers.instrument import InstrumentError
from drivers.links.link import POLL_S, Link

_TIMEOUT_S = 3.0
HOST = r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))"
_FORMS = (rf"(?:tcp://|socket://)?{HOST}:(\d{{1,5}})", rf"TCPIP\d*::{HOST}::(\d{{1,5}})::SOCKET")


def tcp_address(port: str) -> tuple[str, int] | None:
    """The host and number in `tcp://host:5025`, `host:5025` or a VISA socket name."""
    for form in _FORMS:
        if (found := re.fullmatch(form, port, re.IGNORECASE)) and int(found[3]) < 2**16:
            return found[1] or found[2], int(found[3])
    if "://" in port:
        raise InstrumentError(f"{port}: write a network address as tcp://HOST:PORT")
    return None


class TcpLink(Link):
    def __init__(
        self, name: str, address: tuple[str, int], on_progress: Callable[[], None]
    ) -> None:
        super().__init__(name, on_progress)
        with self._named_faults("cannot connect"):
            self._socket = socket.create_connection(address, _TIMEOUT_S)
            # Commands are tiny, and Nagle's algorithm would hold every second one back.
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        self._socket.close()

    def _send(self, data: bytes) -> None:
        with self._named_faults():
            self._socket.sendall(data)

    def _receive(self) -> bytes:
        with self._named_faults():
            if not select.select([self._socket], [], [], POLL_S)[0]:
                return b""
            if data := self._socket.recv(1 << 16):
                return data
            raise ConnectionError("closed by the instrument")

    @contextmanager
    def _named_faults(self, what: str = "the connection was lost") -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:  # the latter for an impossible host name
            cause = getattr(error, "strerror", None) or error
            raise InstrumentError(f"{self._path}: {what} ({cause})") from None
