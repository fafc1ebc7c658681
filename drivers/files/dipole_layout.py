"""A table of dipoles: x, y and angle, and if wanted z, tilt, name, load_re and load_im."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drivers.files.tables.spare_columns import require_harmless
from drivers.files.tables.table import Table, read_table
from drivers.files.text import quoted
from dsp.arrays import Complexes, Reals
from dsp.crowding.geometry import MAX_DIPOLES, DipoleLayout
from dsp.errors import InputError

_ANGLE = ("angle", "rotation", "orientation")
_NAMES = ("tag", "id", "dipole", "label")
_LOADS = tuple((f"load_{part}", f"load_{part}_ohm") for part in ("re", "im"))
_USED = {"x", "y", "z", "tilt", "name", *_ANGLE, *_NAMES, *_LOADS[0], *_LOADS[1]}
_ABOUT_THE_GOODS = (
    *("id", "no", "number", "code", "sku", "serial", "item", "description", "order", "batch"),
    *("lot", "pallet", "box", "qty", "quantity", "weight", "mass", "price", "cost"),
)
_SUMMARY = re.compile(
    r"(?:grand |sub ?)?(?:totals?|totale|totaal|sum|summe|somme|suma|gesamt|gesamtergebnis|"
    r"ergebnis|average|avg|mean|mittelwert)\W*",
    re.IGNORECASE,
)
_NO_DIPOLE = "this row sums up the others, and is no dipole: delete it"
_MAX_COORDINATE_M = 1e5


class LayoutFile(NamedTuple):
    layout: DipoleLayout
    names: list[str]  # as given, or else counted from 1
    labels: list[str]  # for messages: the name, and where it stands
    loads_ohm: Complexes | None


def read_layout(path: Path) -> LayoutFile:
    table = read_table(path, ("x",), ("y",), _ANGLE)
    if not 1 <= len(table.rows) <= MAX_DIPOLES:
        raise InputError(
            f"{path}: a layout holds 1 to {MAX_DIPOLES} dipoles, not {len(table.rows)}"
        )
    for column in table.columns:
        if column.name not in _USED:
            require_harmless(
                table, column, _ABOUT_THE_GOODS, "x, y, z, angle, tilt, a load or a name"
            )
    for row in table.rows:
        if any(map(_SUMMARY.fullmatch, row.cells)):
            raise table.fault(row.line, _NO_DIPOLE)
    x_m, y_m, z_m = (_numbers(table, "m", name) for name in "xyz")
    angle, tilt = (np.radians(_numbers(table, "deg", *names)) for names in (_ANGLE, ("tilt",)))
    if _ends_with_sums(np.array([x_m, y_m, angle])):
        raise table.fault(table.rows[-1].line, _NO_DIPOLE)
    layout = DipoleLayout.placed(x_m, y_m, angle, z_m, tilt)
    if (far := np.flatnonzero(abs(layout.centres_m).max(axis=1) > _MAX_COORDINATE_M)).size:
        raise table.fault(table.rows[far[0]].line, "the dipole is over 100 km from the origin")
    named = table.find("name") or table.find(*_NAMES)
    given = table.texts(named) if named else [""] * layout.size
    names = [name or str(number) for number, name in enumerate(given, start=1)]
    labels = [
        f"{name if name.isdigit() else quoted(name)} (line {row.line})"
        for name, row in zip(names, table.rows, strict=True)
    ]
    return LayoutFile(layout, names, labels, _loads_ohm(table))


def _ends_with_sums(columns: Reals) -> bool:
    """A sum needs three terms or more: dipoles at 0.1, 0.2 and 0.3 m are an ordinary layout."""
    above, last = columns[:, :-1], columns[:, -1]
    enough_terms = np.count_nonzero(above, axis=1).max() >= 3
    return bool(enough_terms and last.any() and np.allclose(above.sum(axis=1), last, rtol=1e-4))


def _numbers(table: Table, unit: str, *names: str) -> Reals:
    """Zeros, if the table has no such column."""
    column = table.find(*names)
    return table.numbers(column, unit) if column else np.zeros(len(table.rows))


def _loads_ohm(table: Table) -> Complexes | None:
    if not any(table.find(*names) for names in _LOADS):
        return None
    resistance, reactance = (table.numbers(table.require(*names), "ohm") for names in _LOADS)
    return resistance + 1j * reactance
