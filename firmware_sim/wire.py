"""Carries bytes between a firmware and its host, and spoils them when told to."""

import os
import select
import time
from typing import Any

import numpy as np

from firmware_sim.faults import Faults
from firmware_sim.firmware import Firmware

_LONG_REPLY_BYTES = 32
_TICK_S = 0.002
_IDLE_TICK_S = 0.05
_UNSENT_MOST_BYTES = 1 << 22


class Wire:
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
