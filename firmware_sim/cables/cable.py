"""The cable between a firmware and its host: a pseudo-terminal, which others may meddle with."""

import fcntl
import os
import threading
import tty
from abc import ABC, abstractmethod
from pathlib import Path

from dsp.errors import InputError
from firmware_sim.cables.wire import Wire
from firmware_sim.faults import Faults

CABLE_FAULTS = {
    "short-read": "the next long reply stalls for half a second part-way",
    "lost-bytes": "the next long reply loses some bytes",
    "garble": "the next long reply has a few bytes changed",
    "mute": "nothing reaches the host, until mended",
    "busy-port": "another program locks the port whenever it is free, until mended",
    "second-reader": "another program reads from the port too, until mended",
}


class Cable(ABC):
    """One plugging-in, served by a thread from now until it is pulled."""

    def __init__(self) -> None:
        self._pulled = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="firmware", daemon=True)
        self._thread.start()

    def pull(self) -> None:
        self._pulled.set()
        self._thread.join()

    @abstractmethod
    def _serve(self) -> None: ...


class PtyCable(Cable):
    """A new pseudo-terminal, under `link`."""

    def __init__(self, link: Path, wire: Wire, faults: Faults) -> None:
        if link.exists() and not link.is_symlink():
            raise InputError(f"{link} exists and is no symbolic link: it will not be replaced")
        self._link = link
        self._wire = wire
        self._faults = faults
        # The slave stays open here, or the master would fail whenever no host has it open.
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        os.set_blocking(self._slave, False)
        link.unlink(missing_ok=True)
        link.symlink_to(os.ttyname(self._slave))
        super().__init__()

    def pull(self) -> None:
        super().pull()
        self._link.unlink(missing_ok=True)
        os.close(self._master)
        os.close(self._slave)

    def _serve(self) -> None:
        while not self._pulled.is_set():
            self._play_other_programs()
            self._wire.serve(self._master)

    def _play_other_programs(self) -> None:
        lock = fcntl.LOCK_EX | fcntl.LOCK_NB if self._faults.holds("busy-port") else fcntl.LOCK_UN
        try:
            fcntl.flock(self._slave, lock)
            if self._faults.holds("second-reader"):
                os.read(self._slave, 4096)
        except BlockingIOError:
            pass
