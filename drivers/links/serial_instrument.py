"""What the drivers of instruments on a serial port or a socket have in common."""

from abc import abstractmethod
from contextlib import suppress

from drivers.instrument import DriverSettings, Identity, Instrument, InstrumentError
from drivers.links.link import Link, Tap
from drivers.links.serial_port import SerialLink
from drivers.links.tcp import TcpLink, tcp_address


class SerialInstrument(Instrument[DriverSettings]):
    _link: Link | None = None
    tap: Tap | None = None  # given to each link that is opened
    stand_in: Link | None = None  # opened in place of the port and any pins

    @property
    def baud(self) -> int:
        """USB-native ports ignore it."""
        return 115200

    @property
    def link(self) -> Link:
        if self._link is None:
            raise self.fault("the port is not open")
        return self._link

    def open(self) -> Identity:
        self.close()
        self._link = self.stand_in or self.connect()
        self._link.tap = self.tap
        return self.identify()

    def connect(self) -> Link:
        port = self.settings.port
        if address := tcp_address(port):
            return TcpLink(port, address, self.on_progress)
        return SerialLink(port, self.on_progress, self.baud)

    @abstractmethod
    def identify(self) -> Identity:
        """Get in step with the instrument, whatever state it was left in, and ask what it is."""

    def say_goodbye(self) -> None:
        """Leave the instrument as a person would want to find it. Waits a moment at most."""

    def close(self) -> None:
        if self._link is not None:
            self._link.stop_reporting_progress()
            with suppress(InstrumentError):
                self.say_goodbye()
            self._link.close()
            self._link = None

    def fault(self, cause: str, kind: type[InstrumentError] = InstrumentError) -> InstrumentError:
        return kind(f"{self.settings.port}: {cause}")
