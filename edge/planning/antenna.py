"""From the `antenna` command's options to a solved antenna, and its files."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from drivers.files.captures import write_capture
from drivers.files.cell_grid import read_shape
from dsp.antenna.analysis import Analysis, Point
from dsp.antenna.meshing import dipole_cuts, drawn_cuts, patch_cuts, resolving
from dsp.antenna.probe import Probe, coaxial_probe, edge_feed
from dsp.antenna.radiation import Wave
from dsp.antenna.shape import Shape, rectangle
from dsp.antenna.stack import Conductor, Layer, Stack
from dsp.arrays import Reals
from dsp.capture import Sweep
from dsp.errors import InputError
from edge.cli.output import progress, ticking
from edge.planning.antenna_report import Findings
from edge.planning.output import Solution, require_folder, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cuts = tuple[int, int]


def study_rectangle(
    kind: Literal["patch", "dipole"],
    length_mm: float,
    width_mm: float,
    gap_mm: float | None,
    feed_mm: float,
    cuts: Cuts | None,
    **options: Any,
) -> None:
    sizes = length_mm, width_mm, gap_mm, feed_mm, cuts
    show(lambda: solve_rectangle(kind, *sizes, **options), options["plot"], options["as_json"])


def solve_rectangle(
    kind: Literal["patch", "dipole"],
    length_mm: float,
    width_mm: float,
    gap_mm: float | None,
    feed_mm: float,
    cuts: Cuts | None,
    probe_mm: float | None = None,
    probe_diameter_mm: float = 1.27,
    edge_mm: float | None = None,
    **options: Any,
) -> Solution:
    study = _Study(**options)
    usual_gap_mm = length_mm / 10 if kind == "patch" else min(width_mm, length_mm) / 2
    shape = rectangle(*(mm / 1e3 for mm in (length_mm, width_mm, gap_mm or usual_gap_mm, feed_mm)))
    if cuts and cuts[0] < 2:
        raise InputError("--cells: current needs at least 2 cells along the length")
    cuts = cuts or study.resolving((patch_cuts if kind == "patch" else dipole_cuts)(shape), shape)
    if sum([probe_mm is not None, edge_mm is not None, bool(gap_mm or feed_mm)]) > 1:
        raise InputError("choose one feed: --probe-mm, --edge-mm, or a gap")
    probe = None
    if probe_mm is not None:
        probe = coaxial_probe(shape, probe_mm / 1e3, probe_diameter_mm / 1e3)
    elif edge_mm is not None:
        probe = edge_feed(shape, study.stack, edge_mm / 1e3)
    return study.solve(shape, cuts, np.array([1.0, 0.0]) if kind == "patch" else None, probe)


def study_drawing(
    file: Path, cell_mm: float, cell_y_mm: float | None, split: int | None, **options: Any
) -> None:
    drawn = file, cell_mm, cell_y_mm, split
    show(lambda: solve_drawing(*drawn, **options), options["plot"], options["as_json"])


def solve_drawing(
    file: Path, cell_mm: float, cell_y_mm: float | None, split: int | None, **options: Any
) -> Solution:
    study = _Study(**options)
    shape = read_shape(file, (cell_mm / 1e3, (cell_y_mm or cell_mm) / 1e3))
    cuts = (split, split) if split else study.resolving(drawn_cuts(shape), shape)
    return study.solve(shape, cuts, None if shape.gap else study.wave.along_board)


@dataclass(frozen=True)
class _Study:
    """The options that every kind of shape takes."""

    eps_r: float
    tan_d: float
    height_mm: float
    under: tuple[tuple[float, ...], ...]
    cover: tuple[tuple[float, ...], ...]
    frequency_hz: float | None
    sweep_hz: list[float]
    touchstone: Path | None
    wave_deg: tuple[float, float] | None
    polarization: Literal["theta", "phi"] | None
    currents: bool
    memory_mb: int
    plot: Path | None
    as_json: bool
    conductivity_s_m: float = Conductor.conductivity_s_m
    metal_um: float = 1e6 * Conductor.thickness_m

    @property
    def stack(self) -> Stack:
        below = [*reversed(self.under), (self.height_mm, self.eps_r, self.tan_d)]
        substrate, cover = (
            tuple(Layer(mm / 1e3, *material) for mm, *material in side)
            for side in (below, self.cover)
        )
        return Stack(substrate, cover, Conductor(self.conductivity_s_m, self.metal_um / 1e6))

    @property
    def wave(self) -> Wave:
        theta_deg, phi_deg = self.wave_deg or (0, 0)
        return Wave(theta_deg, phi_deg, self.polarization or "theta")

    @property
    def asked_hz(self) -> list[float]:
        return [self.frequency_hz, *self.sweep_hz] if self.frequency_hz else self.sweep_hz

    def resolving(self, cuts: Cuts, shape: Shape) -> Cuts:
        return resolving(cuts, shape, self.stack, max(self.asked_hz, default=0))

    def solve(
        self, shape: Shape, cuts: Cuts, mode_field: Reals | None, probe: Probe | None = None
    ) -> Solution:
        self._require_touchstone_possible(shape)
        wave = self.wave if self.wave_deg or self.polarization or not shape.gap else None
        installed_bytes = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        max_bytes = min(self.memory_mb * 10**6, installed_bytes // 2)
        with ticking("solutions") as tick:
            analysis = Analysis(shape, self.stack, cuts, mode_field, max_bytes, tick, probe)
            for frequency_hz in self.asked_hz:
                analysis.require_frequency(frequency_hz)
            point = analysis.at(self._main_hz(analysis), wave)
        sweep = [analysis.at(hz, wave) for hz in progress(self.sweep_hz, "sweep")]
        findings = Findings(analysis, wave, point, analysis.radiation(point), sweep)
        if self.touchstone:
            write_capture(self.touchstone, _reflection(sweep))

        def draw(figure: "Figure") -> None:
            from edge.planning import antenna_plots

            antenna_plots.draw(figure, findings)

        told = findings.fields(self.currents), findings.text(self.currents)
        return Solution([told], draw, 7 if self.sweep_hz else 3.8)

    def _main_hz(self, analysis: Analysis) -> float:
        if self.frequency_hz:
            return self.frequency_hz
        if analysis.resonance:
            return analysis.resonance.frequency_hz
        if self.sweep_hz:
            return self.sweep_hz[len(self.sweep_hz) // 2]
        raise InputError(
            "no resonance was found: the lowest mode is too damped, or this excitation does not"
            " drive it. Give --frequency-hz or --sweep-hz"
        )

    def _require_touchstone_possible(self, shape: Shape) -> None:
        if self.touchstone is None:
            return
        if not (self.sweep_hz and shape.gap):
            raise InputError("--touchstone needs --sweep-hz, and a shape with a feed gap")
        if self.touchstone.suffix.lower() != ".s1p":
            raise InputError(f"{self.touchstone}: a sweep is saved as .s1p")
        require_folder(self.touchstone)


def _reflection(sweep: list[Point]) -> Sweep:
    z_ohm = np.array([point.z_in_ohm for point in sweep])
    return Sweep(np.array([point.frequency_hz for point in sweep]), (z_ohm - 50) / (z_ohm + 50))
