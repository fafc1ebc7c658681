"""The averaging, power and channels that a unit had before the driver set its own.

A killed driver cannot put them back, and the next would take the driver's for the owner's. So they
are on disk for as long as the unit does not have them.
"""

import logging
from contextlib import suppress
from pathlib import Path

from drivers.litevna import codec

log = logging.getLogger("echodock")
_FILE, _VERSION = "litevna-settings", "1"


class OwnersSettings:
    def __init__(self, folder: Path | None, found: bytes, serial: str) -> None:
        """`found` is the reply to READ_RECEIVER, and is empty if the firmware gives none."""
        self._path = folder / _FILE if folder and found else None
        self._label = f"{_VERSION} {serial} "
        self._receiver = found
        if found and codec.may_be_ours(found):
            self._receiver = self._stored() or found

    @property
    def restoring(self) -> bytes:
        return codec.restore_receiver(self._receiver) if self._receiver else b""

    def remember(self) -> None:
        if not self._path or self._stored() == self._receiver:
            return
        try:
            self._path.unlink(missing_ok=True)  # it may be root's, from `sudo echodock record`
            self._path.write_text(f"{self._label}{self._receiver.hex()}\n")
        except OSError as error:
            log.warning("a kill would lose the unit's settings: %s: %s", self._path, error.strerror)

    def forget(self) -> None:
        if self._path:
            with suppress(OSError):  # they are the unit's own again, so the file misleads nobody
                self._path.unlink()

    def _stored(self) -> bytes:
        """Empty unless the file is whole, and is this unit's."""
        with suppress(OSError, ValueError):
            if self._path and (text := self._path.read_text()).startswith(self._label):
                stored = bytes.fromhex(text.removeprefix(self._label))
                return stored if len(stored) == len(self._receiver) else b""
        return b""
