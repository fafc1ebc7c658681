"""The cable between a firmware and its host: a pseudo-terminal, and what goes wrong on the way."""

import fcntl
import os
import select
import threading
import time
import tty
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np

from dsp.errors import InputError
from firmware_sim.faults import Faults
from firmware_sim.firmware import Firmware

CABLE_FAULTS = {
    "short-read": "the next long reply stalls for half a second part-way",
    "lost-bytes": "the next long reply loses some bytes",
    "garble": "the next long reply has a few bytes changed",
    "mute": "nothing reaches the host, until mended",
    "busy-port": "another program locks the port whenever it is free, until mended",
    "second-reader": "another program reads from the port too, until mended",
}
_LONG_REPLY_BYTES = 32
_TICK_S = 0.002
_IDLE_TICK_S = 0.05
_UNSENT_MOST_BYTES = 1 << 22


class Wire:
    """Carries a firmware's replies towards the host, faults included."""

    def __init__(self, firmware: Firmware[Any], faults: Faults, rng: np.random.Generator) -> None:
        self._firmware = firmware
        self._faults = faults
        self._rng = rng
        self._unsent = bytearray()
        self._stalled_until_s = 0.0
        self._before_stall = 0

    def serve(self, descriptor: int) -> bool:
        """One short turn on a non-blocking descriptor. False once the host has hung up."""
        tick_s = _TICK_S if self._firmware.busy or self._unsent else _IDLE_TICK_S
        received = b""
        if select.select([descriptor], [], [], tick_s)[0]:
            received = os.read(descriptor, 4096)
            if not received:
                return False
        now_s = time.monotonic()
        self._queue(self._firmware.exchange(received, now_s), now_s)
        due = self._before_stall if now_s < self._stalled_until_s else len(self._unsent)
        if due and select.select([], [descriptor], [], 0)[1]:
            sent = os.write(descriptor, self._unsent[:due])
            del self._unsent[:sent]
            self._before_stall = max(0, self._before_stall - sent)
        return True

    def _queue(self, reply: bytes, now_s: float) -> None:
        if self._faults.holds("mute") or len(self._unsent) > _UNSENT_MOST_BYTES:
            return
        data = bytearray(reply)
        if len(data) >= _LONG_REPLY_BYTES:
            where = int(self._rng.integers(4, len(data) - 20))
            if self._faults.strikes("garble"):
                for offset in range(where, where + 3):
                    data[offset] ^= int(self._rng.integers(1, 256))
            if self._faults.strikes("lost-bytes"):
                del data[where : where + int(self._rng.integers(1, 20))]
            if self._faults.strikes("short-read"):
                self._before_stall = len(self._unsent) + where
                self._stalled_until_s = now_s + 0.5
        self._unsent += data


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
