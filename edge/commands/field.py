"""`echodock field`"""

import math
from pathlib import Path
from typing import Any

import click
import numpy as np

from dsp.arrays import Reals
from dsp.errors import InputError
from dsp.notch.design import skin_warning
from dsp.notch.field import FieldModel, skin_depth_mm
from dsp.notch.settings import FieldSettings
from edge.cli.options import json_option, plot_option, settings_options, take_settings
from edge.cli.output import report

_MAX_NOTCHES, _MAX_OFFSET_MM, _STEP_MM = 64, 150, 0.1


@click.command("field")
@click.option(
    "--notches-mm", metavar="Y,Y...", help="Where the notches are; a fixed coil is centred on 0."
)
@click.option("--pattern", metavar="101...", help="Or cells, centred on 0. Default: one notch.")
@click.option("--pitch-mm", type=float, default=2.0, help="Of the pattern's cells.")
@click.option("--paper", is_flag=True, help="Zhao's model, corrected, without the gap term.")
@plot_option
@json_option
def command(
    notches_mm: str | None,
    pattern: str | None,
    pitch_mm: float,
    paper: bool,
    plot: Path | None,
    as_json: bool,
    **arguments: Any,
) -> None:
    """Work out the field over a notched plate, to design a label."""
    settings = FieldSettings.checked(take_settings(FieldSettings, arguments))
    places_mm = _places_mm(notches_mm, pattern, pitch_mm)
    wall_mm = float(np.diff(places_mm).min(initial=np.inf)) - settings.gap_mm
    if wall_mm < settings.gap_mm - 1e-9:
        raise InputError(f"notches must be at least {2 * settings.gap_mm:g} mm apart")
    if warning := skin_warning(settings, wall_mm):
        click.echo(f"warning: {warning}", err=True)

    steps = math.ceil((np.abs(places_mm).max() + settings.coil_length_mm) / _STEP_MM)
    y_mm = (_STEP_MM * np.arange(-steps, steps + 1)).round(6)
    model, fixed = FieldModel(settings, gap_term=not paper), settings.probe == "fixed"
    notch = model.notch_field(places_mm, y_mm, 0.0 if fixed else None)
    bare = model.bare_field(y_mm) if fixed else np.zeros_like(notch)  # none on the coil's axis
    if plot:
        from edge.planning.field_plot import plot_field

        plot_field(plot, settings, places_mm, y_mm, notch, bare)

    peak, bare_peak = float(np.abs(notch).max()), float(np.abs(bare).max())
    lobe_mm = float(np.ptp(y_mm[np.abs(notch) >= peak / 2]))
    fields = {
        "skin_depth_mm": skin_depth_mm(settings),
        "notch_peak_a_per_m": peak,
        "bare_peak_a_per_m": bare_peak,
        "lobe_width_mm": lobe_mm,
        "warnings": [warning] if warning else [],
        "notches_mm": places_mm.tolist(),
        "position_mm": y_mm.tolist(),
        "notch_field_a_per_m": np.column_stack([notch.real, notch.imag]).tolist(),
        "bare_field_a_per_m": np.column_stack([bare.real, bare.imag]).tolist(),
    }
    share = f", {peak / bare_peak:.1%} of the bare plate's {bare_peak:.3g}" if fixed else ""
    lines = [
        f"skin depth: {skin_depth_mm(settings):.3f} mm",
        f"peak notch field: {peak:.3g} A/m per ampere-turn{share}",
        f"width above half the peak: {lobe_mm:.1f} mm",
        f"plot: {plot}" if plot else "add --plot FILE to see it",
    ]
    report(as_json, fields, "\n".join(lines))


command.params += settings_options(FieldSettings)


def _places_mm(listed: str | None, pattern: str | None, pitch_mm: float) -> Reals:
    if listed is not None and pattern is not None:
        raise InputError("give --notches-mm or --pattern, not both")
    if not 0 < pitch_mm <= _MAX_OFFSET_MM:
        raise InputError(f"--pitch-mm should be above 0 and at most {_MAX_OFFSET_MM}")
    if listed is not None:
        try:
            places_mm = [float(word) for word in listed.split(",")]
        except ValueError:
            raise InputError("--notches-mm takes numbers with commas between") from None
    else:
        cells = "1" if pattern is None else pattern
        if set(cells) - {"0", "1"}:
            raise InputError("--pattern takes only 0 and 1")
        middle = (len(cells) - 1) / 2
        places_mm = [(cell - middle) * pitch_mm for cell, cut in enumerate(cells) if cut == "1"]
    if not 1 <= len(places_mm) <= _MAX_NOTCHES:
        raise InputError(f"give 1 to {_MAX_NOTCHES} notches")
    if not all(abs(place_mm) <= _MAX_OFFSET_MM for place_mm in places_mm):
        raise InputError(f"notches must lie within {_MAX_OFFSET_MM} mm of 0")
    return np.sort(places_mm)
