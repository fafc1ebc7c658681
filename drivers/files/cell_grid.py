"""An antenna's metal drawn as text, one letter a cell, with x to the right and y up.

    ###>>###      # or X or 1: metal       . or 0: bare board
    #......#      > or ^: metal that is the feed gap, driven along x or along y

A spreadsheet's grid of the same letters, saved as CSV, is read too; its empty cells are bare.
"""

import re
from pathlib import Path

import numpy as np

from drivers.files.text import line_fault, quoted, read_text
from dsp.antenna.shape import Cells, Gap, Shape
from dsp.errors import InputError

MAX_CELLS_A_SIDE = 300
_METAL, _BARE, _GAPS = ("#", "X", "x", "1"), (".", "0", ""), (">", "^")
_SEPARATOR = re.compile("[,;\t]")


def read_shape(path: Path, cell_m: tuple[float, float]) -> Shape:
    letters = _letters(path)
    metal = ~np.isin(letters, _BARE)
    if not metal.any():
        raise InputError(f"{path}: the drawing has no metal: mark it with #")
    drawn = _bounds(metal)
    letters, metal = letters[drawn], metal[drawn]
    gaps = [(axis, letters == mark) for axis, mark in enumerate(_GAPS) if mark in letters]
    if not gaps:
        return Shape(metal, cell_m)
    axis, marked = gaps[0]
    spans = _bounds(marked)
    if len(gaps) > 1 or not marked[spans].all():
        raise InputError(f"{path}: the feed gap must be one rectangle, all > or all ^")
    neighbours = np.roll(marked, 1, axis) | np.roll(marked, -1, axis)
    at_edge = spans[axis].start == 0 or spans[axis].stop == metal.shape[axis]
    if at_edge or not metal[neighbours].all():
        raise InputError(f"{path}: the feed gap needs metal at both ends, the way that it points")
    x_m, y_m = (
        (at.start * size_m, at.stop * size_m) for at, size_m in zip(spans, cell_m, strict=True)
    )
    return Shape(metal, cell_m, Gap(axis, (x_m, y_m)))


def _letters(path: Path) -> np.typing.NDArray[np.str_]:
    """Indexed by x, then y."""
    text = read_text(path).rstrip()
    too_large = InputError(f"{path}: a drawing is at most {MAX_CELLS_A_SIDE} cells a side")
    if text.count("\n") >= MAX_CELLS_A_SIDE:
        raise too_large
    lines = [line.rstrip() for line in text.split("\n")]
    is_table = any(_SEPARATOR.search(line) for line in lines)
    rows = []
    for number, line in enumerate(lines, start=1):
        if (len(_SEPARATOR.findall(line)) + 1 if is_table else len(line)) > MAX_CELLS_A_SIDE:
            raise too_large
        cells = [cell.strip(' "') for cell in _SEPARATOR.split(line)] if is_table else list(line)
        for cell in cells:
            if cell not in _METAL + _BARE + _GAPS:
                cause = f"{quoted(cell)} is no cell: use # for metal, . for none, > or ^ for a gap"
                raise line_fault(path, number, cause)
        rows.append(cells)
    width = max(map(len, rows))
    return np.array([row + [""] * (width - len(row)) for row in reversed(rows)], dtype=str).T


def _bounds(cells: Cells) -> tuple[slice, slice]:
    x, y = (slice(int(places.min()), int(places.max()) + 1) for places in np.nonzero(cells))
    return x, y
