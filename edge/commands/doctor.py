"""`echodock doctor`"""

from dataclasses import asdict
from pathlib import Path

import click

from dsp.errors import InputError
from edge.cli.options import config_option, json_option
from edge.cli.output import harmless, report
from edge.doctor.checks import CHECKS, run_check
from edge.doctor.finding import Finding, failed
from edge.doctor.site import Site

_COLOURS = {"ok": "green", "warning": "yellow", "failed": "red"}


@click.command("doctor")
@config_option
@click.option("--only", multiple=True, type=click.Choice(list(CHECKS)), help="Just this check.")
@json_option
def command(config_path: Path, only: tuple[str, ...], as_json: bool) -> int:
    """Check a door's installation, and give the cure for each fault.

    It is safe beside a running daemon. Exit status 1 if a check failed.
    """
    try:
        site = Site(config_path)
    except InputError as error:
        if as_json:
            _show("configuration", failed(str(error), "correct the file"), as_json)
        raise
    sound = True
    for name in only or CHECKS:
        for finding in run_check(name, site):
            _show(name, finding, as_json)
            sound &= finding.status != "failed"
    return 0 if sound else 1


def _show(name: str, finding: Finding, as_json: bool) -> None:
    status = click.style(f"{finding.status:8}", fg=_COLOURS.get(finding.status))
    text = f"{status} {name:14} {harmless(finding.detail)}"
    if finding.cure:
        text += f"\n{'':23} cure: {harmless(finding.cure)}"
    report(as_json, {"check": name, **asdict(finding)}, text)
