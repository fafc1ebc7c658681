"""UDP in place of a serial port, for an instrument whose frames are a mark, a length and a message.

A datagram holds the bare message. This link takes the frame off what it sends, and puts one round
what it receives, so that a driver sees the same bytes on either kind of port.
"""

import re
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from drivers.instrument import InstrumentError
from drivers.links.link import Link
from drivers.links.relayed import RelayedInput
from drivers.links.tcp import HOST

_LENGTH_BYTES = 2
_SOCKET_BYTES = 2**20  # Linux gives less, unless net.core.rmem_max is raised


def udp_address(port: str, usual_number: int) -> tuple[str, int] | None:
    """The host and number in `udp://host:21210` or `udp://host`."""
    found = re.fullmatch(rf"udp://{HOST}(?::(\d{{1,5}}))?/?", port, re.IGNORECASE)
    if found and 0 < (number := int(found[3] or usual_number)) < 2**16:
        return found[1] or found[2], number
    return None


class UdpLink(Link):
    """Each `write` is one whole frame. Only the instrument's own address is heard."""

    def __init__(
        self, name: str, address: tuple[str, int], on_progress: Callable[[], None], mark: bytes
    ) -> None:
        super().__init__(name, on_progress)
        self._frame_bytes = len(mark) + _LENGTH_BYTES
        with self._named_faults(), ExitStack() as undo:
            found = socket.getaddrinfo(*address, type=socket.SOCK_DGRAM)
            # With no handshake to tell which of a name's addresses works, IPv4 is the likelier.
            family, kind, _, _, place = min(found, key=lambda one: one[0] != socket.AF_INET)
            self._socket = undo.enter_context(socket.socket(family, kind))
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BYTES)
            self._socket.setblocking(False)
            self._socket.connect(place)
            self._input = RelayedInput(name, self._socket.fileno(), mark)
            undo.pop_all()

    def close(self) -> None:
        self._input.close()
        self._socket.close()

    def _send(self, data: bytes) -> None:
        with self._named_faults():
            self._socket.send(data[self._frame_bytes :])

    def _receive(self) -> bytes:
        with self._named_faults():
            return self._input.read()

    @contextmanager
    def _named_faults(self) -> Iterator[None]:
        try:
            yield
        except (OSError, UnicodeError) as error:  # the latter for an impossible host name
            cause = getattr(error, "strerror", None) or error
            raise InstrumentError(f"{self._path}: cannot connect ({cause})") from None
