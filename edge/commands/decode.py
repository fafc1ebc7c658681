"""`echodock decode`"""

import time
from pathlib import Path
from typing import Any

import click

from drivers.files.captures import read_capture
from drivers.files.waveforms.joining import read_joined
from dsp.errors import InputError
from dsp.family import Family
from edge.calibration.stored import calibrated
from edge.cli.many_files import files_argument, panel_name, plotted_files, report_bad_file
from edge.cli.options import FILE, json_option, per_family, plot_option
from edge.cli.output import report
from edge.cli.passage_view import worth_showing
from edge.cli.verdict_lines import outcome, verdict_fields, verdict_text


@per_family
@click.command("decode")
@files_argument
@click.option("--raw", is_flag=True, help="Ignore check digits, for tags made elsewhere.")
@click.option("--join", is_flag=True, help="The files are the channels of one waveform.")
@click.option(
    "--calibration",
    "calibration_path",
    type=FILE,
    help="From `echodock calibrate`. uwb passages need their door's.",
)
@plot_option
@json_option
def command(
    family: Family[Any],
    files: tuple[Path, ...],
    raw: bool,
    join: bool,
    plot: Path | None,
    as_json: bool,
    calibration_path: Path | None = None,
) -> int:
    """Decode capture files."""
    if calibration_path:
        family = calibrated(family, calibration_path)
    elif family.calibrated_by_passages:
        raise InputError(f"{family.name} passages need --calibration: see 'echodock calibrate'")
    status = 0
    with plotted_files(plot, files) as add_panel:
        for path in files[:1] if join else files:
            try:
                capture = read_joined(files) if join else read_capture(path)
                started_s = time.perf_counter()
                verdict = family.decode(capture, raw=raw)
            except InputError as error:
                report_bad_file(path, error, as_json, id=None, ids=[], decode_ms=None)
                status = 2
                continue
            decode_ms = round(1e3 * (time.perf_counter() - started_s), 2)
            fields = {"file": str(path), **verdict_fields(verdict), "decode_ms": decode_ms}
            report(as_json, fields, f"{path}: {verdict_text(verdict)}")
            add_panel(f"{panel_name(path)}: {outcome(verdict)}", worth_showing(verdict, capture))
            status = max(status, 0 if verdict.is_read else 1)
    return status
