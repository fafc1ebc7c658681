"""Puts a scope in the modes that the driver relies on, and puts them back as they were found."""

import logging
from dataclasses import dataclass

from drivers.scpi_scope.session import ScpiSession

log = logging.getLogger("echodock")


@dataclass(frozen=True)
class Mode:
    header: str
    usable: tuple[str, ...]  # as the scope answers; any other is replaced by the first


class FrontPanel:
    """It outlasts a lost connection, as the scope's state does."""

    def __init__(self) -> None:
        self._as_found: dict[str, str] = {}  # by header, the command that puts it back

    def require(self, session: ScpiSession, mode: Mode) -> None:
        """A model that lacks the mode refuses it, and is taken to have no use for it."""
        found = self._setting(session, mode.header)
        if not found.startswith(mode.usable):
            if found:
                log.info("the scope's %s is %s until the door stops", mode.header, mode.usable[0])
                self.put_back_later(f"{mode.header} {found}")
            session.send(f"{mode.header} {mode.usable[0]}")
            session.take_errors()

    def remember(self, session: ScpiSession, header: str) -> None:
        """For a mode that changes as a side effect."""
        if found := self._setting(session, header):
            self.put_back_later(f"{header} {found}")

    def put_back_later(self, command: str) -> None:
        self._as_found.setdefault(command.split()[0], command)

    def put_back(self, session: ScpiSession) -> None:
        session.send(*reversed(self._as_found.values()))
        self._as_found.clear()

    @staticmethod
    def _setting(session: ScpiSession, header: str) -> str:
        """The last word, since a scope can be set to repeat the header."""
        word = (session.ask_if_known(f"{header}?") or "").rpartition(" ")[2].lstrip("+").upper()
        return word if word.isascii() and word.isalnum() else ""
