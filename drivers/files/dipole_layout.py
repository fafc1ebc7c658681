"""A table of dipoles: x, y and angle, and if wanted z, tilt, name, load_re and load_im."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.table import Table, read_table
from drivers.files.text import quoted
from dsp.arrays import Complexes, Reals
from dsp.crowding.geometry import MOST_DIPOLES, Layout
from dsp.errors import InputError

_ANGLE = ("angle", "rotation", "orientation")
_FARTHEST_M = 1e5


class LayoutFile(NamedTuple):
    layout: Layout
    names: list[str]  # as given, or else counted from 1
    labels: list[str]  # for messages: the name, and where it stands
    loads_ohm: Complexes | None


def read_layout(path: Path) -> LayoutFile:
    table = read_table(path, ("x",), ("y",), _ANGLE)
    if not 1 <= len(table.rows) <= MOST_DIPOLES:
        raise InputError(
            f"{path}: a layout holds 1 to {MOST_DIPOLES} dipoles, not {len(table.rows)}"
        )
    x_m, y_m, z_m = (_numbers(table, "m", name) for name in "xyz")
    angle, tilt = (np.radians(_numbers(table, "deg", *names)) for names in (_ANGLE, ("tilt",)))
    layout = Layout.placed(x_m, y_m, angle, z_m, tilt)
    if (far := np.flatnonzero(abs(layout.centres_m).max(axis=1) > _FARTHEST_M)).size:
        raise table.fault(table.rows[far[0]].line, "the dipole is over 100 km from the origin")
    named = table.find("name") or table.find("tag", "id", "dipole", "label")
    given = table.texts(named) if named else [""] * layout.size
    names = [name or str(number) for number, name in enumerate(given, start=1)]
    labels = [
        f"{name if name.isdigit() else quoted(name)} (line {row.line})"
        for name, row in zip(names, table.rows, strict=True)
    ]
    return LayoutFile(layout, names, labels, _loads_ohm(table))


def _numbers(table: Table, unit: str, *names: str) -> Reals:
    """Zeros, if the table has no such column."""
    column = table.find(*names)
    return table.numbers(column, unit) if column else np.zeros(len(table.rows))


def _loads_ohm(table: Table) -> Complexes | None:
    real, imaginary = ((f"load_{part}", f"load_{part}_ohm") for part in ("re", "im"))
    if not (table.find(*real) or table.find(*imaginary)):
        return None
    return table.numbers(table.require(*real)) + 1j * table.numbers(table.require(*imaginary))
