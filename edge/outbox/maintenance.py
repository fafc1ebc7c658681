"""Tends the outbox in the background, whether or not anything is being delivered."""

import threading

from edge.outbox.outbox import Outbox

_IDLE_S = 1.0
_BETWEEN_STEPS_S = 0.005  # lets a read take the outbox's lock


class Maintenance:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.wait(_BETWEEN_STEPS_S if self._outbox.tend() else _IDLE_S):
            pass

    def stop(self) -> None:
        self._stopping.set()
