"""Which columns of a waveform are its channels, and in what order: the order is part of an ID."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.tables.headings import Column, words_of
from drivers.files.tables.spare_columns import is_harmless, tells_circumstances, unknown_column
from drivers.files.tables.table import Table
from drivers.files.text import quoted
from drivers.files.waveforms.scope_exports import preamble_channel_names, voltage_column
from dsp.errors import InputError

_CHANNEL_WORD = "ch|chan|channel|c|kanal|kanaal|canal|canale|voie"
_INPUT = re.compile(
    rf"(?:^|_)(?:(?:{_CHANNEL_WORD})_?(\d{{1,2}})|(?:{_CHANNEL_WORD})_([a-h]))(?:m?v)?(?:_|$)"
)
_INPUT_IN_A_NAME = re.compile(  # LeCroy's C2Trace00000, Tektronix's tek0000CH2
    rf"(?<![a-z])(?:(?:{_CHANNEL_WORD})_?(\d{{1,2}})(?!\d)|(?:ch|channel)_?([a-h])(?![a-z]))"
)
_BARE_INPUT = re.compile(r"(\d{1,2})|([a-h])")
_GLUED_UNIT = re.compile(r".*\d(m?v)")  # CH1V
_NUMBERED = re.compile(r"(.*?)(\d+|(?<![^_])[a-z](?![^_]))(?:m?v)?(\D*)")
_NAMELESS = ("v", "mv", "volt", "volts", "voltage", "value", "ampl", "amplitude", "y", "sensor")
_NO_PROBE = re.compile(
    r"(?:^|_)(?:math|ma|func|function|ref|reference|mem|memory|ext|trig|trigger|sync|aux|fft|"
    r"sum|diff|difference|mean|average|avg|min|max)(?:\d*|[a-d])(?:_|$)|^[dfm]\d+$"
)
_SIDES = {"left": 1, "near": 1, "first": 1, "middle": 2, "mid": 2, "centre": 2, "center": 2}
_SIDES |= {"second": 2, "right": 3, "far": 3, "third": 3}
_MIN_ROWS_TO_JUDGE = 8


class Channel(NamedTuple):
    label: str  # as the file names it, in the heading or above it
    name: str  # the same, as `headings.column_of` gives it
    column: Column


def channels_among(table: Table, columns: Sequence[Column]) -> list[Channel]:
    """In the order of the grooves. The columns left out are harmless."""
    columns = [c for c in columns if _may_be_channel(table, c)]
    if not columns:
        raise table.fault(table.header.line, "the header has no column of voltages, such as a_v")
    channels = _named(table, columns)
    for channel in channels:
        _require_probe(table, channel, channels)
    try:
        order = channel_order([c.name for c in channels], [c.label for c in channels])
    except InputError as error:
        raise table.fault(table.header.line, str(error)) from None
    return [_with_unit(table, channels[index]) for index in order]


def channel_order(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """By name if they are a, b, c or CH1, CH2, else as they stand if nothing says otherwise."""
    as_they_stand = list(range(len(names)))
    if all(name in _NAMELESS for name in names):
        return as_they_stand
    inputs = [input_number(name) for name in names]
    numbered = [_NUMBERED.fullmatch(name) for name in names]
    ranks = [_rank(part[2]) if part else None for part in numbered]
    if not all(inputs) and all(numbered) and len({(p[1], p[3]) for p in numbered if p}) == 1:
        inputs = ranks
    for index, name in enumerate(names):
        if name in names[:index] or (inputs[index] is not None and inputs[index] in inputs[:index]):
            raise InputError(f"two columns are called {quoted(labels[index])}, or much the same")
    if None not in inputs:
        return sorted(as_they_stand, key=lambda index: inputs[index] or 0)
    sides = [next((_SIDES[w] for w in name.split("_") if w in _SIDES), None) for name in names]
    out_of_place = any(number not in (None, place) for place, number in enumerate(inputs, 1))
    if out_of_place or _falls(ranks) or _falls(sides):
        raise InputError(
            f"the order of the channels {', '.join(map(quoted, labels[:4]))} is in doubt: "
            "name them CH1, CH2 and so on"
        )
    return as_they_stand


def file_order(paths: Sequence[Path]) -> list[int]:
    """For files that name no channel inside: by C1 or CH2 in their names, or as given."""
    as_given = list(range(len(paths)))
    stems = [path.stem for path in paths]
    if len(set(stems)) < len(stems):  # a folder for each channel
        stems = [f"{path.parent.name} {path.stem}" for path in paths]
    words = [words_of(stem) for stem in stems]
    inputs = [[_rank(a or b) for a, b in _INPUT_IN_A_NAME.findall("_".join(w))] for w in words]
    if len(set(map(len, inputs))) == 1:
        differing = [ranks for ranks in zip(*inputs, strict=True) if len(set(ranks)) > 1]
        if len(differing) == 1 and len(set(differing[0])) == len(paths):
            return sorted(as_given, key=differing[0].__getitem__)
    shared = set(words[0]).intersection(*words)
    names = ["_".join(word for word in each if word not in shared) for each in words]
    # Any number in the names may be the one that tells the channel, as in F2Trace00000.
    numbers = zip(*(map(int, re.findall(r"\d+", stem)) for stem in stems), strict=False)
    are_rising = not any(map(_falls, numbers))
    with suppress(InputError):
        if not any(names) or (are_rising and channel_order(names, names) == as_given):
            return as_given
    raise InputError(
        f"the names {', '.join(quoted(path.name) for path in paths[:4])} leave the order of the "
        "channels in doubt: put CH1, CH2 and so on in them"
    )


def input_number(name: str) -> int | None:
    """The oscilloscope's input that this name means: 2 for `CH2`, `Kanal B` or `b`."""
    found = _BARE_INPUT.fullmatch(name) or _INPUT.search(name)
    return _rank(found[1] or found[2]) if found else None


def tells_a_place(name: str) -> bool:
    """Whether the name gives a channel its place, as `CH2` and `left` do and `Ampl` does not."""
    is_placed = _NUMBERED.fullmatch(name) or not _SIDES.keys().isdisjoint(name.split("_"))
    return bool(is_placed) and name not in _NAMELESS


def _rank(mark: str) -> int:
    return int(mark) if mark.isdecimal() else ord(mark) - ord("a") + 1


def _falls(ranks: Sequence[int | None]) -> bool:
    known = [rank for rank in ranks if rank is not None]
    return known != sorted(known)


def _says_channel(column: Column) -> bool:
    named = input_number(column.name) is not None or column.name in _NAMELESS
    return named or column.quantity == "voltage"


def _may_be_channel(table: Table, column: Column) -> bool:
    """An empty column with a heading counts: it may be a channel whose samples are lost."""
    if _says_channel(column):
        return True
    if column.name and not any(row.cell(column.place) for row in table.rows.typical()):
        return not tells_circumstances(column)
    return not is_harmless(table, column)


def _named(table: Table, columns: list[Column]) -> list[Channel]:
    """Names in the preamble stand in for headings that name no input."""
    own = [Channel(column.heading, column.name, column) for column in columns]
    nameless = all(column.name in _NAMELESS for column in columns)
    stated = preamble_channel_names(table, len(columns), nameless)
    inputs = [input_number(name.name) for name in stated]
    own_inputs = [input_number(column.name) for column in columns]
    if not stated or (not nameless and None in inputs):
        return own
    if nameless or set(own_inputs) == {None}:
        return [Channel(s.heading, s.name, c) for s, c in zip(stated, columns, strict=True)]
    if inputs != own_inputs and set(inputs) == set(own_inputs):
        cause = "the header and the lines above it give the channels in different orders"
        raise table.fault(table.header.line, cause)
    return own


def _require_probe(table: Table, channel: Channel, channels: list[Channel]) -> None:
    column = channel.column
    derived = [bool(_NO_PROBE.search(other.name)) for other in channels]
    if _NO_PROBE.search(channel.name) and not all(derived):
        why = "seems to be a trigger, or a computed or stored trace, and no probe's channel"
        raise unknown_column(table, column._replace(heading=channel.label), why)
    if _says_channel(column) or input_number(channel.name) is not None:
        return
    if not column.name or any(_says_channel(other.column) for other in channels):
        raise unknown_column(table, column, "may or may not be a channel, such as CH3 or c_v")
    steps = np.diff(table.numbers(column))
    if steps.size >= _MIN_ROWS_TO_JUDGE and ((steps >= 0).all() or (steps <= 0).all()):
        raise unknown_column(table, column, "holds no pulse, since it never turns")


def _with_unit(table: Table, channel: Channel) -> Channel:
    column = channel.column
    if not column.unit:
        glued = _GLUED_UNIT.fullmatch(column.name)
        column = column._replace(unit=glued[1] if glued else "mv" if column.name == "mv" else "")
    return channel._replace(column=voltage_column(table, column))
