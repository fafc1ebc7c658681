"""`echodock calibrate`"""

import re
import signal
import sys
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

import click

from drivers.files.text import quoted
from dsp.capture import RadarScans
from dsp.errors import InputError
from dsp.uwb.calibration.link_budget import LinkBudget
from dsp.uwb.family import UwbFamily
from dsp.uwb.settings import UwbSettings
from edge.aiming.borrowing import on_stop_request, require_daemon_stopped
from edge.calibration.passages import LearntCalibration, at_the_door, from_recordings
from edge.calibration.standards import calibrate
from edge.calibration.stored import StoredCalibration, calibrated_format, calibration_path
from edge.cli.finite_range import FiniteRange
from edge.cli.options import FILE, json_option
from edge.cli.output import report, say
from edge.config.loading import Config, load_config
from edge.state_dir import make_state_dir

_USUAL_RANGE_M, _USUAL_RADAR_RANGE_M = 0.3, 0.5
_ID = re.compile(r"\s*([0-9]{1,20})\s*")


@click.command("calibrate")
@click.option("--config", "config_path", type=FILE, help="The door's TOML file.")
@click.option("--average", type=click.IntRange(1, 256), default=4, help="Captures a standard.")
@click.option("--family", type=click.Choice([UwbFamily.name]), help="With -o, for no --config.")
@click.option(
    "--format", "tag_format", type=int, help="Of the uwb tags: 1 or 2.  [default: the door's, or 1]"
)
@click.option("--sections", type=int, help="Of format 1 tags, with --family.  [default: 20]")
@click.option(
    "--from",
    "recordings",
    multiple=True,
    metavar="ID=FILE",
    help="A recorded passage of a known uwb tag. Give three.",
)
@click.option(
    "--range-m",
    type=FiniteRange(0.15, 1),
    help=f"At which the uwb tags pass.  [default at the door: {_USUAL_RANGE_M}, "
    f"or {_USUAL_RADAR_RANGE_M} with a radar]",
)
@click.option("-o", "--output", type=FILE, help="The calibration file to write, with --family.")
@json_option
def command(
    config_path: Path | None,
    average: int,
    as_json: bool,
    family: str | None = None,
    sections: int | None = None,
    recordings: tuple[str, ...] = (),
    range_m: float | None = None,
    output: Path | None = None,
    tag_format: int | None = None,
) -> None:
    """Calibrate a door, step by step or from recorded passages.

    Stop its daemon first. The old calibration stays until the new one is whole and sound.
    """
    if config_path and not (family or output or sections):
        config = _in_format(load_config(config_path), tag_format)
        path = calibration_path(config)
        calibration = _for_door(config, average, recordings, range_m)
    elif family and output and recordings and not config_path:
        files = (Path(one.partition("=")[2]).expanduser().resolve() for one in recordings)
        if output.resolve() in files:
            raise InputError(f"-o {output} is one of the recordings: name a new file")
        given = {"format": tag_format, "sections": sections}
        settings = UwbSettings.checked({k: v for k, v in given.items() if v is not None})
        path, calibration = output, _from_recordings(UwbFamily(settings), recordings, range_m)
        calibration.save(path)
    else:
        raise InputError("give either --config, or else --family with --from and -o")
    fields = {"file": str(path), **calibration.instrument, "steps": list(calibration.standards)}
    text = f"calibration stored in {path}"
    if isinstance(calibration, LearntCalibration):
        budget = calibration.budget()
        fields, text = fields | asdict(budget), f"{text}\n{_in_words(budget)}"
        if budget.margin_db < 0:
            say("warning: tags are too weak at this range: try 'echodock aim'")
    report(as_json, fields, text)


def _in_words(budget: LinkBudget) -> str:
    return (
        f"  level: a tag's code at {budget.range_m:g} m is {budget.level_db} dB over the noise\n"
        f"  margin: {budget.margin_db} dB over what a read needs there\n"
        f"  reach: expect reads up to about {budget.reach_m:.1f} m (an estimate)"
    )


def _in_format(config: Config, tag_format: int | None) -> Config:
    """With no `--format`, the format and length that [tag] leaves out are the calibration's."""
    if tag_format is None:
        if isinstance(config.tag, UwbFamily) and (calibrated := calibrated_format(config)):
            return replace(config, tag=UwbFamily(config.tag.settings.following(calibrated)))
        return config
    if not isinstance(config.tag, UwbFamily):
        raise InputError(f"--format is for uwb tags, not {config.tag.name}")
    given = config.tag.settings.model_dump(exclude_unset=True)
    if given.setdefault("format", tag_format) != tag_format:
        raise InputError(f"--format {tag_format} is not the format under [tag]")
    return replace(config, tag=UwbFamily(UwbSettings.checked(given)))


def _for_door(
    config: Config, average: int, recordings: tuple[str, ...], range_m: float | None
) -> StoredCalibration:
    family = config.tag
    if not isinstance(family, UwbFamily):
        if recordings or range_m:
            raise InputError(f"--from and --range-m are for uwb tags, not {family.name}")
        return calibrate(config, _ask, average)
    if not recordings:
        is_radar = config.instrument.reach.kind is RadarScans
        range_m = range_m or (_USUAL_RADAR_RANGE_M if is_radar else _USUAL_RANGE_M)
        if is_radar:
            require_daemon_stopped(config)
        with on_stop_request(signal.default_int_handler):  # or the instrument would go on sending
            return at_the_door(config, family, range_m, partial(_ask_id, family), say)
    calibration = _from_recordings(family, recordings, range_m)
    family.calibrated_plan(config.instrument.reach, calibration.standards)
    make_state_dir(config.reader.state_dir)
    calibration.save(calibration_path(config))
    return calibration


def _from_recordings(
    family: UwbFamily, recordings: tuple[str, ...], range_m: float | None
) -> StoredCalibration:
    if range_m is None:
        raise InputError("--from needs --range-m, the distance at which the tags passed")
    pairs = []
    for recording in recordings:
        number, _, file = recording.partition("=")
        if not (file and _ID.fullmatch(number)):
            raise InputError(f"--from {quoted(recording)} is not ID=FILE, such as 42=passage.csv")
        pairs.append((int(number), Path(file).expanduser()))
    calibration = from_recordings(family, pairs, range_m)
    if len(dict(pairs)) < 3:
        say("warning: with fewer than three different tags, their faults are taken for the door's")
    return calibration


def _answer(step: str, prompt: str) -> str:
    say(prompt)
    if not (line := sys.stdin.readline()):
        raise InputError(f"input ended before the step '{step}': nothing was stored")
    return line


def _ask(step: str, instruction: str) -> None:
    _answer(step, f"{instruction}, then press Enter.")


def _ask_id(family: UwbFamily, step: str) -> int:
    prompt = f"For {step}, clear the antennas' view, type a known tag's ID, then press Enter."
    while not ((typed := _ID.fullmatch(_answer(step, prompt))) and int(typed[1]) < family.id_count):
        say(f"An ID is a whole number from 0 to {family.id_count - 1}.")
    return int(typed[1])
