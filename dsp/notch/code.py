"""Notch label format 1: the cells that stand for an ID. Labels outlive software: never alter it."""

from collections.abc import Sequence

from dsp.check_digits import CheckedCode, by_length

# 1 is a notch. The outer two fix place and scale; the marks differ, which gives the direction.
START_MARK, STOP_MARK = [1, 0, 1], [0, 0, 1]
CODES = by_length(
    CheckedCode(16, id_bits=4, check_bits=6, polynomial=0x2F),
    CheckedCode(32, id_bits=18, check_bits=8, polynomial=0x2F),
    CheckedCode(64, id_bits=42, check_bits=16, polynomial=0x1021),
)


def cells_of(tag_id: int, count: int) -> list[int]:
    return [*START_MARK, *CODES[count].encode(tag_id), *STOP_MARK]


def in_label_order(scanned: Sequence[int]) -> list[int] | None:
    """The cells from the start mark on, or None if the marks are wrong either way round."""
    for cells in (list(scanned), list(reversed(scanned))):
        if cells[: len(START_MARK)] == START_MARK and cells[-len(STOP_MARK) :] == STOP_MARK:
            return cells
    return None


def id_of(cells: Sequence[int]) -> int | None:
    """None if the check fails."""
    return CODES[len(cells)].decode(cells[len(START_MARK) : -len(STOP_MARK)])


def as_text(cells: Sequence[int]) -> str:
    return "".join(map(str, cells))
