"""`echodock aim`"""

import math
import time
from contextlib import nullcontext
from pathlib import Path

import click

from dsp.capture import RadarScans
from dsp.uwb.aiming.readings import Aimer
from dsp.uwb.calibration.radar import require_radar_format
from dsp.uwb.tag.formats import FORMAT_2, TagFormat
from edge.aiming.borrowing import borrowed, stop_requests, uwb_family
from edge.aiming.terminal import AimingTerminal
from edge.aiming.web import AimingPage
from edge.calibration.stored import calibrated_format
from edge.cli.finite_range import FiniteRange
from edge.cli.options import config_option, json_option
from edge.cli.output import say
from edge.config.loading import Config, load_config
from edge.config.sections import WebSection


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
    aimer, terminal = Aimer(tag_format, tag_id), AimingTerminal(tag_id, as_json)
    with (
        stop_requests() as stopping,
        borrowed(config, say, as_calibrated=False) as door,
        page.served() if page else nullcontext(),
    ):
        until_s = math.inf
        for part in door.captures(stopping):
            if terminal.wants_empty_door() or (page and page.wants_empty_door.is_set()):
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


def _tag_format(config: Config) -> TagFormat:
    """If the configuration names none: a radar's only one, or else the calibration's."""
    settings = uwb_family(config).settings
    if config.instrument.reach.kind is RadarScans:
        require_radar_format(settings.following(FORMAT_2).tag_format)
        return FORMAT_2
    calibrated = calibrated_format(config)
    return (settings.following(calibrated) if calibrated else settings).tag_format
