"""A solved antenna's currents, pattern and sweep."""

from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes

from dsp.decibels import decibels
from edge.planning.antenna_report import Findings

_PATTERN_RANGE_DB = 30


def draw(figure: Figure, findings: Findings) -> None:
    grid = figure.add_gridspec(2 if findings.sweep else 1, 2)
    _currents(figure, figure.add_subplot(grid[0, 0]), findings)
    _pattern(cast("PolarAxes", figure.add_subplot(grid[0, 1], projection="polar")), findings)
    if not findings.sweep:
        return
    fed, lit = findings.point.z_in_ohm is not None, findings.wave is not None
    mhz = [point.frequency_hz / 1e6 for point in findings.sweep]
    if fed:
        axes = figure.add_subplot(grid[1, 0] if lit else grid[1, :])
        z_ohm = np.array([point.z_in_ohm for point in findings.sweep])
        error_ohm = np.array([point.mesh_error_ohm for point in findings.sweep])
        for part, name in ((z_ohm.real, "resistance"), (z_ohm.imag, "reactance")):
            axes.plot(mhz, part, label=name)
            axes.fill_between(mhz, part - error_ohm, part + error_ohm, alpha=0.2)
        axes.set(
            xlabel="MHz",
            ylabel="ohm",
            title=f"Impedance at the {findings.feed}, and its mesh error",
        )
        axes.legend()
        axes.grid()
    if lit:
        axes = figure.add_subplot(grid[1, 1] if fed else grid[1, :])
        axes.plot(mhz, decibels(np.array([point.echo_m2 for point in findings.sweep])))
        axes.set(xlabel="MHz", ylabel="dBsm", title="Radar cross-section")
        axes.grid()


def _currents(figure: Figure, axes: Axes, findings: Findings) -> None:
    shape = findings.analysis.fine.shape
    length_mm, width_mm = (1e3 * side_m for side_m in shape.size_m)
    image = axes.imshow(
        np.where(shape.metal, findings.strength_a_m, np.nan).T,
        origin="lower",
        extent=(0, length_mm, 0, width_mm),
        aspect="equal" if 0.1 < length_mm / width_mm < 10 else "auto",
        vmin=0,
    )
    title = f"Current at {findings.point.frequency_hz / 1e6:.1f} MHz"
    axes.set(xlabel="x, mm", ylabel="y, mm", title=title)
    figure.colorbar(image, label="A/m")


def _pattern(axes: PolarAxes, findings: Findings) -> None:
    radiation = findings.radiation
    top_dbi = 5 * np.ceil(float(decibels(radiation.directivity)) / 5)
    floor_dbi = top_dbi - _PATTERN_RANGE_DB
    for cut, plane in zip(radiation.cuts, ("xz plane", "yz plane"), strict=True):
        cut_dbi = np.maximum(decibels(cut.sum(axis=0)), floor_dbi)
        axes.plot(np.radians(radiation.theta_deg), cut_dbi, label=plane)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set(thetamin=-90, thetamax=90, ylim=(floor_dbi, top_dbi), title="Directivity, dBi")
    axes.set_yticks(np.arange(floor_dbi, top_dbi + 1, 10))
    axes.legend(loc="lower center", ncols=2)
