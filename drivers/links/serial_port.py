"""A serial port, as a link to an instrument."""

import errno
import termios
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import serial

from drivers.instrument import InstrumentError
from drivers.links.link import POLL_S, Link

_OPEN_FAULTS = {
    errno.ENOENT: "no such port: is the instrument plugged in?",
    errno.EACCES: "permission denied: add this user to the group 'dialout'",
    errno.EPERM: "the service's DevicePolicy blocks this port: allow it with a DeviceAllow= line",
    errno.EAGAIN: "another program has locked the port",
    errno.EBUSY: "the port is busy: ModemManager may be probing it",
}


class SerialLink(Link):
    def __init__(self, path: str, on_progress: Callable[[], None], baud: int) -> None:
        super().__init__(path, on_progress)
        try:
            self._port = serial.Serial(path, baud, timeout=POLL_S, write_timeout=2, exclusive=True)
        except (OSError, termios.error, ValueError) as error:
            cause = _OPEN_FAULTS.get(getattr(error, "errno", 0), f"cannot open it: {error}")
            raise InstrumentError(f"{path}: {cause}") from None

    def close(self) -> None:
        with suppress(OSError, termios.error):
            self._port.close()

    def _send(self, data: bytes) -> None:
        with self._named_faults():
            self._port.write(data)

    def _receive(self) -> bytes:
        with self._named_faults():
            return self._port.read(max(1, self._port.in_waiting))

    @contextmanager
    def _named_faults(self) -> Iterator[None]:
        try:
            yield
        except serial.SerialTimeoutException:
            raise InstrumentError(f"{self._path}: the instrument takes no input") from None
        # termios.error is no OSError, and pyserial lets it through when a device goes away.
        except (OSError, termios.error) as error:
            cause = "the instrument was unplugged"
            if "returned no data" in str(error):
                cause += ", or another program is reading its port"
            raise InstrumentError(f"{self._path}: {cause}") from None
