"""The NanoVNA V2 binary protocol, as bytes. Little-endian; no echo, prompt or error reply."""

from enum import IntEnum

import numpy as np

from dsp.arrays import Complexes, Integers
from dsp.plan import SweepPlan


class Register(IntEnum):
    START_HZ = 0x00
    STEP_HZ = 0x10
    POINTS = 0x20
    RECORDS_PER_POINT = 0x22
    MODE = 0x26
    FIFO = 0x30
    UNIQUE_ID = 0xD0
    VARIANT = 0xF0
    PROTOCOL = 0xF1
    HARDWARE = 0xF2
    FIRMWARE_MAJOR = 0xF3
    FIRMWARE_MINOR = 0xF4


# The parser has no timeout: this many no-ops complete any command that was cut short.
NO_OPS = bytes(16)
INDICATE, INDICATION = b"\x0d", b"2"
_MOST_RECORDS_A_REQUEST = 255
MOST_RECORDS_A_READ = 16 * _MOST_RECORDS_A_REQUEST  # well within the 128 bytes of input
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
    sizes = (
        min(left, _MOST_RECORDS_A_REQUEST) for left in range(count, 0, -_MOST_RECORDS_A_REQUEST)
    )
    return b"".join(bytes([0x18, Register.FIFO, size]) for size in sizes)


CLEAR_FIFO = write(Register.FIFO, 0)
RELEASE_PANEL = write(Register.MODE, 2)


def set_grid(plan: SweepPlan) -> bytes:
    return (
        write(Register.MODE, 0)  # an earlier program may have asked for device-calibrated data
        + write(Register.START_HZ, plan.start_hz, 8)
        + write(Register.STEP_HZ, plan.step_hz, 8)
        + write(Register.POINTS, plan.points, 2)
        + write(Register.RECORDS_PER_POINT, 1, 2)
    )


def checksum_holds(record: bytes) -> bool:
    check = 0x46
    for byte in record[:-1]:
        check = (check ^ (2 * check + 1) ^ byte) & 0xFF
    return check == record[-1]


def parse_records(data: bytes, points: int) -> tuple[Integers, Complexes]:
    """Each record's place in the sweep and its S11. ValueError if one cannot be right."""
    records = np.frombuffer(data, RECORD)
    forward, reflected = (records[wave] @ np.array([1, 1j]) for wave in ("forward", "reflected"))
    if (records["index"] >= points).any() or not forward.all():
        raise ValueError("a record has an index past the sweep, or no forward wave")
    return records["index"].astype(np.int64), reflected / forward
