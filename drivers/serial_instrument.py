"""What the drivers of instruments on a serial port or a TCP socket have in common."""

from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar

from drivers.instrument import DriverSettings, Identity, Instrument, InstrumentError
from drivers.serial_link import Link, SerialLink
from drivers.tcp_link import TcpLink, tcp_address


class SerialInstrument(Instrument[DriverSettings]):
    baud: ClassVar[int] = 115200  # USB-native ports ignore it
    _link: Link | None = None

    @property
    def link(self) -> Link:
        if self._link is None:
            raise self.fault("the port is not open")
        return self._link

    def open(self) -> Identity:
        self.close()
        self._link = self.connect(self.baud)
        return self.identify()

    def connect(self, baud: int) -> Link:
        port = self.settings.port
        if address := tcp_address(port):
            return TcpLink(port, address, self.on_progress)
        return SerialLink(port, self.on_progress, baud)

    @abstractmethod
    def identify(self) -> Identity:
        """Get in step with the instrument, whatever state it was left in, and ask what it is."""

    def say_goodbye(self) -> None:
        """Leave the instrument as a person would want to find it. Writes only, never waits."""

    def close(self) -> None:
        if self._link is not None:
            with suppress(InstrumentError):
                self.say_goodbye()
            self._link.close()
            self._link = None

    def fault(self, cause: str) -> InstrumentError:
        return InstrumentError(f"{self.settings.port}: {cause}")
