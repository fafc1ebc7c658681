"""What the drivers of instruments on a serial port have in common."""

from abc import abstractmethod
from contextlib import suppress
from typing import ClassVar

from drivers.instrument import DriverSettings, Identity, Instrument, InstrumentError
from drivers.serial_link import SerialLink


class SerialInstrument(Instrument[DriverSettings]):
    baud: ClassVar[int] = 115200  # USB-native ports ignore it
    _link: SerialLink | None = None

    @property
    def link(self) -> SerialLink:
        if self._link is None:
            raise self.fault("the port is not open")
        return self._link

    def open(self) -> Identity:
        self.close()
        self._link = SerialLink(self.settings.port, self.on_progress, self.baud)
        return self.identify()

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
