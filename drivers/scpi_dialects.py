"""Where Keysight's and Rigol's oscilloscopes differ: arming, fetching, and the meaning of codes."""

from abc import ABC, abstractmethod
from typing import ClassVar

from drivers.scpi_codec import Preamble
from drivers.scpi_session import Session
from dsp.arrays import Reals

_TRIES = 3


class Dialect(ABC):
    makers: ClassVar[tuple[str, ...]]
    lowest_code: ClassVar[int]  # any below it marks a hole in the record

    def __init__(self, session: Session) -> None:
        self._session = session

    @abstractmethod
    def hold(self) -> bool:
        """Whether the scope is now stopped, so that its record can be described."""

    @abstractmethod
    def start_single(self) -> None: ...

    @abstractmethod
    def is_armed(self, triggers_anyway: bool) -> bool:
        """With `triggers_anyway`, any sign that the single shot is under way will do."""

    @abstractmethod
    def is_done(self) -> bool: ...

    @abstractmethod
    def select(self, channel: int) -> None: ...

    @abstractmethod
    def fetch(self, preamble: Preamble, indices: range) -> bytes: ...

    @abstractmethod
    def volts(self, preamble: Preamble, codes: Reals) -> Reals: ...

    def _block(self, points: int) -> bytes:
        for _ in range(_TRIES):
            if data := self._session.ask_block(":WAVeform:DATA?"):  # it can come empty
                break
        if len(data) != points:
            raise ValueError(f"a block holds {len(data)} points of {points}")
        return data


class Keysight(Dialect):
    makers = ("KEYSIGHT", "AGILENT")
    lowest_code = 1
    _RUNNING = 8

    def hold(self) -> bool:
        self._session.send(":STOP")
        self._session.ask("*OPC?")
        return True

    def start_single(self) -> None:
        self.hold()
        self._session.ask(":AER?")  # reading clears what an abandoned shot left there
        self._session.send(":SINGle")

    def is_armed(self, triggers_anyway: bool) -> bool:
        return int(self._session.ask(":AER?")) == 1

    def is_done(self) -> bool:
        return not int(self._session.ask(":OPERegister:CONDition?")) & self._RUNNING

    def select(self, channel: int) -> None:
        self._session.send(
            f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE", ":WAV:UNS 1", ":WAV:POIN:MODE RAW"
        )

    def fetch(self, preamble: Preamble, indices: range) -> bytes:
        return self._block(preamble.points)[indices.start : indices.stop]

    def volts(self, preamble: Preamble, codes: Reals) -> Reals:
        return (codes - preamble.y_reference) * preamble.y_increment_v + preamble.y_origin


class Rigol(Dialect):
    makers = ("RIGOL",)
    lowest_code = 0
    _MOST_POINTS_A_READ = 250_000

    def hold(self) -> bool:
        return self.is_done()

    def start_single(self) -> None:
        self._session.send(":SINGle")

    def is_armed(self, triggers_anyway: bool) -> bool:
        status = self._status()
        return status != "STOP" if triggers_anyway else status == "WAIT"

    def is_done(self) -> bool:
        return self._status() == "STOP"

    def select(self, channel: int) -> None:
        self._session.send(f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE", ":WAV:MODE RAW")

    def fetch(self, preamble: Preamble, indices: range) -> bytes:
        data = b""
        for start in indices[:: self._MOST_POINTS_A_READ]:
            stop = min(start + self._MOST_POINTS_A_READ, indices.stop)
            self._session.send(f":WAV:STAR {start + 1}", f":WAV:STOP {stop}")
            data += self._block(stop - start)
        return data

    def volts(self, preamble: Preamble, codes: Reals) -> Reals:
        return (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment_v

    def _status(self) -> str:
        return self._session.ask(":TRIGger:STATus?")


DIALECTS: dict[str, type[Dialect]] = {"keysight": Keysight, "rigol": Rigol}
