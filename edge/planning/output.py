"""Pieces of output that both planning tools use."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from dsp.arrays import Complexes
from dsp.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
    from edge.cli.plots import saved_figure

    require_folder(path)
    return saved_figure(path, 10, height_in)
