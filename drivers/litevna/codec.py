"""The NanoVNA V2 binary protocol, as bytes. Little-endian; no echo, prompt or error reply."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from dsp.arrays import Complexes, Integers
from dsp.plan import SweepPlan


class Register(IntEnum):
    START_HZ = 0x00
    STEP_HZ = 0x10
    POINTS = 0x20
    RECORDS_PER_POINT = 0x22
    MODE = 0x26
    FIFO = 0x30
    AVERAGING = 0x40
    POWER = 0x42
    CHANNELS = 0x44
    UNIQUE_ID = 0xD0
    VARIANT = 0xF0
    PROTOCOL = 0xF1
    HARDWARE = 0xF2
    FIRMWARE_MAJOR = 0xF3
    FIRMWARE_MINOR = 0xF4


class Channels(IntEnum):
    """One alone is measured faster, and the other then reads zero. A V2 always measures both."""

    BOTH = 0
    S11 = 1
    S21 = 2


_MIN_POWER, _MAX_POWER = 1, 3
_MAX_AVERAGING = 80
# The parser has no timeout: this many no-ops complete any command that was cut short.
NO_OPS = bytes(16)
INDICATE, INDICATION = b"\x0d", b"2"
_MAX_RECORDS_A_REQUEST = 255
MAX_RECORDS_A_READ = 16 * _MAX_RECORDS_A_REQUEST  # well within the 127 bytes of input
RECORD = np.dtype(
    [
        ("forward", "<i4", 2),
        ("reflected", "<i4", 2),
        ("through", "<i4", 2),
        ("index", "<u2"),
        ("reserved", "V5"),
        ("checksum", "u1"),
    ]
)


def read(address: int, size: int = 1) -> bytes:
    return bytes([0x10 + size.bit_length() - 1, address])


def write(register: Register, value: int, size: int = 1) -> bytes:
    return bytes([0x20 + size.bit_length() - 1, register]) + value.to_bytes(size, "little")


def read_records(count: int) -> bytes:
    """As many requests as it takes, sent together so that the FIFO cannot overflow between them."""
    sizes = (min(left, _MAX_RECORDS_A_REQUEST) for left in range(count, 0, -_MAX_RECORDS_A_REQUEST))
    return b"".join(bytes([0x18, Register.FIFO, size]) for size in sizes)


CLEAR_FIFO = write(Register.FIFO, 0)
RELEASE_PANEL = write(Register.MODE, 2)
# These outlast the program that set them, and the panel uses them too.
READ_RECEIVER = read(Register.AVERAGING) + read(Register.POWER) + read(Register.CHANNELS)
# A fence is a request whose reply is known, and so can be found among the records of a stream.
ASK_FENCE = (INDICATE + read(Register.VARIANT) + read(Register.PROTOCOL)) + (
    INDICATE + read(Register.PROTOCOL) + read(Register.VARIANT) + 2 * INDICATE
)
FENCE = b"2\x02\x012\x01\x0222"


def set_receiver(channels: Channels) -> bytes:
    return (
        write(Register.AVERAGING, 1)
        + write(Register.POWER, _MAX_POWER)
        + write(Register.CHANNELS, channels)
    )


def restore_receiver(found: bytes) -> bytes:
    """From the reply to READ_RECEIVER. A LiteVNA gives 1 for averaging, whatever it was."""
    averaging, power, channels = found
    known = {
        Register.AVERAGING: (averaging, 1 <= averaging <= _MAX_AVERAGING),
        Register.POWER: (power, _MIN_POWER <= power <= _MAX_POWER),
        Register.CHANNELS: (channels, channels <= max(Channels)),
    }
    return b"".join(write(register, value) for register, (value, sane) in known.items() if sane)


def may_be_ours(found: bytes) -> bool:
    """Whether this reply to READ_RECEIVER is one that a killed driver would have left."""
    averaging, power, channels = found
    return averaging == 1 and power in (_MIN_POWER, _MAX_POWER) and channels != Channels.BOTH


def park(frequency_hz: int) -> bytes:
    """One steady tone at least power. In this order, nothing above it is swept meanwhile."""
    return (
        write(Register.POWER, _MIN_POWER)
        + write(Register.POINTS, 1, 2)
        + write(Register.STEP_HZ, 0, 8)
        + write(Register.START_HZ, frequency_hz, 8)
    )


def set_grid(plan: SweepPlan) -> bytes:
    return (
        write(Register.MODE, 0)  # an earlier program may have asked for device-calibrated data
        + write(Register.START_HZ, plan.start_hz, 8)
        + write(Register.STEP_HZ, plan.step_hz, 8)
        + write(Register.POINTS, plan.points, 2)
        + write(Register.RECORDS_PER_POINT, 1, 2)
    )


def _checksum_terms() -> tuple[NDArray[np.uint8], int]:
    """For each byte in turn the check becomes check ^ (2 check + 1) ^ byte, from 0x46.

    That is affine in the bits, so the result is a constant XOR one term for each byte. The terms
    are by place and value, and the checksum's own place is included.
    """
    terms, constant = [np.arange(256)] * 2, 0x46
    for _ in range(RECORD.itemsize - 2):
        terms.insert(0, terms[0] ^ (2 * terms[0] & 0xFF))
    for _ in range(RECORD.itemsize - 1):
        constant = (constant ^ (2 * constant + 1)) & 0xFF
    return np.array(terms, np.uint8), constant


_TERMS, _CONSTANT = _checksum_terms()


def checksums_hold(rows: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Of many records, (records, 32)."""
    terms = _TERMS[np.arange(RECORD.itemsize), rows]
    return np.asarray(np.bitwise_xor.reduce(terms, axis=-1) == _CONSTANT)


def checksum_holds(record: bytes) -> bool:
    return bool(checksums_hold(np.frombuffer(record, np.uint8)))


def ratio(records: NDArray[np.void], wave: str) -> Complexes:
    """S11 from the "reflected" wave, or S21 from the "through" wave."""
    returned, forward = (records[name] @ np.array([1, 1j]) for name in (wave, "forward"))
    return np.asarray(returned / forward)


def parse_records(data: bytes, points: int, wave: str = "reflected") -> tuple[Integers, Complexes]:
    """Each record's place in the sweep and its S11 or S21. ValueError if one cannot be right."""
    records = np.frombuffer(data, RECORD)
    if (records["index"] >= points).any() or not records["forward"].any(axis=1).all():
        raise ValueError("a record has an index past the sweep, or no forward wave")
    return records["index"].astype(np.int64), ratio(records, wave)
