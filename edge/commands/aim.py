"""`echodock aim`"""

import math
import select
import sys
import time
from contextlib import nullcontext, suppress
from pathlib import Path

import click

from dsp.capture import RadarScans
from dsp.errors import InputError
from dsp.uwb.aiming.findings import Finding
from dsp.uwb.aiming.readings import Aimer, Reading
from dsp.uwb.calibration.radar import require_radar_format
from dsp.uwb.tag.formats import FORMAT_2, FORMATS, TagFormat
from edge.aiming.borrowing import KEEP_EMPTY, borrowed, stop_requests, uwb_family
from edge.aiming.display import fields_of
from edge.aiming.terminal import screen
from edge.aiming.web import AimingPage
from edge.calibration.stored import load_calibration
from edge.cli.finite_range import FiniteRange
from edge.cli.options import config_option, json_option
from edge.cli.output import report
from edge.config.loading import Config, load_config
from edge.config.sections import WebSection

_KEYS = "Enter takes the empty door again, and Ctrl-C ends."
_REPEAT_S = 2.0  # in a file or a pipe, of a screen whose findings are the same


@click.command("aim")
@config_option
@click.option("--id", "tag_id", type=int, help="Of the tag that is held still, to match it.")
@click.option("--seconds", type=FiniteRange(min=0), help="End this long after the first reading.")
@click.option("--listen", metavar="ADDRESS:PORT", help="For the page, in place of web.listen.")
@json_option
def command(
    config_path: Path, tag_id: int | None, seconds: float | None, listen: str | None, as_json: bool
) -> None:
    """Show a uwb door's live echo, here and on a page, for aiming its antennas.

    It needs no calibration. Stop the door's daemon first, and start with the antennas' view empty.
    """
    config = load_config(config_path)
    tag_format = _tag_format(config)
    if tag_id is not None:
        tag_format.code.symbols_of(tag_id)  # refuses an ID that is not issued
    web = config.web
    if listen:
        web = WebSection.checked({**web.model_dump(), "enabled": True, "listen": listen})
    page = AimingPage(web, config.reader.name, tag_id) if web.enabled else None
    aimer, terminal = Aimer(tag_format, tag_id), _Terminal(tag_id, as_json)
    with (
        stop_requests() as stopping,
        borrowed(config, _say, as_calibrated=False) as door,
        page.served() if page else nullcontext(),
    ):
        until_s = math.inf
        for part in door.captures(stopping):
            if _enter_was_pressed() or (page and page.wants_empty_door.is_set()):
                aimer.forget_empty_door()
                terminal.start_afresh()
                if page:
                    page.wants_empty_door.clear()
                    page.show(None)
            elif reading := aimer.feed(part):
                terminal.show(reading)
                if page:
                    page.show(reading)
                if seconds is not None:
                    until_s = min(until_s, time.monotonic() + seconds)
            if time.monotonic() >= until_s:
                break


class _Terminal:
    def __init__(self, tag_id: int | None, as_json: bool) -> None:
        self._tag_id, self._as_json = tag_id, as_json
        self._findings: list[Finding] = []
        self._due_s = 0.0
        self._lines = 0  # of the screen that the next one replaces

    def show(self, reading: Reading) -> None:
        text = screen(reading, self._tag_id)
        if self._as_json:
            report(True, fields_of(reading), text)
        elif sys.stdout.isatty():
            back = f"\x1b[{self._lines}F\x1b[J" if self._lines else ""
            click.echo(f"{back}{text}\n{_KEYS}")
            self._lines = text.count("\n") + 2
        elif reading.findings != self._findings or time.monotonic() > self._due_s:
            click.echo(f"{text}\n")
            self._findings, self._due_s = reading.findings, time.monotonic() + _REPEAT_S

    def start_afresh(self) -> None:
        _say(KEEP_EMPTY)
        self._lines = 0


def _tag_format(config: Config) -> TagFormat:
    """If the configuration names none: a radar's only one, or else the calibration's."""
    settings = uwb_family(config).settings
    if config.instrument.reach.kind is RadarScans:
        require_radar_format(settings.following(FORMAT_2).tag_format)
        return FORMAT_2
    with suppress(InputError):  # aiming needs no calibration, sound or not
        for standard in load_calibration(config).standards.values():
            if calibrated := FORMATS.get(getattr(standard, "sections", 0)):
                return settings.following(calibrated).tag_format
    return settings.tag_format


def _enter_was_pressed() -> bool:
    is_waiting = sys.stdin and sys.stdin.isatty() and select.select([sys.stdin], [], [], 0)[0]
    return bool(is_waiting and sys.stdin.readline())


def _say(text: str) -> None:
    click.echo(text, err=True)
