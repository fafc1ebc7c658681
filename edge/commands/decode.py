"""`echodock decode`"""

import time
from pathlib import Path
from typing import Any

import click

from drivers.files.captures import read_capture
from drivers.files.joining import read_joined
from dsp.errors import InputError
from dsp.family import Family
from dsp.verdict import Verdict
from edge.calibration import calibrated
from edge.cli.many_files import files_argument, panel_name, plotted_files, report_bad_file
from edge.cli.options import FILE, json_option, per_family, plot_option
from edge.cli.output import describe, report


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
            _report(path, verdict, time.perf_counter() - started_s, as_json)
            add_panel(f"{panel_name(path)}: {_outcome(verdict)}", verdict.trace or capture)
            status = max(status, 0 if verdict.is_read else 1)
    return status


def _outcome(verdict: Verdict) -> str:
    if not verdict.is_read:
        return f"no read: {verdict.reason}"
    name = ", ".join(f"ID {tag_id}" for tag_id in verdict.tag_ids) or "a tag without a valid ID"
    return f"{name}, quality {verdict.quality:.2f}"


def _report(path: Path, verdict: Verdict, took_s: float, as_json: bool) -> None:
    fields = {
        "file": str(path),
        "status": "read" if verdict.is_read else "no_read",
        "id": None if verdict.tag_id is None else str(verdict.tag_id),
        "ids": list(map(str, verdict.tag_ids)),
        "reason": verdict.reason,
        "detail": verdict.detail or None,
        "quality": round(verdict.quality, 3),
        "decode_ms": round(1e3 * took_s, 2),
        **verdict.geometry,
    }
    text = f"{path}: {_outcome(verdict)}"
    if verdict.is_read:
        text += f"\n{describe(verdict.geometry)}"
        text += f"\n  note: {verdict.detail}" if verdict.detail else ""
    elif verdict.detail:
        text += f" ({verdict.detail})"
    report(as_json, fields, text)
