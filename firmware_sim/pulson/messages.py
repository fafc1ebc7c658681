"""The radar's side of the MRM API (320-0298E). Every number is big-endian."""

import struct
from dataclasses import astuple, dataclass, replace
from enum import IntEnum
from typing import Self

from dsp.arrays import Counts
from dsp.capture import RadarScans
from dsp.plan import RadarPlan

HEAD = struct.Struct(">HH")  # type, id
CONFIRM = 0x0100  # added to a request's type
REFUSAL, SCAN, BOOTED = 0xF10C, 0xF201, 0xF202
_CONFIGURATION = struct.Struct(">IiiHH12x4B")
_SCAN_HEAD = struct.Struct(">HHII16xiih4BHIHH")
_PART_SAMPLES = 350
_SCAN_BYTES = _SCAN_HEAD.size + 4 * _PART_SAMPLES
_RAW = 1
_UNDOCUMENTED = (3, 2, 1)  # what a P440 puts in bytes 39 to 41
_BIN_PS = 1000 / 524.288
_STEP_BINS = 32
_MAX_BLOCKS = 40  # the simulator's limit; the real one is not published
_SYNC = b"\xa5\xa5"


class RequestType(IntEnum):
    SET_CONFIGURATION = 0x1001
    GET_CONFIGURATION = 0x1002
    CONTROL = 0x1003
    STATUS = 0xF001
    REBOOT = 0xF002
    SET_MODE = 0xF003
    SET_SLEEP = 0xF005


BODY_BYTES = {
    RequestType.SET_CONFIGURATION: _CONFIGURATION.size,
    RequestType.GET_CONFIGURATION: 0,
    RequestType.CONTROL: 8,
    RequestType.STATUS: 0,
    RequestType.REBOOT: 0,
    RequestType.SET_MODE: 4,
    RequestType.SET_SLEEP: 4,
}


class StatusCode(IntEnum):
    GOOD = 0
    WRONG_MODE = 2
    BAD_VALUE = 3
    ASLEEP = 4
    WRONG_SIZE = 5
    UNKNOWN_TYPE = 8


@dataclass(frozen=True)
class Configuration:
    """The defaults are what the flash holds at first: loud, and of no use to a door."""

    node_id: int = 100
    start_ps: int = 10_000
    end_ps: int = 39_297
    step_bins: int = _STEP_BINS
    integration_index: int = 8
    antenna_mode: int = 2
    transmit_gain: int = 63
    code_channel: int = 0
    persist: int = 0

    @classmethod
    def unpacked(cls, body: bytes) -> Self:
        return cls(*_CONFIGURATION.unpack(body))

    def packed(self) -> bytes:
        return _CONFIGURATION.pack(*astuple(self))

    @property
    def blocks(self) -> int:
        block_ps = RadarScans.BLOCK_SAMPLES * _STEP_BINS * _BIN_PS
        return max(round((self.end_ps - self.start_ps) / block_ps), 1)

    @property
    def is_valid(self) -> bool:
        return (
            self.node_id != 0
            and -(2**30) < self.start_ps < self.end_ps < 2**30
            and self.blocks <= _MAX_BLOCKS
            and self.step_bins == _STEP_BINS
            and 6 <= self.integration_index <= 15
            and self.antenna_mode <= 3
            and self.transmit_gain <= 63
            and self.code_channel <= 6
            and self.persist <= 1
        )

    @property
    def plan(self) -> RadarPlan:
        samples = self.blocks * RadarScans.BLOCK_SAMPLES
        return RadarPlan(self.start_ps, samples, self.integration_index)

    def as_applied(self) -> Self:
        """The window starts on a bin, and holds a whole number of blocks."""
        start_bin = round(self.start_ps / _BIN_PS)
        end_bin = start_bin + self.plan.samples * _STEP_BINS
        return replace(self, start_ps=int(start_bin * _BIN_PS), end_ps=int(end_bin * _BIN_PS))


def scan_messages(
    configuration: Configuration, scan_id: int, uptime_ms: int, counts: Counts
) -> list[bytes]:
    parts = [counts[at : at + _PART_SAMPLES] for at in range(0, counts.size, _PART_SAMPLES)]
    shared = (
        *(SCAN, scan_id % 2**16, configuration.node_id, uptime_ms),
        *(configuration.start_ps, configuration.end_ps, _STEP_BINS, _RAW, *_UNDOCUMENTED),
    )
    return [
        (
            _SCAN_HEAD.pack(*shared, part.size, counts.size, number, len(parts))
            + part.astype(">i4").tobytes()
        ).ljust(_SCAN_BYTES, b"\0")
        for number, part in enumerate(parts)
    ]


def usb_frame(message: bytes) -> bytes:
    return _SYNC + len(message).to_bytes(2) + message


def take_usb_message(received: bytearray) -> bytes | None:
    """Remove the first whole frame, and any junk before it."""
    while len(received) >= 4:
        size = int.from_bytes(received[2:4])
        if not received.startswith(_SYNC) or size > _SCAN_BYTES:
            del received[0]
        elif len(received) < 4 + size:
            break
        else:
            message = bytes(received[4 : 4 + size])
            del received[: 4 + size]
            return message
    return None
