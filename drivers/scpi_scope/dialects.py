"""Where the families of oscilloscopes differ: modes, arming, fetching and the meaning of codes."""

import re
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from drivers.scpi_scope.codec import Preamble
from drivers.scpi_scope.panel import Mode
from drivers.scpi_scope.session import ScpiSession
from dsp.arrays import Reals

_TRIES = 3
_PREAMBLE_NUMBERS = 10


class Dialect(ABC):
    makers: ClassVar[tuple[str, ...]]
    models: ClassVar[str] = ""  # a pattern for the start of the model's name
    modes: ClassVar[tuple[Mode, ...]]
    changed_by_single: ClassVar[tuple[str, ...]] = ()  # headers
    code_type: ClassVar[type[np.integer]] = np.uint8
    lowest_code: ClassVar[int]  # a sample at it, or at or above the highest, is clipped
    highest_code: ClassVar[int] = 255
    hole_code: ClassVar[int | None] = None

    def __init__(self, session: ScpiSession) -> None:
        self._session = session

    @classmethod
    def suits(cls, maker: str, model: str) -> bool:
        by_maker = any(word in maker.upper() for word in cls.makers)
        return by_maker and bool(re.match(cls.models, re.sub("[- ]", "", model.upper())))

    def parse_preamble(self, line: str) -> Preamble:
        return Preamble.parse(line)

    def codes(self, data: bytes) -> Reals:
        return np.frombuffer(data, self.code_type).astype(float)

    def is_running(self) -> bool:
        return not self.is_done()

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
    """The InfiniiVision series."""

    makers = ("KEYSIGHT", "AGILENT")
    modes: ClassVar[tuple[Mode, ...]] = (
        Mode(":TIMebase:MODE", ("MAIN",)),  # no other gives the raw record
        Mode(":ACQuire:MODE", ("RTIM",)),
        Mode(":ACQuire:TYPE", ("NORM", "HRES")),  # an average would mix one tag with the last
        Mode(":TRIGger:SWEep", ("NORM",)),  # AUTO triggers without a pulse
    )
    lowest_code = 1
    hole_code: ClassVar[int | None] = 0
    _RUNNING = 8
    _MAX_POINTS = 8_000_000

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
        # Asked for fewer points than it holds, as it is after *RST, the scope decimates.
        self._session.send(":WAV:POIN:MODE RAW", f":WAV:POIN {self._MAX_POINTS}")
        if self._session.take_errors():
            self._session.send(":WAV:POIN MAX")
        self._session.send(f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE", ":WAV:UNS 1")

    def fetch(self, preamble: Preamble, indices: range) -> bytes:
        return self._block(preamble.points)[indices.start : indices.stop]

    def volts(self, preamble: Preamble, codes: Reals) -> Reals:
        return (codes - preamble.y_reference) * preamble.y_increment_v + preamble.y_origin


class Infiniium(Keysight):
    """Keysight's fast series: signed bytes, a longer preamble, and a register for a shot's end."""

    models = r"UXR|[ME]XR|548\d\d|(DS[OA]|MSO)([SVZ]\d|X?[89]\d{3})"
    modes = (
        Mode(":SYSTem:HEADer", ("0", "OFF")),
        Mode(":WAVeform:STReaming", ("0", "OFF")),  # or blocks do not tell their length
        Mode(":WAVeform:VIEW", ("ALL", "MAIN")),
        Mode(":ACQuire:MODE", ("RTIM", "HRES")),
        Mode(":ACQuire:AVERage", ("0", "OFF")),
        Mode(":TRIGger:SWEep", ("TRIG", "SING")),
    )
    code_type = np.int8
    lowest_code, highest_code, hole_code = -128, 124, 125
    _BYTE_FORMAT = 1

    @staticmethod
    def answers_as_one(session: ScpiSession) -> bool:
        """For a model whose name is not known here."""
        return (session.ask_if_known(":WAVeform:PREamble?") or "").count(",") > _PREAMBLE_NUMBERS

    def parse_preamble(self, line: str) -> Preamble:
        """Of its 24 fields, the later ones are dates and names."""
        return Preamble.parse(",".join(line.split(",")[:_PREAMBLE_NUMBERS]), self._BYTE_FORMAT)

    def is_running(self) -> bool:
        return (self._session.ask_if_known(":RSTate?") or "").endswith("RUN")

    def start_single(self) -> None:
        self.hold()
        self.is_done()  # reading clears each register of what an earlier shot left there
        self.is_armed(False)
        self._session.send(":SINGle")

    def is_done(self) -> bool:
        return int(self._session.ask(":ADER?")) == 1

    def select(self, channel: int) -> None:
        self._session.send(f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE")


class Rigol(Dialect):
    makers = ("RIGOL",)
    models = r"(?!DS1\d{3}[BCDE])"  # those older ones have another language
    modes = (Mode(":TIMebase:MODE", ("MAIN",)), Mode(":ACQuire:TYPE", ("NORM", "HRES", "ULTR")))
    changed_by_single = (":TRIGger:SWEep",)
    lowest_code = 0
    _MAX_POINTS_A_READ = 250_000

    def hold(self) -> bool:
        self._session.send(":STOP")
        self._session.ask("*OPC?")  # it may answer 0, so the status has the last word
        return self.is_done()

    def start_single(self) -> None:
        self._session.send(":SINGle")

    def is_armed(self, triggers_anyway: bool) -> bool:
        status = self._status()
        return status != "STOP" if triggers_anyway else status == "WAIT"

    def is_done(self) -> bool:
        return self._status() == "STOP"

    def select(self, channel: int) -> None:
        self._session.send(f":WAV:SOUR CHAN{channel}", ":WAV:FORM BYTE")
        # The preamble can count the window last fetched. A change of mode opens it wide again.
        self._session.send(":WAV:MODE NORM", ":WAV:MODE RAW")

    def fetch(self, preamble: Preamble, indices: range) -> bytes:
        data = b""
        for start in indices[:: self._MAX_POINTS_A_READ]:
            stop = min(start + self._MAX_POINTS_A_READ, indices.stop)
            self._session.send(f":WAV:STAR {start + 1}", f":WAV:STOP {stop}")
            data += self._block(stop - start)
        return data

    def volts(self, preamble: Preamble, codes: Reals) -> Reals:
        return (codes - preamble.y_origin - preamble.y_reference) * preamble.y_increment_v

    def _status(self) -> str:
        return self._session.ask(":TRIGger:STATus?")


# The first that suits a scope is taken.
DIALECTS: dict[str, type[Dialect]] = {"infiniium": Infiniium, "keysight": Keysight, "rigol": Rigol}
