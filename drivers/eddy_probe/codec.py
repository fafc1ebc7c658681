"""The eddy-probe protocol, version 1, as bytes. docs/other-tags/eddy-probe.md defines it."""

import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from dsp.plan import ScanPlan

PROTOCOL_VERSION = 1
END, _ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xc0", b"\xdb", b"\xdb\xdc", b"\xdb\xdd"  # SLIP
_HEAD, _CHECK = struct.Struct("<BH"), struct.Struct("<I")
MAX_FRAME_BYTES = 2 * 256  # on the wire, were every byte escaped

IDENTITY = struct.Struct("<BIII16s16s")  # protocol, lowest and highest Hz, travel, model, serial
NUMBER = struct.Struct("<I")  # of a record
SCAN_END = struct.Struct("<BI")  # condition, count of records
RECORD = np.dtype([("position_um", "<i4"), ("i", "<i4"), ("q", "<i4")])
FULL_SCALE = 2**31


class Kind(IntEnum):
    IDENTIFY = 0x01
    CONFIGURE = 0x02
    SCAN = 0x03
    RESEND = 0x04
    STOP = 0x05
    STATUS = 0x06
    IDENTITY = 0x81
    CONDITION = 0x82
    RECORDS = 0x83
    SCAN_END = 0x84


class Condition(IntEnum):
    OK = 0
    NO_PART = 1
    OVERLOAD = 2
    COIL_OPEN = 3
    JAMMED = 4
    NOT_CONFIGURED = 5
    OUT_OF_RANGE = 6
    NO_SUCH_SCAN = 7
    BAD_COMMAND = 8


@dataclass(frozen=True)
class Frame:
    kind: int
    token: int  # chosen by the host for each command, and repeated in all that answers it
    payload: bytes = b""

    def encoded(self) -> bytes:
        body = _HEAD.pack(self.kind, self.token) + self.payload
        body += _CHECK.pack(zlib.crc32(body))
        return END + body.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END) + END


def configuration(plan: ScanPlan) -> bytes:
    values = (plan.drive_hz, 1e3 * plan.step_mm, 1e3 * plan.length_mm)
    return struct.pack("<III", *map(round, values))


class FrameParser:
    """Takes the stream in any pieces. Damaged frames are dropped: their numbers will be missed."""

    def __init__(self) -> None:
        self.unfinished = b""

    def feed(self, data: bytes) -> list[Frame]:
        *pieces, rest = (self.unfinished + data).split(END)
        self.unfinished = rest[: MAX_FRAME_BYTES + 1]  # enough to know that it is too long
        return [frame for piece in pieces if (frame := _parsed(piece))]


def _parsed(piece: bytes) -> Frame | None:
    whole = piece.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE)
    body, check = whole[: -_CHECK.size], whole[-_CHECK.size :]
    if len(piece) > MAX_FRAME_BYTES or len(body) < _HEAD.size:
        return None
    if _CHECK.pack(zlib.crc32(body)) != check:
        return None
    kind, token = _HEAD.unpack_from(body)
    return Frame(kind, token, body[_HEAD.size :])
