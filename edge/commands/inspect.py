"""`echodock inspect`"""

import cmath
from pathlib import Path

import click
import numpy as np

from drivers.files.capture_tables import CaptureTable
from drivers.files.captures import Contents, capture_in, read_file
from drivers.files.sweeps.tables import SweepTable
from drivers.files.sweeps.touchstone import TouchstoneFile
from drivers.files.sweeps.touchstone_tidy import REFERENCE_OHM
from drivers.files.text import naming
from drivers.pulson.timing import scan_numbers
from dsp.arrays import Reals
from dsp.capture import RadarScans, Scan, Stream, Sweep, Waveform
from dsp.errors import InputError
from edge.cli.many_files import files_argument, panel_name, plotted_files, report_bad_file
from edge.cli.options import json_option, plot_option
from edge.cli.output import describe, harmless, report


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
                contents = read_file(path)
                with naming(path):
                    fields = _fields(contents)
                if plot or isinstance(contents, CaptureTable):
                    add_panel(panel_name(path), capture_in(path, contents, port=1))
            except InputError as error:
                report_bad_file(path, error, as_json)
                status = 2
                continue
            report(as_json, {"file": str(path), **fields}, f"{path}\n{describe(fields)}")
    return status


def _fields(contents: Contents) -> dict[str, object]:
    if isinstance(contents, TouchstoneFile):
        return {
            **_sweep_fields(contents.ports, contents.frequency_hz, contents.parameters),
            "first_s11": _pair(contents.s[0, 0, 0]),
            "first_reference_ohm": _pair(contents.reference_ohm[0, 0]),
        }
    fields = _sweep_table(contents) if isinstance(contents, SweepTable) else _table(contents)
    if contents.passed_over:
        fields["passed_over"] = list(map(harmless, contents.passed_over))
    return fields


def _sweep_fields(ports: int, frequency_hz: Reals, parameters: list[str]) -> dict[str, object]:
    return {
        "holds": Sweep.described,
        "ports": ports,
        "points": frequency_hz.size,
        "first_hz": float(frequency_hz[0]),
        "last_hz": float(frequency_hz[-1]),
        "parameters": parameters,
    }


def _sweep_table(table: SweepTable) -> dict[str, object]:
    """A table without S11 is described by the first parameter that it holds whole."""
    reflection = table.reflection_name(port=1)
    shown = reflection or next(filter(table.is_whole, table.parameters), table.parameters[0])
    frequency_hz, values, reference_ohm = table.trace(shown)
    fields = _sweep_fields(table.ports, frequency_hz, table.parameters)
    if reflection == "S11":
        fields |= {"first_s11": _pair(values[0]), "first_reference_ohm": _pair(reference_ohm[0])}
    elif reflection:
        first = table.sweep(port=1).s11[0]
        fields |= {"first_s11": _pair(first), "first_reference_ohm": _pair(REFERENCE_OHM)}
    return fields


def _table(table: CaptureTable) -> dict[str, object]:
    match capture := table.capture:
        case Waveform():
            return {
                "holds": capture.described,
                "channels": len(capture.volts),
                "channel_names": [harmless(label) for _, label in table.channels],
                "points": capture.time_s.size,
                "first_s": float(capture.time_s[0]),
                "last_s": float(capture.time_s[-1]),
                "peak_v": abs(capture.volts).max(axis=1).tolist(),
            }
        case Stream():
            grid_hz = np.unique(capture.frequency_hz)
            return {
                "holds": capture.described,
                "points": capture.time_s.size,
                "first_s": float(capture.time_s[0]),
                "last_s": float(capture.time_s[-1]),
                "frequencies": grid_hz.size,
                "first_hz": float(grid_hz[0]),
                "last_hz": float(grid_hz[-1]),
                "sweeps": round(capture.time_s.size / grid_hz.size, 1),
            }
        case RadarScans():
            scans, samples = capture.counts.shape
            taken = int(scan_numbers(capture.time_s)[-1]) + 1
            return {
                "holds": capture.described,
                "scans": scans,
                "samples": samples,
                "lost_scans": taken - scans,
                "first_s": float(capture.time_s[0]),
                "last_s": float(capture.time_s[-1]),
                "start_ps": capture.start_ps,
                "integration_index": capture.integration_index,
            }
        case Scan():
            return {
                "holds": capture.described,
                "points": capture.position_mm.size,
                "first_mm": float(capture.position_mm[0]),
                "last_mm": float(capture.position_mm[-1]),
            }


def _pair(value: complex) -> list[float] | None:
    return [float(value.real), float(value.imag)] if cmath.isfinite(value) else None
