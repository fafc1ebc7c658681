"""IDs with a CRC that covers the tag's length. Tags in the field depend on this: never alter it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from dsp.errors import InputError


def _bits_of(value: int, count: int) -> list[int]:
    return [(value >> shift) & 1 for shift in reversed(range(count))]


def require_id(tag_id: int, id_count: int, size: str) -> None:
    if not 0 <= tag_id < id_count:
        raise InputError(f"ID {tag_id} is out of range: a tag of {size} holds 0 to {id_count - 1}")


def crc(bits: Sequence[int], width: int, polynomial: int) -> int:
    """Most significant bit first, the register starting as all ones, no final inversion."""
    mask = (1 << width) - 1
    register = mask
    for bit in bits:
        feedback = (register >> (width - 1)) ^ bit
        register = ((register << 1) & mask) ^ (polynomial if feedback else 0)
    return register


@dataclass(frozen=True)
class CheckedCode:
    """The ID's bits, then the CRC of the length (as one byte) and those bits."""

    length: int  # sections or cells
    id_bits: int
    check_bits: int
    polynomial: int  # without its top term

    @property
    def id_count(self) -> int:
        return 1 << self.id_bits

    def encode(self, tag_id: int) -> list[int]:
        require_id(tag_id, self.id_count, f"length {self.length}")
        bits = _bits_of(tag_id, self.id_bits)
        check = crc(_bits_of(self.length, 8) + bits, self.check_bits, self.polynomial)
        return bits + _bits_of(check, self.check_bits)

    def decode(self, bits: Sequence[int]) -> int | None:
        """The ID, or None if the check fails."""
        tag_id = sum(int(bit) << shift for shift, bit in enumerate(reversed(bits[: self.id_bits])))
        return tag_id if self.encode(tag_id) == list(bits) else None


def by_length(*codes: CheckedCode) -> dict[int, CheckedCode]:
    return {code.length: code for code in codes}


def require_length(length: int, lengths: Collection[int]) -> int:
    """For a settings validator, which puts the key's name before the message."""
    if length not in lengths:
        raise ValueError(f"should be one of {', '.join(map(str, lengths))}")
    return length
