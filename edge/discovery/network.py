"""Where doors are advertised and looked for."""

import fcntl
import socket
import struct
from collections.abc import Sequence
from contextlib import suppress

import ifaddr

SERVICE_TYPE = "_echodock._tcp.local."
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_IFREQ = struct.Struct("16sH22x")


def addresses_of(interfaces: Sequence[str] | None) -> list[str]:
    """The IPv4 addresses of these interfaces (names or addresses), or of all, that have a link."""
    return sorted(
        {
            address.ip
            for adapter in ifaddr.get_adapters()
            for address in adapter.ips
            if isinstance(address.ip, str)
            and (interfaces is None or address.ip in interfaces or adapter.name in interfaces)
            and _has_link(adapter.name)
        }
    )


def _has_link(interface: str) -> bool:
    """A fixed address outlasts a pulled cable, and the network must hear of us when it is back."""
    with suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        answer = fcntl.ioctl(handle, _SIOCGIFFLAGS, _IFREQ.pack(interface.encode(), 0))
        return bool(_IFREQ.unpack(answer)[1] & _IFF_RUNNING)
    return True
