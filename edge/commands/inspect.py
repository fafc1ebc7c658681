"""`echodock inspect`"""

from pathlib import Path

import click
import numpy as np

from drivers.files.captures import capture_in, read_contents
from drivers.files.touchstone import TouchstoneFile
from drivers.files.touchstone_tidy import REFERENCE_OHM
from dsp.capture import Capture, Scan, Stream, Sweep, Waveform
from dsp.errors import InputError
from edge.cli.many_files import files_argument, panel_name, plotted_files, report_bad_file
from edge.cli.options import json_option, plot_option
from edge.cli.output import describe, report


@click.command("inspect")
@files_argument
@plot_option
@json_option
def command(files: tuple[Path, ...], plot: Path | None, as_json: bool) -> int:
    """Say what capture files hold."""
    status = 0
    with plotted_files(plot, files) as add_panel:
        for path in files:
            try:
                contents = read_contents(path)
                if plot or not isinstance(contents, TouchstoneFile):
                    add_panel(panel_name(path), capture_in(path, contents, port=1))
            except InputError as error:
                report_bad_file(path, error, as_json)
                status = 2
                continue
            fields = _fields(contents)
            report(as_json, {"file": str(path), **fields}, f"{path}\n{describe(fields)}")
    return status


def _fields(contents: TouchstoneFile | Capture) -> dict[str, object]:
    match contents:
        case Sweep():
            s, reference_ohm = contents.s11.reshape(-1, 1, 1), np.full((1, 1), REFERENCE_OHM + 0j)
            return _fields(TouchstoneFile(contents.frequency_hz, s, reference_ohm, "power"))
        case TouchstoneFile():
            first, reference = contents.s[0, 0, 0], contents.reference_ohm[0, 0]
            return {
                "holds": Sweep.described,
                "ports": contents.ports,
                "points": contents.frequency_hz.size,
                "first_hz": float(contents.frequency_hz[0]),
                "last_hz": float(contents.frequency_hz[-1]),
                "first_s11": [float(first.real), float(first.imag)],
                "first_reference_ohm": [float(reference.real), float(reference.imag)],
            }
        case Waveform():
            return {
                "holds": contents.described,
                "channels": len(contents.volts),
                "points": contents.time_s.size,
                "first_s": float(contents.time_s[0]),
                "last_s": float(contents.time_s[-1]),
                "peak_v": abs(contents.volts).max(axis=1).tolist(),
            }
        case Stream():
            return {
                "holds": contents.described,
                "points": contents.time_s.size,
                "first_s": float(contents.time_s[0]),
                "last_s": float(contents.time_s[-1]),
                "first_hz": float(contents.frequency_hz.min()),
                "last_hz": float(contents.frequency_hz.max()),
            }
        case Scan():
            return {
                "holds": contents.described,
                "points": contents.position_mm.size,
                "first_mm": float(contents.position_mm[0]),
                "last_mm": float(contents.position_mm[-1]),
            }
