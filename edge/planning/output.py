"""Pieces of output that both planning tools use."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsp.arrays import Complexes
from dsp.errors import InputError
from edge.cli.output import report

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_WIDTH_IN = 10


@dataclass(frozen=True)
class Solution:
    """What a tool has worked out, for a command to print or for `import echodock` to hand over."""

    reports: list[tuple[Mapping[str, object], str]]  # each as JSON fields and as text
    draw: Callable[["Figure"], None]
    height_in: float


def show(solve: Callable[[], Solution], plot: Path | None, as_json: bool) -> None:
    with figure_if_asked(plot, 1) as figure:
        solution = solve()
        if figure:
            figure.set_figheight(solution.height_in)
            solution.draw(figure)
    for fields, text in solution.reports:
        report(as_json, fields, text)


def re_im(values: complex | Complexes) -> object:
    """For JSON: each number as [re, im]."""
    numbers = np.asarray(values)
    return np.stack([numbers.real, numbers.imag], axis=-1).tolist()


def ohms(z_ohm: complex) -> str:
    reactance = round(z_ohm.imag, 2)
    resistance = f"{z_ohm.real:.2f}" if z_ohm.real >= 1 else f"{z_ohm.real:.3g}"
    return f"{resistance} {'-' if reactance < 0 else '+'} j{abs(reactance):.2f}"


def require_folder(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no such folder")


def figure_if_asked(path: Path | None, height_in: float) -> AbstractContextManager["Figure | None"]:
    """Enter it before the work, so that a bad name is refused at once."""
    if path is None:
        return nullcontext()
    from edge.plots.figures import saved_figure

    require_folder(path)
    return saved_figure(path, FIGURE_WIDTH_IN, height_in)
