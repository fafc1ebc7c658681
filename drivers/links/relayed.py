"""Links that lose nothing while the host is busy: `relay` takes their input for them."""

import fcntl
import logging
import os
import select
import subprocess
import sys
from collections.abc import Callable

from drivers.instrument import InstrumentError
from drivers.links import relay
from drivers.links.link import POLL_S
from drivers.links.serial_port import SerialLink

log = logging.getLogger("echodock")
_PIPE_BYTES = 2**20  # the most that Linux gives an ordinary user: over 2 s of a radar's scans


class RelayedInput:
    def __init__(self, name: str, descriptor: int, datagram_mark: bytes = b"") -> None:
        self._name = name
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-I", "-S", relay.__file__, datagram_mark.hex()],
                stdin=descriptor,
                stdout=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,  # out of reach of a signal to the daemon's group
            )
        except OSError as error:
            raise InstrumentError(f"{name}: cannot start its relay: {error.strerror}") from None
        assert self._process.stdout
        self._pipe = self._process.stdout
        try:
            fcntl.fcntl(self._pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        except OSError as error:
            log.warning("%s: its pipe stays short, so a busy host may lose data: %s", name, error)

    def read(self) -> bytes:
        """All that has arrived, waiting up to POLL_S for any. OSError as the port gave it."""
        if not select.select([self._pipe], [], [], POLL_S)[0]:
            return b""
        if data := os.read(self._pipe.fileno(), _PIPE_BYTES):
            return data
        if (number := self._process.wait()) < 0:
            raise InstrumentError(f"{self._name}: its relay was killed by signal {-number}")
        raise OSError(number, os.strerror(number) if number else "the port returned no data")

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._pipe.close()


class RelayedSerialLink(SerialLink):
    def __init__(self, path: str, on_progress: Callable[[], None], baud: int) -> None:
        super().__init__(path, on_progress, baud)
        try:
            self._input = RelayedInput(path, self._port.fileno())
        except InstrumentError:
            super().close()
            raise

    def close(self) -> None:
        self._input.close()
        super().close()

    def _receive(self) -> bytes:
        with self._named_faults():
            return self._input.read()
