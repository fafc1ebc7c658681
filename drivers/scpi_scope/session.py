"""Commands, queries and blocks over a link to a SCPI instrument."""

from contextlib import suppress

from drivers.links.link import Link, SilenceError
from drivers.scpi_scope import codec

_SILENCE_S = 3.0
_UNKNOWN_QUERY_S = 0.5
_ERROR_QUEUE_DEPTH = 30
_MAX_STALE_LINES = 8


class ScpiSession:
    """Raises ValueError for a damaged reply, after which `find_step` is due."""

    def __init__(self, link: Link) -> None:
        self._link = link

    def send(self, *commands: str) -> None:
        for command in commands:
            self._link.write(f"{command}\n".encode())

    def ask(self, query: str) -> str:
        self.send(query)
        return self._line()

    def ask_if_known(self, query: str) -> str | None:
        """None if this model lacks the query, which it shows only by not answering."""
        self.send(query)
        try:
            self._link.await_input(_UNKNOWN_QUERY_S)
        except SilenceError:
            self.find_step()  # in case the answer was only late
            return None
        return self._line()

    def ask_block(self, query: str) -> bytes:
        self.send(query)
        self._link.await_input(_SILENCE_S)
        read = self._link.read_exactly
        try:
            digits = read(codec.length_digits(read(2, _SILENCE_S)), _SILENCE_S)
            data = read(codec.block_length(digits), _SILENCE_S)
            if self._link.read_until(b"\n", _SILENCE_S, codec.MAX_BLOCK_BYTES).lstrip(b"\r\n"):
                raise ValueError("a block is longer than its header says")
        except SilenceError:
            raise ValueError("a block was cut short") from None
        return data

    def take_errors(self) -> list[str]:
        """Empties the instrument's queue of them."""
        errors: list[str] = []
        while len(errors) <= _ERROR_QUEUE_DEPTH:
            if not codec.reports_error(line := self.ask(":SYSTem:ERRor?")):
                break
            errors.append(line)
        return errors

    def find_step(self) -> tuple[str, str, str]:
        """Skip whatever is left of earlier replies. Gives maker, model and serial."""
        try:
            identity = self._identify()
        except (SilenceError, ValueError):  # it may have followed an unfinished command
            identity = self._identify()
        self._link.drain()
        self.take_errors()
        return identity

    def _identify(self) -> tuple[str, str, str]:
        self._link.drain()
        self.send("*IDN?")
        for _ in range(_MAX_STALE_LINES):
            with suppress(ValueError):
                return codec.parse_identity(self._line())
        raise ValueError("the instrument does not say what it is")

    def _line(self) -> str:
        return self._link.read_until(b"\n", _SILENCE_S).decode("latin-1").strip()
