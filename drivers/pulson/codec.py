"""The PulsON's messages, to and from bytes. No port or clock is touched.

From the maker's MRM API, 320-0298E. All is big-endian. A message is a 16-bit type, a 16-bit id and
a body, and a confirm repeats its request's id. On USB each is framed by A5 A5 and its length, with
no check and no escaping.

The messages have no checksum, so a small change to a sample is left to the tag's check digits.
"""

import struct
from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from dsp.arrays import Counts

MARK = b"\xa5\xa5"
UDP_PORT = 21210
STEP_BINS, SEND_ON_A, RAW = 32, 3, 1
INTEGRATION_INDICES = range(6, 16)
STOP, SCAN_FOR_EVER = struct.pack(">HHI", 0, 0, 0), struct.pack(">HHI", 0xFFFF, 0, 0)
AWAKE, RADAR_MODE = struct.pack(">I", 0), struct.pack(">I", 1)


class RequestType(IntEnum):
    SET_CONFIGURATION = 0x1001
    GET_CONFIGURATION = 0x1002
    CONTROL = 0x1003
    GET_STATUS = 0xF001
    SET_MODE = 0xF003
    SET_SLEEP = 0xF005


_TO_CONFIRM = 0x100  # added to a request's type
_INVALID, _SCAN, _BOOTED = 0xF10C, 0xF201, 0xF202
_CONFIRM_BYTES = {0x1101: 8, 0x1102: 44, 0x1103: 8, 0xF101: 64, 0xF103: 12, 0xF105: 8, _INVALID: 12}
_FRAME = struct.Struct(">2sHHH")  # mark, length, and the message's type and id
_CONFIGURATION = struct.Struct(">IiiHH12xBBBx")  # the last byte stays 0: 1 would write flash
_SCAN_HEAD = struct.Struct(">2xH4xI16xi4xhB3xHIHH")
_SCAN_BYTES = 1452
_SCAN_START = MARK + struct.pack(">HH", _SCAN_BYTES, _SCAN)
_SIZES = {
    **{kind: range(size, size + 1) for kind, size in _CONFIRM_BYTES.items()},
    _SCAN: range(_SCAN_HEAD.size, _SCAN_BYTES + 1),
    _BOOTED: range(4, 65),
}
_CAUSES = {
    1: "it failed",
    2: "it is not in radar mode",
    3: "a value is out of its range",
    4: "it is asleep",
    5: "the request has the wrong size",
    8: "it does not know the request",
}
_BOARDS = {1: "P400", 2: "P410", 3: "P412", 4: "P440"}
_MAX_UNFINISHED_SCANS = 4


class Confirm(NamedTuple):
    request: int
    request_id: int
    refusal: str  # empty if it was obeyed
    body: bytes


class Booted(NamedTuple):
    """The radar sends this unasked when it has started."""


class ScanPart(NamedTuple):
    scan_id: int
    clock_ms: int
    start_ps: int
    samples: int  # in the whole scan
    number: int  # counted from 0
    parts: int
    data: bytes


class RawScan(NamedTuple):
    scan_id: int
    clock_ms: int
    start_ps: int
    counts: Counts


Message = Confirm | Booted | ScanPart


class Configuration(NamedTuple):
    node_id: int
    start_ps: int
    end_ps: int
    step_bins: int
    integration_index: int
    antenna_mode: int
    transmit_gain: int
    code_channel: int

    @classmethod
    def of(cls, confirm: Confirm) -> Self:
        return cls(*_CONFIGURATION.unpack_from(confirm.body))

    def packed(self) -> bytes:
        return _CONFIGURATION.pack(*self)


class BoardStatus(NamedTuple):
    model: str
    serial: str
    self_test: int  # 0 is good

    @classmethod
    def of(cls, confirm: Confirm) -> Self:
        serial, self_test, board = struct.unpack_from(">12xIxBB", confirm.body)
        return cls(f"PulsON {_BOARDS.get(board, 'radar')}", f"{serial:08x}", self_test)


def framed(request: RequestType, request_id: int, body: bytes = b"") -> bytes:
    return _FRAME.pack(MARK, 4 + len(body), request, request_id) + body


class MessageFinder:
    """Finds step in a stream that may begin anywhere, and may have lost or gained bytes."""

    def __init__(self) -> None:
        self._rest = b""  # less than one frame

    def feed(self, data: bytes) -> list[Message]:
        stream, at, messages = self._rest + data, 0, []
        while (start := stream.find(MARK, at)) >= 0 and start + _FRAME.size <= len(stream):
            _, length, kind, _ = _FRAME.unpack_from(stream, start)
            end = start + 4 + length
            # A frame that lost bytes runs into the next, whose start no sound samples can spell.
            next_scan = stream.find(_SCAN_START, start + 1, end + len(_SCAN_START) - 1)
            if length not in _SIZES.get(kind, ()) or next_scan >= 0:
                at = start + 1
            elif end > len(stream):
                break
            else:
                messages.append(parsed(stream[start + 4 : end]))
                at = end
        self._rest = stream[start if start >= 0 else max(at, len(stream) - 1) :]
        return [message for message in messages if message is not None]


def parsed(message: bytes) -> Message | None:
    """Of a known type and size. None for a scan that is filtered, or that contradicts itself."""
    kind, message_id = struct.unpack_from(">HH", message)
    if kind == _SCAN:
        return _scan_part(message)
    if kind == _BOOTED:
        return Booted()
    status = int.from_bytes(message[-4:])
    refusal = _CAUSES.get(status, f"its status is {status}") if status else ""
    if kind == _INVALID:
        request, request_id = struct.unpack_from(">HH", message, 4)
        return Confirm(request, request_id, refusal or _CAUSES[8], b"")
    return Confirm(kind - _TO_CONFIRM, message_id, refusal, message[4:])


def _scan_part(message: bytes) -> ScanPart | None:
    head = _SCAN_HEAD.unpack_from(message)
    scan_id, clock_ms, start_ps, step_bins, kind, here, samples, number, parts = head
    data = message[_SCAN_HEAD.size : _SCAN_HEAD.size + 4 * here]
    if (kind, step_bins) != (RAW, STEP_BINS) or not 0 < 4 * here == len(data) or number >= parts:
        return None
    return ScanPart(scan_id, clock_ms, start_ps, samples, number, parts, data)


class ScanAssembler:
    """Parts may come in any order. Ids count scans, though the API says messages."""

    def __init__(self) -> None:
        self._unfinished: dict[tuple[int, ...], dict[int, ScanPart]] = {}

    def add(self, part: ScanPart) -> RawScan | None:
        """The scan that this part makes whole, if it does."""
        key = part.scan_id, part.start_ps, part.samples, part.parts
        found = self._unfinished.setdefault(key, {})
        found[part.number] = part
        if len(found) < part.parts:
            if len(self._unfinished) > _MAX_UNFINISHED_SCANS:
                del self._unfinished[next(iter(self._unfinished))]
            return None
        # Older ones are lost by now, and must not lend their parts when the ids come round.
        while (oldest := next(iter(self._unfinished))) != key:
            del self._unfinished[oldest]
        del self._unfinished[key]
        counts = np.frombuffer(b"".join(found[number].data for number in sorted(found)), ">i4")
        if counts.size != part.samples:
            return None
        # A stamp that was damaged upwards would make every later scan look stale.
        clock_ms = min(one.clock_ms for one in found.values())
        return RawScan(part.scan_id, clock_ms, part.start_ps, counts.astype(np.int32))
