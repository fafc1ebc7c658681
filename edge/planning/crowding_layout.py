"""`echodock crowding layout`"""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from drivers.files.dipole_layout import LayoutFile, read_layout
from dsp.arrays import Reals
from dsp.crowding.geometry import MAX_DIPOLES, DipoleLayout
from dsp.crowding.impedance import Coupling, self_impedance
from dsp.crowding.tags import TagResponse
from dsp.errors import InputError
from edge.cli.output import harmless, progress
from edge.planning.crowding_scene import CrowdingScene, dbm, percent
from edge.planning.output import Solution, ohms, re_im, show

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE_LENGTHS = 0.06  # nearer than this, a real current is no longer a sinusoid
_MAX_VALUE = 1e5


def study_layout(file: Path, sweep_hz: list[float], matrix: bool, **options: Any) -> None:
    def solve() -> Solution:
        return solve_layout(read_layout(file), file, sweep_hz, matrix, **options)

    show(solve, options["plot"], options["as_json"])


def layout_of_rows(rows: Reals) -> LayoutFile:
    """Each row is x_m, y_m and angle_deg, and then if wanted z_m and tilt_deg."""
    if not (1 <= len(rows) <= MAX_DIPOLES and 3 <= rows.shape[1] <= 5):
        raise InputError(
            f"a layout is 1 to {MAX_DIPOLES} rows of x_m, y_m, angle_deg[, z_m, tilt_deg], "
            f"not an array of the shape {rows.shape}"
        )
    if not (abs(rows) <= _MAX_VALUE).all():
        raise InputError(f"a layout's values must be finite, and within {_MAX_VALUE:g}")
    x_m, y_m, angle_deg, z_m, tilt_deg = np.pad(rows, [(0, 0), (0, 5 - rows.shape[1])]).T
    layout = DipoleLayout.placed(x_m, y_m, np.radians(angle_deg), z_m, np.radians(tilt_deg))
    names = [str(number) for number in range(1, len(rows) + 1)]
    return LayoutFile(layout, names, names, None)


def solve_layout(
    given: LayoutFile, file: Path | None, sweep_hz: list[float], matrix: bool, **options: Any
) -> Solution:
    scene = CrowdingScene(**options)
    if scene.load is None:
        scene = replace(scene, load=given.loads_ohm)
    tags, names = scene.tags, [harmless(name) for name in given.names]
    try:
        coupling = Coupling(given.layout, tags.dipole, given.labels)
    except InputError as error:
        raise InputError(f"{file}: {error}" if file else str(error)) from None
    for end_hz in sweep_hz[-1:]:
        self_impedance(tags.dipole, end_hz)  # refuses a sweep past the limit before it starts
    response = tags.response(coupling, scene.wave)
    sweep = [tags.response(coupling, scene.wave, hz) for hz in progress(sweep_hz, "sweep")]

    def draw(figure: "Figure") -> None:
        from edge.planning.crowding_plots import draw_layout

        draw_layout(figure, scene, given.layout, names, response, sweep_hz, sweep)

    reads = response.power_w >= scene.least_w
    matched = float(np.mean(response.reflection_db < scene.matched_db))
    lone_ohm = self_impedance(tags.dipole, tags.frequency_hz)
    warnings = _warnings(coupling) + scene.warnings
    fields = {
        "file": file and str(file),
        "frequency_hz": tags.frequency_hz,
        "z_self_ohm": re_im(lone_ohm),
        "names": given.names,
        **_response_fields(response),
        "reads": reads.tolist(),
        "share_matched": matched,
        "read_rate": float(reads.mean()),
        "warnings": warnings,
    }
    rows = zip(_rows(names, response), np.where(reads, "yes", "no"), strict=True)
    lines = [
        f"{_heading(names)}  reads",
        *(f"{row}  {read}" for row, read in rows),
        f"matched {percent(matched)}, read {percent(reads.mean())}; alone: {ohms(lone_ohm)} ohm",
        *(f"warning: {warning}" for warning in warnings),
    ]
    if sweep:
        stacked = TagResponse(*(np.array(part) for part in zip(*sweep, strict=True)))
        fields["sweep"] = {"frequency_hz": sweep_hz, **_response_fields(stacked)}
        lines += ["", f"{'MHz':>10}  {_heading(names)}"]
        for hz, at in zip(sweep_hz, sweep, strict=True):
            lines += [f"{hz / 1e6:10.3f}  {row}" for row in _rows(names, at)]
    if matrix:
        matrix_ohm = coupling.matrix(tags.frequency_hz)
        fields["z_matrix_ohm"] = re_im(matrix_ohm)
        lines += ["", *("".join(f"{z:17.2f}" for z in row) for row in matrix_ohm)]
    return Solution([(fields, "\n".join(lines))], draw, 4.5)


def _warnings(coupling: Coupling) -> list[str]:
    if coupling.least_clearance_m >= _CLOSE_LENGTHS * coupling.dipole.length_m:
        return []
    gap = f"{coupling.least_clearance_m * 1e3:.2g} mm"
    return [f"two dipoles are only {gap} apart: the values of such close ones may be far off"]


def _response_fields(response: TagResponse) -> dict[str, object]:
    return {
        "z_in_ohm": re_im(response.z_in_ohm),
        "reflection_db": response.reflection_db.tolist(),
        "power_w": response.power_w.tolist(),
        "power_dbm": dbm(response.power_w).tolist(),
    }


def _name_width(names: list[str]) -> int:
    return max(len("dipole"), *map(len, names))


def _heading(names: list[str]) -> str:
    return f"{'dipole':<{_name_width(names)}} {'Z in, ohm':>18}  reflection, dB  power, dBm"


def _rows(names: list[str], response: TagResponse) -> list[str]:
    width = _name_width(names)
    columns = names, response.z_in_ohm, response.reflection_db, dbm(response.power_w)
    return [
        f"{name:<{width}} {ohms(z_ohm):>18} {reflection_db:15.1f} {power_dbm:11.1f}"
        for name, z_ohm, reflection_db, power_dbm in zip(*columns, strict=True)
    ]
