"""The faults that a simulator has been told to show."""

import threading
from collections.abc import Mapping

from dsp.errors import InputError
from dsp.settings import suggestion


class Faults:
    """A lasting fault asks `holds`; one that strikes once asks `strikes`, which disarms it."""

    def __init__(self, known: Mapping[str, str]) -> None:
        self._known = known
        self._armed: set[str] = set()
        self._lock = threading.Lock()

    def arm(self, name: str) -> None:
        if name not in self._known:
            raise InputError(f"no fault called {name!r} ({suggestion(name, self._known)})")
        with self._lock:
            self._armed.add(name)

    def mend(self) -> None:
        with self._lock:
            self._armed.clear()

    def holds(self, name: str) -> bool:
        return name in self._armed

    def strikes(self, name: str) -> bool:
        with self._lock:
            armed = name in self._armed
            self._armed.discard(name)
        return armed
