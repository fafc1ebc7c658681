"""Figures of results. Only a plot needs matplotlib."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from dsp.errors import EchodockError
from echodock._arguments import FilePath, as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def new_figure(
    path: FilePath | None, width_in: float = 8, height_in: float = 4.5
) -> Iterator["Figure"]:
    """Saved if there is a path. Otherwise it is pyplot's, for a notebook or `pyplot.show`."""
    try:
        from edge.plots.figures import saved_figure
    except ModuleNotFoundError:
        raise EchodockError("a plot needs matplotlib, which is in the 'tools' extra") from None
    if path is None:
        from matplotlib import pyplot

        yield pyplot.figure(figsize=(width_in, height_in), layout="constrained")
        return
    with saved_figure(as_path("path", path), width_in, height_in) as figure:
        yield figure
