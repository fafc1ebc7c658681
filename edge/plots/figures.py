"""Figures saved to a file. Import this only when a plot is asked for: it needs matplotlib."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.figure import Figure

from dsp.errors import InputError


@contextmanager
def saved_figure(path: Path, width_in: float = 8, height_in: float = 4.5) -> Iterator[Figure]:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: a plot is saved as .png, .svg or .pdf")
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    yield figure
    figure.savefig(path, dpi=110)
