"""A solved antenna, as JSON fields and as text."""

from dataclasses import dataclass

import numpy as np

from dsp.antenna.analysis import Analysis, Point
from dsp.antenna.radiation import Radiation, Wave
from dsp.arrays import Complexes, Reals
from dsp.decibels import decibels
from dsp.free_space import LIGHT_M_S
from edge.planning.output import ohms, re_im

_MAX_FED_WAVELENGTHS = 0.08  # the thickest substrate in which a probe's current is uniform
_NARROW_HEIGHTS = 5  # metal is narrow if it spans fewer substrate heights than this


@dataclass(frozen=True)
class Findings:
    analysis: Analysis
    wave: Wave | None
    point: Point
    radiation: Radiation
    sweep: list[Point]

    @property
    def density_a_m(self) -> Complexes:
        return self.analysis.fine.current_density(self.point.amps)

    @property
    def strength_a_m(self) -> Reals:
        return np.asarray(np.linalg.norm(self.density_a_m, axis=0))

    @property
    def feed(self) -> str:
        return self.analysis.probe.name if self.analysis.probe else "gap"

    @property
    def gain_dbi(self) -> float:
        return float(decibels(self.radiation.directivity * self.radiation.efficiency))

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.analysis.coarse.shape.has_narrow_trace:
            warnings.append("some metal is one cell wide, so the mesh error is understated")
        resonance = self.analysis.resonance
        if resonance and resonance.mesh_error_hz > 0.02 * resonance.frequency_hz:
            warnings.append("the two meshes differ by over 2 % in resonance: use more cells")
        stack = self.analysis.fine.stack
        wavelength_m = LIGHT_M_S / self.point.frequency_hz / stack.index_at_metal
        if (
            self.analysis.probe
            and stack.substrate[0].height_m > _MAX_FED_WAVELENGTHS * wavelength_m
        ):
            warnings.append(
                "on so thick a board the feed's current is uneven: its reactance is rough"
            )
        shape = self.analysis.fine.shape
        is_narrow = not shape.metal.all() or min(shape.size_m) < _NARROW_HEIGHTS * stack.height_m
        if is_narrow and self.radiation.conductor_share > 0.1:
            warnings.append(
                "current crowds to the edges of narrow metal: its loss is a rough figure"
            )
        return warnings

    def fields(self, currents: bool) -> dict[str, object]:
        resonance, radiation = self.analysis.resonance, self.radiation
        fields: dict[str, object] = {
            "resonance_hz": resonance.frequency_hz if resonance else None,
            "mesh_error_hz": resonance.mesh_error_hz if resonance else None,
            "quality_factor": resonance.quality_factor if resonance else None,
            "cells": [
                mesh.shape.metal.shape for mesh in (self.analysis.coarse, self.analysis.fine)
            ],
            "unknowns": self.analysis.fine.unknowns,
            "excitation": "wave" if self.wave else self.feed,
            **_point_fields(self.point),
            "directivity_dbi": float(decibels(radiation.directivity)),
            "gain_dbi": self.gain_dbi,
            "peak_deg": radiation.peak_deg,
            "efficiency": radiation.efficiency,
            "surface_wave_share": radiation.surface_wave_share,
            "conductor_share": radiation.conductor_share,
            "pattern": {"theta_deg": radiation.theta_deg.tolist()}
            | {
                f"{plane}_{part}_dbi": decibels(radiation.cuts[cut, component]).round(2).tolist()
                for cut, plane in enumerate(("xz", "yz"))
                for component, part in enumerate(("theta", "phi"))
            },
            "warnings": self.warnings,
        }
        if self.sweep:
            rows = [_point_fields(point) for point in self.sweep]
            fields["sweep"] = {name: [row[name] for row in rows] for name in rows[0]}
        if currents:
            x_mm, y_mm, along_x, along_y = self._cell_currents()
            fields["currents"] = {
                "x_mm": x_mm.tolist(),
                "y_mm": y_mm.tolist(),
                "jx_a_m": re_im(along_x),
                "jy_a_m": re_im(along_y),
            }
        return fields

    def text(self, currents: bool) -> str:
        lines = [f"{name:<16}{value}" for name, value in self._summary()]
        lines += [f"warning: {warning}" for warning in self.warnings]
        cuts_dbi = decibels(self.radiation.cuts.sum(axis=1))[:, 15:-1:15]
        lines += [
            "",
            "theta, deg" + "".join(f"{v:6.0f}" for v in self.radiation.theta_deg[15:-1:15]),
        ]
        for plane, cut_dbi in zip(("xz", "yz"), cuts_dbi, strict=True):
            lines.append(f"{plane}, dBi   " + "".join(f"{max(v, -99):6.1f}" for v in cut_dbi))
        if self.sweep:
            lines += [
                "",
                *(
                    f"{p.frequency_hz / 1e6:10.3f} MHz  {_point_text(p, self.feed)}"
                    for p in self.sweep
                ),
            ]
        if currents:
            lines += ["", f"{'x, mm':>9} {'y, mm':>9} {'Jx, A/m':>23} {'Jy, A/m':>23}"]
            lines += [
                f"{x:9.3f} {y:9.3f} {along_x:23.3e} {along_y:23.3e}"
                for x, y, along_x, along_y in zip(*self._cell_currents(), strict=True)
            ]
        return "\n".join(lines)

    def _summary(self) -> list[tuple[str, str]]:
        analysis, radiation = self.analysis, self.radiation
        resonance = "none found"
        if found := analysis.resonance:
            resonance = (
                f"{found.frequency_hz / 1e6:.1f} MHz, mesh error {found.mesh_error_hz / 1e6:.1f}"
            )
            resonance += f", Q {found.quality_factor:.1f}" if found.quality_factor else ""
        meshes = (
            " x ".join(map(str, m.shape.metal.shape)) for m in (analysis.coarse, analysis.fine)
        )
        source = "the wave" if self.wave else f"1 V at the {self.feed}"
        heat = abs(
            1 - radiation.efficiency - radiation.surface_wave_share - radiation.conductor_share
        )
        theta_deg, phi_deg = radiation.peak_deg
        return [
            ("resonance", resonance),
            ("mesh", f"{' and '.join(meshes)} cells, {analysis.fine.unknowns} unknowns"),
            (f"at {self.point.frequency_hz / 1e6:.1f} MHz ", _point_text(self.point, self.feed)),
            ("peak current", f"{self.strength_a_m.max():.3g} A/m from {source}"),
            (
                "directivity",
                f"{decibels(radiation.directivity):.2f} dBi at theta {theta_deg:g},"
                f" phi {phi_deg:g}; gain {self.gain_dbi:.2f} dBi",
            ),
            (
                "efficiency",
                f"{100 * radiation.efficiency:.1f} %; surface waves take"
                f" {100 * radiation.surface_wave_share:.1f} %, the dielectric {100 * heat:.1f} %,"
                f" the metal {100 * radiation.conductor_share:.1f} %",
            ),
        ]

    def _cell_currents(self) -> tuple[Reals, Reals, Complexes, Complexes]:
        """For each metal cell: its centre from the shape's lower left corner, and its current."""
        shape = self.analysis.fine.shape
        x_mm, y_mm = ((np.argwhere(shape.metal) + 0.5) * shape.cell_m * 1e3).T
        along_x, along_y = self.density_a_m[:, shape.metal]
        return x_mm, y_mm, along_x, along_y


def _point_fields(point: Point) -> dict[str, object]:
    fields: dict[str, object] = {"frequency_hz": point.frequency_hz}
    if point.z_in_ohm is not None:
        fields |= {"z_in_ohm": re_im(point.z_in_ohm), "mesh_error_ohm": point.mesh_error_ohm}
    if point.echo_m2 is not None:
        fields["rcs_dbsm"] = float(decibels(point.echo_m2))
    return fields


def _point_text(point: Point, feed: str) -> str:
    parts = []
    if point.z_in_ohm is not None:
        parts.append(
            f"{ohms(point.z_in_ohm)} ohm at the {feed}, mesh error {point.mesh_error_ohm:.2f}"
        )
    if point.echo_m2 is not None:
        parts.append(f"radar cross-section {decibels(point.echo_m2):.1f} dBsm")
    return "; ".join(parts)
