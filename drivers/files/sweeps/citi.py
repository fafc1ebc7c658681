"""CITIfiles, as Keysight's analysers and simulators write them.

A file declares its variables and its arrays, and then gives a block for each, in that order.
scikit-rf's reader takes neither the analysers' SEG lists nor a matrix with parameters left out.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.axes import unshared_points
from drivers.files.sweeps.parameter_headings import named_parameter
from drivers.files.sweeps.touchstone import TouchstoneFile
from drivers.files.sweeps.touchstone_tidy import REFERENCE_OHM
from drivers.files.tables.table import number_in
from drivers.files.text import MAX_LINES, line_fault, quoted
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError

_FIRST_LINE = re.compile(r"^\W*CITIFILE +A\.\d", re.IGNORECASE | re.MULTILINE)
_BETWEEN_WORDS = re.compile(r'[\s;"]+|,(?![^\[]*\])')
_ENDS = {"VAR_LIST_BEGIN": "VAR_LIST_END", "SEG_LIST_BEGIN": "SEG_LIST_END", "BEGIN": "END"}
_MAX_VALUES = 2_000_000  # of the whole matrix


class _Row(NamedTuple):
    line: int
    words: list[str]  # in upper case


class _Block(NamedTuple):
    declared: _Row  # VAR name format count, or DATA name format
    rows: list[_Row]


def is_citi(start: str) -> bool:
    return bool(_FIRST_LINE.search(start[:4096]))


def parse_citi(path: Path, text: str) -> TouchstoneFile:
    blocks = list(_blocks(path, text))
    arrays = {block.declared.words[1]: block for block in blocks}
    frequency_hz, lines = _frequencies(path, [b for b in blocks if b.declared.words[0] == "VAR"])
    places = {name: place for name in arrays if (place := _ports_of(name))}
    if not places:
        raise InputError(f"the file holds {', '.join(map(quoted, list(arrays)[:6]))}, and no S11")
    points, ports = frequency_hz.size, max(map(max, places.values()))
    if points * ports**2 > _MAX_VALUES:
        raise InputError(f"the matrix is larger than the limit of {_MAX_VALUES:,} values")
    s = np.full((points, ports, ports), np.nan, complex)
    for name, (out, into) in places.items():
        s[:, out - 1, into - 1] = _values(path, arrays[name], points)
    reference_ohm = np.full((points, ports), REFERENCE_OHM, complex)
    for port in range(ports):
        if block := arrays.get(f"PORTZ[{port + 1}]"):
            reference_ohm[:, port] = _values(path, block, points)
    if (reference_ohm.real <= 0).any():
        raise InputError("a port's impedance must be above zero ohm")
    keep = unshared_points(frequency_hz, s, lambda at, cause: line_fault(path, lines[at], cause))
    return TouchstoneFile(frequency_hz[keep], s[keep], reference_ohm[keep], "power")


def _blocks(path: Path, text: str) -> Iterator[_Block]:
    rows = (
        _Row(line, words)
        for line, content in enumerate(text.upper().split("\n"), 1)
        if (words := [word for word in _BETWEEN_WORDS.split(content[:1000]) if word])
        and words[0][0] not in "#!"
    )
    owed: dict[str, list[_Row]] = {"VAR": [], "DATA": []}
    names: set[str] = set()
    for row in rows:
        keyword = row.words[0]
        if keyword in owed:
            if len(row.words) < 3:
                raise line_fault(path, row.line, f"{keyword} needs a name and a format")
            if row.words[1] in names:
                cause = f"here is a second {quoted(row.words[1])}: keep one measurement in the file"
                raise line_fault(path, row.line, cause)
            names.add(row.words[1])
            owed[keyword].append(row)
        elif keyword in _ENDS:
            waiting = owed["DATA" if keyword == "BEGIN" else "VAR"]
            if not waiting:
                raise line_fault(path, row.line, "no VAR or DATA line declares this block")
            yield _Block(waiting.pop(0), _rows_until(path, row, rows))
    for row in owed["VAR"] + owed["DATA"]:
        cause = f"no values follow for {quoted(row.words[1])} (is the file cut off?)"
        raise line_fault(path, row.line, cause)


def _rows_until(path: Path, start: _Row, rows: Iterator[_Row]) -> list[_Row]:
    end, held = _ENDS[start.words[0]], list[_Row]()
    for row in rows:
        if row.words[0] == end:
            return held
        held.append(row)
    raise line_fault(path, start.line, f"this block has no {end} (is the file cut off?)")


def _frequencies(path: Path, variables: list[_Block]) -> tuple[Reals, list[int]]:
    """In Hz, and the line that gives each."""
    points: list[tuple[float, int]] = []
    for declared, rows in variables:
        if not declared.words[1].startswith("FREQ"):
            if declared.words[3:] != ["1"]:
                cause = f"the data is swept over {quoted(declared.words[1])}: save one sweep"
                raise line_fault(path, declared.line, f"{cause} against frequency alone")
            continue
        for row in rows:
            points += [(hz, row.line) for hz in _listed_hz(path, row, MAX_LINES - len(points))]
    if not points:
        raise InputError("the file lists no frequencies")
    frequency_hz, lines = np.array([hz for hz, _ in points]), [line for _, line in points]
    if (falls := np.flatnonzero(np.diff(frequency_hz, prepend=0) < 0)).size:
        raise line_fault(path, lines[falls[0]], "the frequency does not rise")
    return frequency_hz, lines


def _listed_hz(path: Path, row: _Row, max_points: int) -> list[float]:
    if row.words[0] != "SEG":
        return _numbers(path, row, 1)
    first_hz, last_hz, points = _numbers(path, row._replace(words=row.words[1:]), 3)
    if not 1 <= points <= max_points:
        raise line_fault(path, row.line, f"a sweep has from 1 to {MAX_LINES:,} points")
    return list(np.linspace(first_hz, last_hz, int(points)))


def _ports_of(name: str) -> tuple[int, int] | None:
    """The output port and the input port. An analyser may call its only trace plain S."""
    parameter, rest = ("S11", "") if name == "S" else named_parameter(name)
    found = re.fullmatch(r"S([1-9])([1-9])|S\(([1-9]\d?),([1-9]\d?)\)", parameter)
    if not found or rest.strip():
        return None
    return int(found[1] or found[3]), int(found[2] or found[4])


def _values(path: Path, block: _Block, points: int) -> Complexes:
    line, (_, name, form, *_) = block.declared
    if form not in ("RI", "MAGANGLE", "MA", "DBANGLE", "DB"):
        cause = f"{quoted(name)} is saved as {quoted(form)}: it needs RI, MAGANGLE or DBANGLE"
        raise line_fault(path, line, cause)
    if len(block.rows) != points:
        cause = f"{quoted(name)} has {len(block.rows)} values for {points} frequencies"
        raise line_fault(path, line, cause)
    first, second = np.array([_numbers(path, row, 2) for row in block.rows]).T
    with np.errstate(all="ignore"):
        size = 10 ** (first / 20) if form.startswith("DB") else first
        values = first + 1j * second if form == "RI" else size * np.exp(1j * np.radians(second))
    if not np.isfinite(values).all():
        raise line_fault(path, line, f"a value of {quoted(name)} is too large to use")
    return np.asarray(values, complex)


def _numbers(path: Path, row: _Row, count: int) -> list[float]:
    numbers = [n for n in map(number_in, row.words) if n is not None and abs(n) < np.inf]
    if not len(numbers) == len(row.words) == count:
        wanted = "a finite number" if count == 1 else f"{count} finite numbers"
        raise line_fault(path, row.line, f"{quoted(' '.join(row.words))} is not {wanted}")
    return numbers
