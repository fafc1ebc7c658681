"""Line tag format 1: which impedances stand for which ID. Tags outlive software: never alter it."""

from collections.abc import Sequence

from dsp.check_digits import CheckedCode, by_length

PORT_OHM = 50
LEVELS_OHM = (35, 44, 57, 72)  # by symbol; 50 is left out, so that the tag's end shows
START_MARK = 3
# Damage changes whole sections, not single bits. Of all polynomials of its degree, each of these
# misses the fewest errors in the fewest sections.
CODES = by_length(
    CheckedCode(8, id_bits=8, check_bits=6, polynomial=0x1D),
    CheckedCode(12, id_bits=14, check_bits=8, polynomial=0x4D),
    CheckedCode(16, id_bits=20, check_bits=10, polynomial=0x147),
    CheckedCode(24, id_bits=32, check_bits=14, polynomial=0x0A29),
    CheckedCode(32, id_bits=48, check_bits=14, polynomial=0x1DFD),
)


def has_weak_check(sections: int) -> bool:
    """Six bits miss one in 70 sets of three wrong sections."""
    return CODES[sections].check_bits <= 6


def symbols_of(tag_id: int, sections: int) -> list[int]:
    """From the connector on, the start mark included."""
    bits = CODES[sections].encode(tag_id)
    return [START_MARK, *(2 * high + low for high, low in zip(bits[::2], bits[1::2], strict=True))]


def id_of(symbols: Sequence[int]) -> int | None:
    """None if the check fails."""
    return CODES[len(symbols)].decode([bit for symbol in symbols[1:] for bit in divmod(symbol, 2)])


def impedances_of(symbols: Sequence[int]) -> list[int]:
    return [LEVELS_OHM[symbol] for symbol in symbols]
