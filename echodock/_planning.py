"""The crowding and antenna tools."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Self, Unpack

import click
import numpy as np
from numpy.typing import ArrayLike

from drivers.files.dipole_layout import read_layout
from dsp.arrays import Complexes, Reals
from dsp.errors import InputError
from echodock._arguments import FilePath, as_array, as_path, command_options
from echodock._figures import new_figure
from echodock._planning_options import (
    CapacityOptions,
    DipoleOptions,
    LayoutOptions,
    PatchOptions,
    ShapeOptions,
    StatsOptions,
)
from edge.commands import antenna, crowding
from edge.planning.antenna import solve_drawing, solve_rectangle
from edge.planning.crowding_layout import layout_of_rows, solve_layout
from edge.planning.crowding_stats import solve_capacity, solve_densities
from edge.planning.output import FIGURE_WIDTH_IN, Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class _Study:
    _solution: Solution

    @classmethod
    def _of(cls, solution: Solution) -> Self:
        [(found, _)] = solution.reports
        names = [part.name for part in fields(cls)[1:]]
        return cls(solution, *(_native(name, found.get(name)) for name in names))

    @property
    def fields(self) -> Mapping[str, Any]:
        """Everything that the command gives with --json."""
        return self._solution.reports[0][0]

    def __repr__(self) -> str:
        return self._solution.reports[0][1]

    def plot(self, path: FilePath | None = None) -> "Figure":
        """What the command draws with --plot."""
        with new_figure(path, FIGURE_WIDTH_IN, self._solution.height_in) as figure:
            self._solution.draw(figure)
        return figure


@dataclass(frozen=True, eq=False, repr=False)
class CrowdingLayout(_Study):
    """The arrays have a value for each dipole."""

    z_in_ohm: Complexes
    reflection_db: Reals
    power_dbm: Reals
    share_matched: float
    read_rate: float


@dataclass(frozen=True, eq=False, repr=False)
class CrowdingStats(_Study):
    """Shares from 0 to 1, of all tags in all layouts."""

    share_matched: float
    read_rate: float


@dataclass(frozen=True, eq=False, repr=False)
class CrowdingCapacity(_Study):
    """`limited_by` is "read_rate", "room" or "search"."""

    most_tags: int
    limited_by: str


@dataclass(frozen=True, eq=False, repr=False)
class Antenna(_Study):
    """All but the resonance are at `frequency_hz`. With no feed there is no impedance."""

    resonance_hz: float | None
    frequency_hz: float
    z_in_ohm: complex | None
    gain_dbi: float
    efficiency: float


def crowding_layout(
    dipoles: FilePath | ArrayLike, **options: Unpack[LayoutOptions]
) -> CrowdingLayout:
    """Coupled dipoles, from a table's path or from rows of x_m, y_m, angle_deg[, z_m, tilt_deg]."""
    checked = command_options(crowding.layout, options)
    if isinstance(dipoles, str | os.PathLike):
        file = as_path("dipoles", dipoles)
        return CrowdingLayout._of(solve_layout(read_layout(file), file, **checked))
    given = layout_of_rows(as_array("dipoles", dipoles, float, 2))
    return CrowdingLayout._of(solve_layout(given, None, **checked))


def crowding_stats(**options: Unpack[StatsOptions]) -> CrowdingStats:
    """Mismatch and read rate of `tags` dipoles strewn over a square, in many layouts."""
    return CrowdingStats._of(solve_densities(**_for_one_square(crowding.stats, options)))


def crowding_capacity(**options: Unpack[CapacityOptions]) -> CrowdingCapacity:
    """The most tags that a square takes for a wanted `read_rate`."""
    return CrowdingCapacity._of(solve_capacity(**_for_one_square(crowding.capacity, options)))


def antenna_patch(**options: Unpack[PatchOptions]) -> Antenna:
    """A rectangular patch over a ground plane."""
    return Antenna._of(solve_rectangle("patch", **command_options(antenna.patch, options)))


def antenna_dipole(**options: Unpack[DipoleOptions]) -> Antenna:
    """A printed strip dipole over a ground plane."""
    return Antenna._of(solve_rectangle("dipole", **command_options(antenna.dipole, options)))


def antenna_shape(drawing: FilePath, **options: Unpack[ShapeOptions]) -> Antenna:
    """Any shape, from a text file in which # is metal, . is bare board, and > or ^ a feed gap."""
    checked = command_options(antenna.shape, options)
    return Antenna._of(solve_drawing(as_path("drawing", drawing), **checked))


def _for_one_square(command: click.Command, options: Mapping[str, object]) -> dict[str, Any]:
    checked = command_options(command, options)
    if len((checked["side_m"] or ()) + (checked["side_wavelengths"] or ())) != 1:
        raise InputError("give the square's side as one number: side_m or side_wavelengths")
    return checked


def _native(name: str, value: object) -> object:
    """A JSON field as Python would have it."""
    if not isinstance(value, list):
        return value
    if name != "z_in_ohm":
        return np.array(value)
    z_ohm = np.array(value) @ [1, 1j]
    return z_ohm if z_ohm.ndim else complex(z_ohm)
