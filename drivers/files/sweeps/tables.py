"""Sweeps in tables: one block or several, of S-parameters, impedance or admittance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.axes import evenly_stepped, rising_order, unshared_points
from drivers.files.sweeps.parameter_columns import (
    Source,
    complex_values,
    missing_part,
    parameters_among,
    part_values,
)
from drivers.files.sweeps.parameter_headings import (
    INPUT_ADMITTANCE,
    INPUT_IMPEDANCE,
    REFERENCE,
    ComplexPart,
    named_parameter,
)
from drivers.files.sweeps.touchstone import (
    NEGLIGIBLE,
    is_extreme,
    is_level,
    not_measured,
    referred_to_50_ohm,
)
from drivers.files.sweeps.touchstone_tidy import REFERENCE_OHM
from drivers.files.tables.headings import Column
from drivers.files.tables.rows import Row
from drivers.files.tables.table import Table, number_in
from drivers.files.text import quoted
from dsp.arrays import Complexes, Reals
from dsp.capture import Sweep
from dsp.errors import InputError

_FIELDFOX_LINE = re.compile(r"! *(DATA UNIT|FREQ UNIT|DATA) +(.*)")
# Such as REAL1. It takes two letters, so that S11 is not taken for trace 11.
_NUMBERED_HEADING = re.compile(r"([a-z]{2,20})(\d{1,2})((?:[ ._(\[].*)?)", re.IGNORECASE)
_LISTS_PARAMETERS = re.compile(r"\W*param", re.IGNORECASE)
_STATED_REFERENCE = re.compile(
    r"\b(?:z0|zref|(?:reference|system|port) impedance)\W{1,6}(?:ohms?\W{1,4})?(\d+(?:[.,]\d+)?)",
    re.IGNORECASE,
)
# Beside a second port, Z11 is the impedance while that port is open, not while it is matched.
_ONE_PORT = ("S11", "Z11", "Y11", INPUT_IMPEDANCE, INPUT_ADMITTANCE)
_S_PARAMETER = re.compile(r"(?<![\w-])S(?:[1-4],?[1-4]|\([1-4],[1-4]\))(?![\w-])")


class _Block(NamedTuple):
    table: Table
    frequency_hz: Reals  # in the order of the rows
    parameters: dict[str, list[Source]]


@dataclass(frozen=True, eq=False)
class SweepTable:
    blocks: list[_Block]
    passed_over: list[str]  # the headings of harmless columns

    @property
    def parameters(self) -> list[str]:
        names = (name for block in self.blocks for name in block.parameters)
        return [name for name in dict.fromkeys(names) if name != REFERENCE]

    @property
    def ports(self) -> int:
        """The highest port number in any parameter's name."""
        numbers = (re.fullmatch(r"[SZY](\d)(\d)", name) for name in self.parameters)
        return max((int(max(pair.groups())) for pair in numbers if pair), default=1)

    def reflection_name(self, port: int) -> str | None:
        """The parameter that gives the reflection at this port, preferably with both parts."""
        names = [f"S{port}{port}"]
        if port == 1 and set(self.parameters) <= set(_ONE_PORT):
            names = list(_ONE_PORT)
        held = [name for name in names if name in self.parameters]
        return next((name for name in held if self.is_whole(name)), held[0] if held else None)

    def is_whole(self, name: str) -> bool:
        return not any(missing_part(sources) for _, sources in self._segments(name))

    def sweep(self, port: int) -> Sweep:
        """The reflection at this port, against 50 ohm."""
        name = self.reflection_name(port)
        if name is None:
            held = ", ".join(map(quoted, self.parameters[:6]))
            raise InputError(f"the file holds {held}, and no S{port}{port}")
        frequency_hz, values, reference_ohm = self.trace(name)
        if is_level(values) and self._is_filler(values[0]):
            raise not_measured(name, values[0])
        with np.errstate(all="ignore"):  # overflow shows in the result, which is checked
            if name[0] == "Z":
                values = (values - REFERENCE_OHM) / (values + REFERENCE_OHM)
            elif name[0] == "Y":
                values = -(values - 1 / REFERENCE_OHM) / (values + 1 / REFERENCE_OHM)
            else:
                values = referred_to_50_ohm(values, reference_ohm)
        return Sweep(frequency_hz, values)

    def _is_filler(self, level: complex) -> bool:
        """Whether this constant stands in for a missing trace. An ideal load is constant too."""
        names = [name for name in self.parameters if re.fullmatch(r"S(\d)\1", name)]
        is_ideal = all(is_level(self.trace(name)[1]) for name in names if self.is_whole(name))
        return 0 < abs(level) < NEGLIGIBLE or (not is_ideal and bool(is_extreme(level)))

    def trace(self, name: str) -> tuple[Reals, Complexes, Complexes]:
        """A parameter's rising frequencies, its values, and the reference at each."""
        segments: list[list[NDArray[Any]]] = []
        lines = []
        with np.errstate(all="ignore"):
            for block, sources in self._segments(name):
                order = rising_order(block.table, block.frequency_hz, repeats_allowed=True)
                columns = block.frequency_hz, complex_values(name, sources), _reference_ohm(block)
                if segments and block.frequency_hz.min() < segments[-1][0][-1]:
                    cause = f"here is a second sweep of {name}: keep one measurement in the file"
                    raise block.table.fault(block.table.header.line, cause)
                segments.append([column[order] for column in columns])
                lines += [(block.table, index) for index in range(len(block.table.rows))[order]]
            frequency_hz, values, reference_ohm = map(np.concatenate, zip(*segments, strict=True))

            def fault(index: int, cause: str) -> InputError:
                table, row = lines[index]
                return table.fault(table.rows[row].line, cause)

            keep = unshared_points(frequency_hz, values, fault)
        return frequency_hz[keep], values[keep], reference_ohm[keep]

    def _segments(self, name: str) -> list[tuple[_Block, list[Source]]]:
        """Blocks on the same frequencies are one segment: each may hold one part."""
        segments: list[tuple[_Block, list[Source]]] = []
        for block in self.blocks:
            if name not in block.parameters:
                continue
            for earlier, sources in segments:
                if np.array_equal(earlier.frequency_hz, block.frequency_hz):
                    sources += block.parameters[name]
                    break
            else:
                segments.append((block, list(block.parameters[name])))
        return segments


def fieldfox_header(rows: Sequence[Row]) -> Row | None:
    """A FieldFox names its columns and their units in comments, above the word BEGIN."""
    stated: dict[str, list[str]] = {}
    for row in rows:
        if line := _FIELDFOX_LINE.fullmatch(row.cells[0]):
            stated[line[1]] = [line[2], *row.cells[1:]]
        elif row.cells == ["BEGIN"] and len(names := stated.get("DATA", [])) > 1:
            units = stated.get("DATA UNIT", [""])
            units = units if len(units) == len(names) - 1 else units[:1] * (len(names) - 1)
            units = [*stated.get("FREQ UNIT", [""])[:1], *units]
            return Row(
                row.line, [f"{n} ({u})" if u else n for n, u in zip(names, units, strict=True)]
            )
    return None


def numbered_traces_header(rows: Sequence[Row]) -> Row | None:
    """Anritsu numbers its traces, as in FREQ1.GHZ and REAL1, and lists their parameters above."""
    for index, row in enumerate(rows):
        found = [_NUMBERED_HEADING.fullmatch(cell) for cell in row.cells]
        if sum(map(bool, found)) < 2 or not any(m and m[1].lower()[:4] == "freq" for m in found):
            continue
        traces = list(dict.fromkeys(m[2] for m in found if m))
        listed = next((r.cells[1:] for r in rows[:index] if _LISTS_PARAMETERS.match(r.cell(0))), [])
        listed = [name for name in listed if name]
        names = dict(zip(traces, listed, strict=True)) if len(listed) == len(traces) else {}
        cells = list(row.cells)
        for place, m in enumerate(found):
            if m:
                name = "" if m[1].lower()[:4] == "freq" else names.get(m[2], "")
                cells[place] = f"{name} {m[1]}{m[3]}".strip()
        return Row(row.line, cells)
    return None


def sweep_table(tables: Sequence[tuple[Table, list[Column]]]) -> SweepTable:
    """Each table comes with its frequency columns: some analysers repeat one beside each trace."""
    blocks, passed_over = [], []
    for table, axes in tables:
        others = [column for column in table.columns if column not in axes]
        grids_hz = [evenly_stepped(table.numbers(axis, "Hz")) for axis in axes]
        if all(np.array_equal(grids_hz[0], other) for other in grids_hz):
            groups = [others]
        else:
            ends = [axis.place for axis in axes[1:]] + [len(table.columns)]
            starts = [0, *ends]
            groups = [
                [c for c in others if a <= c.place < b] for a, b in zip(starts, ends, strict=False)
            ]
        for frequency_hz, group in zip(grids_hz, groups, strict=False):
            parameters = parameters_among(table, group, _unnamed_parameter(table))
            blocks.append(_Block(table, frequency_hz, parameters))
            used = [source.column for sources in parameters.values() for source in sources]
            passed_over += [column.heading for column in group if column not in used]
    sweeps = SweepTable(blocks, passed_over)
    if not sweeps.parameters:
        cause = "the header needs the columns re and im, or magnitude and phase"
        raise blocks[0].table.fault(blocks[0].table.header.line, cause)
    return sweeps


def _lines_above(table: Table) -> str:
    return "\n".join(" ".join(row.cells) for row in table.preamble if row.line < table.header.line)


def _unnamed_parameter(table: Table) -> str:
    """Plain `re` and `im` are S11, unless the lines above the header name another parameter."""
    named = sorted({named_parameter(name)[0] for name in _S_PARAMETER.findall(_lines_above(table))})
    return " or ".join(named) or "S11"


def _reference_ohm(block: _Block) -> Complexes:
    reference_ohm: Complexes = np.full(block.frequency_hz.size, REFERENCE_OHM, dtype=np.complex128)
    sources = block.parameters.get(REFERENCE, [])
    if sources and not missing_part(sources):
        reference_ohm = complex_values(REFERENCE, sources)
    elif any(source.meaning.part is ComplexPart.REAL for source in sources):
        reference_ohm[:] = part_values(sources, ComplexPart.REAL)
    elif stated := _STATED_REFERENCE.search(_lines_above(block.table)):
        reference_ohm[:] = number_in(stated[1])
    if (reference_ohm.real <= 0).any():
        raise block.table.fault(block.table.header.line, "a reference must be above zero ohm")
    return reference_ohm
