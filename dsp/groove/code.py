"""Groove tag format 1: which grooves stand for which ID. Tags outlive software: never alter it."""

from collections.abc import Sequence
from itertools import accumulate, pairwise, product
from typing import NamedTuple, Self

from dsp.check_digits import crc
from dsp.errors import InputError

DEPTHS = range(3, 11)
PAIR_GAPS = range(1, 11)
MACHINABLE_GAPS = range(2, 11)  # centres 1 apart leave a wall of no thickness
START_GAP = 2
CHECK_GAPS = (4, 7, 10)  # far enough apart to be told from one another as surely as depths
MAX_GROOVES = 8


class Grooves(NamedTuple):
    """In the order seen; the first position is 0."""

    depths: tuple[int, ...]
    positions: tuple[int, ...]

    @classmethod
    def spaced(cls, depths: Sequence[int], gaps: Sequence[int]) -> Self:
        return cls(tuple(depths), (0, *accumulate(gaps)))

    @property
    def gaps(self) -> list[int]:
        return [far - near for near, far in pairwise(self.positions)]

    def turned(self) -> Self:
        return self.spaced(self.depths[::-1], self.gaps[::-1])


def _pairs() -> list[Grooves]:
    depths = list(product(DEPTHS, DEPTHS))
    rising = [(a, b) for a, b in depths if a <= b]
    falling = [(a, b) for a, b in depths if a > b]
    machinable = product(rising + falling, MACHINABLE_GAPS)
    return [Grooves(pair, (0, gap)) for pair, gap in [*machinable, *product(depths, [1])]]


# By ID. Those that may lie either way round come first, and those without a wall last.
PAIRS = _pairs()
EITHER_WAY_PAIRS, MACHINABLE_PAIRS = 324, 576
_PAIR_IDS = {pair: tag_id for tag_id, pair in enumerate(PAIRS)}


def issued_ids(grooves: int, either_way: bool) -> int:
    if grooves == 2:
        return EITHER_WAY_PAIRS if either_way else MACHINABLE_PAIRS
    return int(len(DEPTHS) ** (grooves - 1))


def grooves_of(tag_id: int, grooves: int, either_way: bool = False) -> Grooves:
    """InputError if the ID is not issued."""
    count = issued_ids(grooves, either_way)
    if not 0 <= tag_id < count:
        why = "is out of range"
        if grooves == 2 and MACHINABLE_PAIRS <= tag_id < len(PAIRS):
            why = "cannot be machined, having no wall between its grooves"
        elif grooves == 2 and 0 <= tag_id < MACHINABLE_PAIRS:
            why = f"is ID {_PAIR_IDS[PAIRS[tag_id].turned()]} turned round"
        raise InputError(
            f"ID {tag_id} {why}: these tags of {grooves} grooves hold 0 to {count - 1}"
        )
    if grooves == 2:
        return PAIRS[tag_id]
    digits = [int(digit) for digit in f"{tag_id:0{grooves - 1}o}"]
    digits.append((grooves - sum(digits)) % 8)
    bits = [int(bit) for bit in f"{grooves:08b}{tag_id:0{3 * (grooves - 1)}b}"]
    check = crc(bits, width=16, polynomial=0x1021)
    depths, gaps = [DEPTHS[digit] for digit in digits], [START_GAP]
    for seen in range(3, grooves + 1):
        # Dirt only ever makes grooves shallower, which lowers their sum. With the last gap, that
        # sum is known modulo 24: more than any three grooves can lose.
        choice = (check // 3 ** (seen - 3) if seen < grooves else sum(digits) // 8) % 3
        gaps.append(CHECK_GAPS[choice])
        # A door with fewer probes barely senses the grooves past its last, so no tag may begin
        # with a shorter one.
        may_be_tag = seen < grooves and sum(digits[:seen]) % 8 == seen
        if may_be_tag and id_of(Grooves.spaced(depths[:seen], gaps)) is not None:
            gaps[-1] = CHECK_GAPS[(choice + 1) % 3]
    return Grooves.spaced(depths, gaps)


def issued_near(depths: Sequence[int]) -> list[Grooves]:
    """The checked tags, either way round, whose depths differ from these in at most one groove."""
    count = len(depths)
    digits = [DEPTHS.index(depth) for depth in depths]
    near = []
    for groove in range(count):
        corrected = digits.copy()
        corrected[groove] = (digits[groove] + count - sum(digits)) % 8
        near.append(grooves_of(_number(corrected[:-1]), count))
        near.append(grooves_of(_number(corrected[:0:-1]), count).turned())
    return list(dict.fromkeys(near))


def _number(digits: Sequence[int]) -> int:
    return int("".join(map(str, digits)), 8)


def gap_choices(grooves: int, raw: bool) -> Sequence[int]:
    """`raw` lets three or more grooves have any gaps, not only the format's."""
    if grooves == 2:
        return PAIR_GAPS
    return MACHINABLE_GAPS if raw else (START_GAP, *CHECK_GAPS)


def id_of(seen: Grooves, either_way: bool = False) -> int | None:
    """None if the check fails."""
    if len(seen.depths) == 2:
        turn = either_way and seen.depths[0] > seen.depths[1]
        return _PAIR_IDS.get(seen.turned() if turn else seen)
    if not set(seen.depths) <= set(DEPTHS):
        return None
    upright = seen if seen.gaps[0] == START_GAP else seen.turned()
    tag_id = _number([DEPTHS.index(depth) for depth in upright.depths[:-1]])
    return tag_id if grooves_of(tag_id, len(seen.depths)) == upright else None
