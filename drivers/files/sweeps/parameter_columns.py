"""From a table's columns to the complex values of each parameter that it holds."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.files.sweeps.parameter_headings import (
    INPUT_IMPEDANCE,
    REFERENCE,
    ComplexPart,
    Meaning,
    meaning_of,
    named_parameter,
)
from drivers.files.tables.headings import Column, quantity_of
from drivers.files.tables.spare_columns import is_constant, require_harmless, unknown_column
from drivers.files.tables.table import Table
from drivers.files.text import quoted
from dsp.arrays import Complexes, Reals

# What an analyser derives from the parameters, and what a logger adds.
_OF_NO_USE = (
    *("swr", "vswr", "delay", "rp", "xp", "ls", "cs", "lp", "cp", "l", "c", "inductance"),
    *("capacitance", "quality", "marker", "limit", "power", "time", "t", "sweep", "segment"),
)
_PAIRS = ((ComplexPart.REAL, ComplexPart.IMAGINARY), (ComplexPart.MAGNITUDE, ComplexPart.PHASE))
_BASE_UNITS = {"voltage": "V", "impedance": "ohm"}
_MAX_GAIN_DB = 3.0  # what a passive network may show through a poor calibration


class Source(NamedTuple):
    """A column of one part of a parameter. Its numbers are read only if they are needed."""

    table: Table
    column: Column
    meaning: Meaning


Parameters = dict[str, list[Source]]


def parameters_among(
    table: Table, columns: Sequence[Column], unnamed: str, of_no_use: Collection[str] = ()
) -> Parameters:
    """`unnamed` is the parameter meant by plain `re` and `im`. Columns left out are harmless."""
    sources = []
    has_i = any(column.name in ("i", "in_phase") for column in columns)
    for column in columns:
        meaning = meaning_of(column)
        if column.name == "q" and not has_i and len(columns) > 2:  # the quality factor
            continue
        if meaning and table.holds_complex_numbers(column):
            sources.append(Source(table, column, meaning._replace(part=ComplexPart.WHOLE)))
        elif meaning and (meaning.parameter or table.holds_numbers(column)):
            sources.append(Source(table, column, meaning))
        elif named_parameter(column.heading)[0] in ("", unnamed) and not _is_setting(table, column):
            known = "a known part of a parameter, such as S11 real or S11 phase (deg)"
            require_harmless(table, column, (*_OF_NO_USE, *of_no_use), known)
    parameters: Parameters = defaultdict(list)
    for source, parameter in zip(sources, _owners(sources, unnamed), strict=True):
        parameters[parameter].append(source)
    return dict(parameters)


def _is_setting(table: Table, column: Column) -> bool:
    """A simulator repeats the design's variables in every row."""
    return len(table.rows) > 1 and is_constant(table, column)


def _owners(sources: list[Source], unnamed: str) -> list[str]:
    """Each column's parameter. A bare `Phase` completes the one parameter that lacks a phase."""
    owners = [source.meaning.parameter for source in sources]
    for index, source in enumerate(sources):
        if source.column.name == "theta" and INPUT_IMPEDANCE in owners:
            owners[index] = INPUT_IMPEDANCE

    def lacking(parameter: str) -> ComplexPart | None:
        return missing_part([s for s, o in zip(sources, owners, strict=True) if o == parameter])

    bare = [index for index, owner in enumerate(owners) if not owner]
    named = [owner for owner in dict.fromkeys(owners) if owner not in ("", REFERENCE)]
    wanting = [parameter for parameter in named if lacking(parameter)]
    if len(wanting) > 1 and INPUT_IMPEDANCE in wanting:  # |Z| often stands alone
        wanting.remove(INPUT_IMPEDANCE)
    if len(wanting) > 1 and bare:
        if sorted(owners[index - 1] for index in bare if index) != sorted(wanting):
            table, column, _ = sources[bare[0]]
            raise unknown_column(table, column, f"could belong to {wanting[0]} or {wanting[1]}")
        return [owner or owners[index - 1] for index, owner in enumerate(owners)]
    if wanting == [INPUT_IMPEDANCE] and not lacking(""):
        wanting = []
    return [owner or next(iter(wanting), unnamed) for owner in owners]


def missing_part(sources: Sequence[Source]) -> ComplexPart | None:
    parts = {source.meaning.part for source in sources}
    if ComplexPart.WHOLE in parts or any(parts.issuperset(pair) for pair in _PAIRS):
        return None
    first, second = _PAIRS[0] if parts <= set(_PAIRS[0]) else _PAIRS[1]
    return second if first in parts else first


def complex_values(parameter: str, sources: Sequence[Source]) -> Complexes:
    if part := missing_part(sources):
        table = sources[0].table
        cause = "the header needs the columns re and im, or magnitude and phase"
        raise table.fault(table.header.line, f"{cause}: {parameter} has no {part}")
    parts = {source.meaning.part for source in sources}
    if ComplexPart.WHOLE in parts:
        return np.asarray(part_values(sources, ComplexPart.WHOLE), dtype=np.complex128)
    if parts.issuperset(_PAIRS[0]):
        real, imaginary = (part_values(sources, part) for part in _PAIRS[0])
        return np.asarray(real + 1j * imaginary, dtype=np.complex128)
    phasor = np.exp(1j * part_values(sources, ComplexPart.PHASE))
    return np.asarray(part_values(sources, ComplexPart.MAGNITUDE) * phasor, dtype=np.complex128)


def part_values(sources: Sequence[Source], part: ComplexPart) -> NDArray[Any]:
    """Magnitudes are linear, and phases in radians. Columns that give the same part must agree."""
    first, *others = (source for source in sources if source.meaning.part is part)
    values = _numbers(first)
    for other in others:
        if abs(_numbers(other) - values).max() > 2e-3 * abs(values).max():
            both = f"{quoted(first.column.heading)} and {quoted(other.column.heading)}"
            cause = f"{both} could each be the {part}: keep one measurement in the file"
            raise other.table.fault(other.table.header.line, cause)
    return values


def _numbers(source: Source) -> NDArray[Any]:
    table, column, (_, part, scale) = source
    if part is ComplexPart.WHOLE:
        return table.complex_numbers(column)
    if part is ComplexPart.PHASE:
        return _phase_rad(table, column._replace(unit=scale))
    if scale in ("db", "loss"):
        level_db = table.numbers(column, in_db=True)
        return 10 ** (
            (_loss_as_gain(table, column, level_db) if scale == "loss" else level_db) / 20
        )
    values = table.numbers(column._replace(unit=scale), _BASE_UNITS.get(quantity_of(scale)))
    if part is ComplexPart.MAGNITUDE and (values < 0).any():
        if not scale and np.median(values) < 0 and values.max() < _MAX_GAIN_DB:
            return 10 ** (values / 20)  # LibreVNA writes dB under a heading with no unit
        cause = f"a negative magnitude: if {quoted(column.heading)} is in dB, add that to it"
        raise table.fault(table.rows[int(np.argmax(values < 0))].line, cause)
    return values


def _phase_rad(table: Table, column: Column) -> Reals:
    if not column.unit:
        written = table.numbers(column)
        if abs(written).max() < 6.3 and np.ptp(written) > 1:
            cause = f"{quoted(column.heading)} could be in degrees or radians: add deg or rad to it"
            raise table.fault(table.header.line, cause)
    return table.numbers(column._replace(unit=column.unit or "deg"), "rad")


def _loss_as_gain(table: Table, column: Column, loss_db: Reals) -> Reals:
    """Programs write a loss with either sign. Only one of them is a passive network's."""
    gain_db = loss_db if np.median(loss_db) < 0 else -loss_db
    if gain_db.max() > _MAX_GAIN_DB:
        cause = f"{quoted(column.heading)} has both signs: is it a loss or a gain?"
        raise table.fault(table.rows[int(gain_db.argmax())].line, cause)
    return gain_db
