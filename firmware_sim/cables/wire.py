"""Carries bytes between a firmware and its host, and spoils them when told to."""

import os
import select
import time
from typing import Any

import numpy as np

from firmware_sim.faults import Faults
from firmware_sim.firmware import Firmware

_LONG_REPLY_BYTES = 32
TICK_S = 0.002
IDLE_TICK_S = 0.05
_MAX_UNSENT_BYTES = 1 << 22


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
        tick_s = TICK_S if self._firmware.busy or self._unsent else IDLE_TICK_S
        received = b""
        if select.select([descriptor], [], [], tick_s)[0]:
            received = os.read(descriptor, 4096)
            if not received:
                return False
        now_s = time.monotonic()
        self._firmware.unsent_bytes = len(self._unsent)
        self._queue(self._firmware.exchange(received, now_s), now_s)
        due = self._before_stall if now_s < self._stalled_until_s else len(self._unsent)
        if due and select.select([], [descriptor], [], 0)[1]:
            sent = os.write(descriptor, self._unsent[:due])
            del self._unsent[:sent]
            self._before_stall = max(0, self._before_stall - sent)
        return True

    def _queue(self, reply: bytes, now_s: float) -> None:
        if self._faults.holds("mute") or len(self._unsent) > _MAX_UNSENT_BYTES:
            return
        data, where = spoilt(reply, self._faults, self._rng)
        if where and self._faults.strikes("short-read"):
            self._before_stall = len(self._unsent) + where
            self._stalled_until_s = now_s + 0.5
        self._unsent += data


def spoilt(reply: bytes, faults: Faults, rng: np.random.Generator) -> tuple[bytes, int | None]:
    """The reply as the armed faults leave it, and where they strike if it is long enough."""
    if len(reply) < _LONG_REPLY_BYTES:
        return reply, None
    data, where = bytearray(reply), int(rng.integers(4, len(reply) - 20))
    if faults.strikes("garble"):
        for offset in range(where, where + 3):
            data[offset] ^= int(rng.integers(1, 256))
    if faults.strikes("lost-bytes"):
        del data[where : where + int(rng.integers(1, 20))]
    return bytes(data), where
