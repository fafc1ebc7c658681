"""`echodock doctor`"""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path

import click

from dsp.errors import InputError
from edge.cli.options import FILE, json_option
from edge.cli.output import harmless, report
from edge.doctor import recording
from edge.doctor.checks import CHECKS, run_check
from edge.doctor.finding import Finding, failed
from edge.doctor.site import Site

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command("doctor")
@click.option("--config", "config_path", type=FILE, help="The door's TOML file.")
@click.option("--only", multiple=True, type=click.Choice(list(CHECKS)), help="Just this check.")
@click.option("--record", type=FILE, help="Save the exchange with the instrument in this file.")
@click.option("--replay", type=FILE, help="Only test the driver against such a recording.")
@json_option
def command(
    config_path: Path | None,
    only: tuple[str, ...],
    as_json: bool,
    record: Path | None = None,
    replay: Path | None = None,
) -> int:
    """Check a door's installation, and give the cure for each fault.

    It is safe beside a running daemon. Exit status 1 if a check failed.
    """
    if replay and (record or only):
        raise click.UsageError("--replay goes with neither --record nor --only.")
    if replay:
        return _show_all([("recording", recording.replay(replay))], as_json)
    if config_path is None:
        raise click.UsageError("Missing option '--config'.")
    if record:
        recording.require_replaceable(record)
    try:
        site = Site(config_path)
    except InputError as error:
        if as_json:
            _show("configuration", failed(str(error), "correct the file"), as_json)
        raise
    return _show_all(_findings(site, only, record), as_json)


def _findings(
    site: Site, only: Iterable[str], record: Path | None
) -> Iterator[tuple[str, Finding]]:
    if record:  # first, to meet the instrument as it was left
        yield "recording", recording.record(site, record)
    for name in only or CHECKS:
        for finding in run_check(name, site):
            yield name, finding


def _show_all(findings: Iterable[tuple[str, Finding]], as_json: bool) -> int:
    sound = True
    for name, finding in findings:
        _show(name, finding, as_json)
        sound &= finding.status != "failed"
    return 0 if sound else 1


def _show(name: str, finding: Finding, as_json: bool) -> None:
    status = click.style(f"{finding.status:8}", fg=_COLOURS.get(finding.status))
    text = f"{status} {name:14} {harmless(finding.detail)}"
    if finding.cure:
        text += f"\n{'':23} cure: {harmless(finding.cure)}"
    report(as_json, {"check": name, **asdict(finding)}, text)
