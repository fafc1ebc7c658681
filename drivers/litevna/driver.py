"""LiteVNA and NanoVNA V2, over USB serial. It has run on no real unit.

Written from the NanoVNA V2's user manual and open firmware (nanovna-v2/NanoVNA2-firmware). What is
particular to the LiteVNA is known only from other clients, such as NanoVNA-Saver.

The instrument has no trigger. It sweeps for ever into a FIFO that keeps its oldest records, so
each capture of S11 empties the FIFO and then places records by index, wherever the sweep has got
to. S21 is streamed instead: see stream.py.
"""

import math
from contextlib import suppress

import numpy as np
from pydantic import Field

from drivers.instrument import CorruptCaptureError, Identity, InstrumentError, InstrumentSettings
from drivers.links.link import SilenceError
from drivers.links.serial_instrument import SerialInstrument
from drivers.litevna import codec
from drivers.litevna.codec import Register
from drivers.litevna.models import LITEVNA, model_of
from drivers.litevna.owner import OwnersSettings
from drivers.litevna.stream import ALL_ZERO, NO_SWEEP, PointStream
from dsp.arrays import Complexes, Integers
from dsp.capture import Stream, Sweep
from dsp.plan import Plan, Reach, StreamPlan, SweepPlan

_BOOTLOADER = 0xFF
_SILENCE_S = 2.0
_MAX_SWEEPS = 3  # for one capture, while its gaps are filled
_FENCE_INDICATIONS = 8  # in a row, which no record holds
_CHECKED_RECORDS = 3
_GOODBYE_S = 1.0
# An ISM frequency that a door's antennas cannot radiate, whatever power the owner had set.
_STOPPED_HZ = 13_560_000


class LiteVnaSettings(InstrumentSettings):
    checksums: bool = Field(True, description="Turn off for firmware that sends none.")


class LiteVna(SerialInstrument[LiteVnaSettings]):
    settings_type = LiteVnaSettings
    _plan: SweepPlan

    def __init__(self, settings: LiteVnaSettings) -> None:
        super().__init__(settings)
        self._model = LITEVNA
        self._stream: PointStream | None = None
        self._owners = OwnersSettings(None, b"", "")
        self._farewell: bytes | None = None  # None while the unit is as it was found

    @property
    def reach(self) -> Reach:
        return LITEVNA.reach

    @property
    def lost_points(self) -> int:
        """Of the stream, since it was configured: to a full FIFO, or to damage on the way."""
        return self._stream.lost_points if self._stream else 0

    def identify(self) -> Identity:
        self._stream = self._farewell = None
        try:
            hardware, major, minor = self._greet()
        except SilenceError:  # some units miss the first request after the port opens
            hardware, major, minor = self._greet()
        if major == _BOOTLOADER:
            raise self.fault("the instrument is in its bootloader: switch it off and on")
        self._model = model_of(hardware, major, minor)
        receiver = self._read_if_there(codec.READ_RECEIVER, 3)
        unique_id = b"".join(codec.read(Register.UNIQUE_ID + at, 4) for at in (0, 4, 8))
        serial = self._read_if_there(unique_id, 12).hex()
        self._owners = OwnersSettings(self.state_dir, receiver, serial)
        return Identity(self._model.name, serial, self._model.reach)

    def configure(self, plan: Plan) -> None:
        assert isinstance(plan, SweepPlan)
        model = self._model
        if plan.points > model.max_points:
            raise self.fault(f"a {model.name} sweeps {model.max_points} points at most")
        if self._stream:
            self._find_step()
        self._plan, self._stream = plan, None
        self._owners.remember()
        self._farewell = codec.RELEASE_PANEL
        if isinstance(plan, StreamPlan):
            self.leave_parked()
            self._stream = PointStream(self.link, plan, model, self.settings.checksums, self.fault)
            self._stream.start()
            self._stream.learn_pace()
        else:
            self.link.write(codec.set_receiver(codec.Channels.S11) + codec.set_grid(plan))
            self.capture()  # the first sweep of a new grid also measures leakage, and is no use

    def capture(self) -> Sweep | Stream | None:
        if not self._stream:
            return self._sweep()
        if not self._stream.running:
            self._stream.start()
        return self._stream.capture()

    def check(self) -> None:
        """A few fresh records prove the sweep, and keep no pallet waiting. A stream rests first."""
        self.rest()
        if self._stream and self._stream.running:
            return
        if not self._take(_CHECKED_RECORDS, fresh=True)[1].any():
            raise self.fault(ALL_ZERO)

    def rest(self) -> None:
        """Parks a stream, which takes half a second: queued reads cannot be called back."""
        if not (self._stream and self._stream.running):
            return
        with suppress(InstrumentError):  # the next check or capture meets the fault again
            if not self._stream.run_out(self.is_wanted):
                return
        with suppress(InstrumentError):
            self.link.write(codec.park(self._model.rest_hz))
            self._find_step()
        self._stream.running = False

    def leave_parked(self) -> None:
        """Park it on closing. With its panel back, it would radiate the panel's whole sweep."""
        self._farewell = codec.park(_STOPPED_HZ)

    def say_goodbye(self) -> None:
        if self._farewell is None:
            return
        if self._stream and self._stream.running:
            # Queued reads crowd its input, and stall if nobody takes them.
            self._stream.running = False
            with suppress(InstrumentError):
                self._await_fence(_GOODBYE_S)
        self.link.write(self._farewell + self._owners.restoring)
        self._await_fence(_GOODBYE_S)
        self._owners.forget()

    def _sweep(self) -> Sweep:
        points = self._plan.points
        s11, missing = np.zeros(points, complex), np.ones(points, bool)
        wanted, taken = points, 0
        while taken < _MAX_SWEEPS * points:
            count = min(wanted, codec.MAX_RECORDS_A_READ)
            index, values = self._take(count, fresh=not taken)
            s11[index], missing[index] = values, False
            if not missing.any():
                if not s11.any():
                    raise self.fault(ALL_ZERO)
                return Sweep(self._plan.frequency_hz, s11)
            taken += count
            wanted = int(((np.flatnonzero(missing) - index[-1]) % points).max())
        raise self.fault("some points of the sweep never arrive")

    def _greet(self) -> tuple[int, int, int]:
        self.link.write(codec.NO_OPS)
        self.link.drain()
        self._find_step()
        identity = range(Register.VARIANT, Register.FIRMWARE_MINOR + 1)
        self.link.write(b"".join(map(codec.read, identity)))
        variant, protocol, hardware, major, minor = self.link.read_exactly(5, _SILENCE_S)
        if (variant, protocol) != (2, 1):
            raise self.fault("this is no LiteVNA or NanoVNA V2")
        return hardware, major, minor

    def _read_if_there(self, request: bytes, size: int) -> bytes:
        """For registers that are not known to be in every firmware."""
        self.link.write(request)
        with suppress(SilenceError):
            return self.link.read_exactly(size, _SILENCE_S / 2)
        return b""

    def _take(self, count: int, fresh: bool) -> tuple[Integers, Complexes]:
        """With `fresh`, none of them was measured before now."""
        stale = self._model.stale_records if fresh else 0
        self.link.write((codec.CLEAR_FIFO if fresh else b"") + codec.read_records(stale + count))
        try:
            data = self._records(stale + count)[stale * codec.RECORD.itemsize :]
            return codec.parse_records(
                data, self._plan.points, "through" if self._stream else "reflected"
            )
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
                raise self.fault(NO_SWEEP) from None
            if self.settings.checksums and not codec.checksum_holds(record):
                raise ValueError("a record fails its checksum")
            data += record
        return bytes(data)

    def _find_step(self) -> None:
        """Skip what is left of any reply. Commands are served in order, so a fence follows it."""
        self._await_fence()
        self.link.drain()

    def _await_fence(self, within_s: float = math.inf) -> None:
        self.link.write(codec.INDICATE * _FENCE_INDICATIONS)
        fence = codec.INDICATION * _FENCE_INDICATIONS
        max_bytes = 2 * codec.MAX_RECORDS_A_READ * codec.RECORD.itemsize
        self.link.read_until(fence, min(within_s, _SILENCE_S), max_bytes, within_s)
