"""LiteVNA and NanoVNA V2, over USB serial. Written from the protocol; not yet run on a real unit.

The instrument has no trigger. It sweeps for ever into a FIFO that keeps its oldest records, so
each capture empties the FIFO and then places records by index, wherever the sweep has got to.
"""

from contextlib import suppress

import numpy as np
from pydantic import Field

from drivers import litevna_codec as codec
from drivers.instrument import CorruptCaptureError, Identity, InstrumentSettings
from drivers.link import SilenceError
from drivers.litevna_codec import Register
from drivers.serial_instrument import SerialInstrument
from dsp.arrays import Complexes, Integers
from dsp.capture import Sweep
from dsp.plan import Plan, Reach, SweepPlan

_LOWEST_HZ, _HIGHEST_HZ = 50e3, 6.3e9
_MODELS = {  # by hardware revision and firmware major version
    (2, 1): ("NanoVNA V2", 3e9),
    (3, 1): ("NanoVNA V2 Plus", 3e9),
    (4, 1): ("NanoVNA V2 Plus4", 4.4e9),
    (2, 2): ("LiteVNA", _HIGHEST_HZ),
}
_BOOTLOADER = 0xFF
_SILENCE_S = 2.0
_MOST_LAPS = 3  # of the sweep, spent filling gaps
_FENCE = 8  # indications in a row, which no record holds


class LiteVnaSettings(InstrumentSettings):
    checksums: bool = Field(True, description="Turn off for firmware that sends none.")


class LiteVna(SerialInstrument[LiteVnaSettings]):
    settings_type = LiteVnaSettings
    _plan: SweepPlan

    @property
    def reach(self) -> Reach:
        return Reach(Sweep, _LOWEST_HZ, _HIGHEST_HZ)

    def identify(self) -> Identity:
        try:
            hardware, major = self._greet()
        except SilenceError:  # some units miss the first request after the port opens
            hardware, major = self._greet()
        if major == _BOOTLOADER:
            raise self.fault("the instrument is in its bootloader: switch it off and on")
        unknown = (f"NanoVNA V2 compatible {hardware}.{major}", _HIGHEST_HZ)
        model, highest_hz = _MODELS.get((hardware, major), unknown)
        return Identity(model, self._unique_id(), Reach(Sweep, _LOWEST_HZ, highest_hz))

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, SweepPlan)
        self._plan = plan
        self.link.write(codec.set_grid(plan))
        self.capture()  # the first sweep of a new grid also measures leakage, and is no use

    def capture(self) -> Sweep:
        points = self._plan.points
        s11, missing = np.zeros(points, complex), np.ones(points, bool)
        wanted, taken = points, 0
        while taken < _MOST_LAPS * points:
            count = min(wanted, codec.MOST_RECORDS_A_READ)
            index, values = self._take(b"" if taken else codec.CLEAR_FIFO, count)
            s11[index], missing[index] = values, False
            if not missing.any():
                return Sweep(self._plan.frequency_hz, s11)
            taken += count
            wanted = int(((np.flatnonzero(missing) - index[-1]) % points).max())
        raise self.fault("some points of the sweep never arrive")

    def check(self) -> None:
        """One fresh record proves the sweep, and keeps no pallet waiting."""
        self._take(codec.CLEAR_FIFO, 1)

    def say_goodbye(self) -> None:
        self.link.write(codec.RELEASE_PANEL)

    def _greet(self) -> tuple[int, int]:
        self.link.write(codec.NO_OPS)
        self.link.drain()
        self._find_step()
        self.link.write(b"".join(map(codec.read, range(Register.VARIANT, Register.FIRMWARE_MINOR))))
        variant, protocol, hardware, major = self.link.read_exactly(4, _SILENCE_S)
        if (variant, protocol) != (2, 1):
            raise self.fault("this is no LiteVNA or NanoVNA V2")
        return hardware, major

    def _unique_id(self) -> str:
        self.link.write(b"".join(codec.read(Register.UNIQUE_ID + at, 4) for at in (0, 4, 8)))
        with suppress(SilenceError):  # not known to be in every firmware
            return self.link.read_exactly(12, _SILENCE_S / 2).hex()
        return ""

    def _take(self, first: bytes, count: int) -> tuple[Integers, Complexes]:
        self.link.write(first + codec.read_records(count))
        try:
            return codec.parse_records(self._records(count), self._plan.points)
        except ValueError as error:
            self._find_step()
            raise self.fault(str(error), CorruptCaptureError) from None

    def _records(self, count: int) -> bytes:
        data = bytearray()
        for _ in range(count):
            try:
                record = self.link.read_exactly(codec.RECORD.itemsize, _SILENCE_S)
            except SilenceError as error:
                if data or error.received:
                    raise ValueError("the sweep was cut short") from None
                raise self.fault("the instrument does not sweep: switch it off and on") from None
            if self.settings.checksums and not codec.checksum_holds(record):
                raise ValueError("a record fails its checksum")
            data += record
        return bytes(data)

    def _find_step(self) -> None:
        """Skip what is left of any reply. Commands are served in order, so a fence follows it."""
        self.link.write(codec.INDICATE * _FENCE)
        most = 2 * codec.MOST_RECORDS_A_READ * codec.RECORD.itemsize
        self.link.read_until(codec.INDICATION * _FENCE, _SILENCE_S, most)
        self.link.drain()
