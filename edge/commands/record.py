"""`echodock record`"""

import os
from collections.abc import Iterator
from pathlib import Path

import click

from drivers.files.captures import read_capture, write_capture
from drivers.instrument import InstrumentError
from dsp.capture import RadarScans, Stream, require_passage
from dsp.errors import InputError
from dsp.uwb.aiming.views import holds_empty_door, joined
from dsp.uwb.front_ends.radar import MAX_SCANS
from edge.aiming.borrowing import borrowed, stop_requests
from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, config_option, json_option
from edge.cli.output import report, say, ticking
from edge.config.loading import load_config


@click.command("record")
@config_option
@click.option("--seconds", type=FiniteRange(1, 60), default=15, help="The empty door included.")
@click.option("-o", "--output", type=FILE, required=True, help="The .csv file to write.")
@json_option
def command(config_path: Path, seconds: float, output: Path, as_json: bool) -> None:
    """Save what a uwb door's instrument sees, for inspect, calibrate --from and decode.

    It needs no calibration. Stop the door's daemon first, and keep the antennas' view empty until
    you are asked for the tag. Ctrl-C ends the recording early, and keeps it.
    """
    config = load_config(config_path)
    _require_writable(output)
    parts: list[Stream | RadarScans] = []
    with stop_requests() as stopping, borrowed(config, say) as door:
        try:
            _record(door.captures(stopping), seconds, parts)
        except InstrumentError as error:
            if not parts:
                raise
            write_capture(output, joined(parts))
            raise InstrumentError(f"{error}; {output} holds what came before") from None
        lost = door.lost
    if not parts:
        raise click.Abort
    write_capture(output, passage := joined(parts))
    unit = "scans" if isinstance(passage, RadarScans) else "points"
    count, took_s = passage.time_s.size, round(float(passage.time_s[-1] - passage.time_s[0]), 2)
    report(
        as_json,
        {"file": str(output), "seconds": took_s, unit: count, "lost": lost},
        f"{output}: {count} {unit} in {took_s:.1f} s" + (f", and {lost} lost" if lost else ""),
    )


def _record(
    captures: Iterator[Stream | RadarScans], seconds: float, parts: list[Stream | RadarScans]
) -> None:
    """Adds to `parts` as it goes, so that a failure loses none of them."""
    has_asked, shown_s, scans = False, 0, 0
    with ticking("seconds recorded", round(seconds)) as tick:
        for part in captures:
            scans += part.time_s.size if isinstance(part, RadarScans) else 0
            if scans > MAX_SCANS:
                say(f"warning: ended early, since a passage holds {MAX_SCANS} scans at most")
                break
            parts.append(part)
            elapsed_s = part.time_s[-1] - parts[0].time_s[0]
            if not has_asked and holds_empty_door(joined(parts)):
                say("Now carry the tag past, and step out of view.")
                has_asked = True
            tick(int(elapsed_s) - shown_s)
            shown_s = int(elapsed_s)
            if elapsed_s >= seconds:
                break
    if parts and not has_asked:
        say("warning: this is too short to hold the empty door and then a passage")


def _require_writable(output: Path) -> None:
    """Before anyone has carried a tag."""
    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: a passage is saved as .csv")
    if not output.parent.is_dir():
        raise InputError(f"{output}: there is no folder {output.parent}")
    if not os.access(output if output.exists() else output.parent, os.W_OK):
        raise InputError(f"{output}: this user may not write it")
    if output.is_file() and output.stat().st_size:
        try:
            require_passage(read_capture(output))
        except InputError:
            raise InputError(f"{output} exists and is no recording, so it is left alone") from None
