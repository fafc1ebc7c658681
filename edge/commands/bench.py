"""`echodock bench`"""

import platform
import statistics
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

import click

from dsp.capture import Capture, RadarScans
from dsp.family import FAMILIES, Family, make_family
from dsp.uwb.family import UwbFamily
from dsp.uwb.tag.formats import FORMAT_2
from edge.cli.options import FILE, json_option
from edge.cli.output import progress, report
from edge.config.loading import load_config
from firmware_sim.stock import RADAR, Flaw, make_stock, stock_type

_REPEATS = 3  # the least of these is the decoder's own time, without the machine's other work
_NOISE_SNR_DB = (-20, 0, 10)


@click.command("bench")
@click.option(
    "--family", "names", type=click.Choice(list(FAMILIES)), multiple=True, help="Default: all."
)
@click.option("--config", "config_path", type=FILE, help="Time this door's tags instead.")
@click.option(
    "--captures", type=click.IntRange(1, 10_000), default=30, help="Good, and as many bad."
)
@json_option
def command(names: tuple[str, ...], config_path: Path | None, captures: int, as_json: bool) -> None:
    """Time the decoders on this board, on one core.

    A uwb capture is a whole passage: a forklift's past the radar, or a conveyor's past a LiteVNA.
    The instrument has its own limit, which this leaves out.
    """
    doors = [_configured_door(config_path)] if config_path else _usual_doors(names or FAMILIES)
    for family, instrument in doors:
        found = time_decoder(family, captures, instrument)
        unit = "passages" if family.calibrated_by_passages else "reads"
        text = (
            f"{family.name:7} {instrument:11} median {found['median_ms']:.1f} ms, "
            f"worst {found['worst_ms']:.1f} ms: "
            f"keeps up with {found['reads_per_s']:.3g} {unit} a second "
            f"({found['right']} of {captures} good tags read)"
        )
        door = {"family": family.name, "instrument": instrument, "machine": platform.machine()}
        report(as_json, {**door, **found}, text)


def _usual_doors(names: Iterable[str]) -> Iterator[tuple[Family[Any], str]]:
    for name in names:
        for instrument in (RADAR, None) if name == UwbFamily.name else (None,):
            door = stock_type(name, instrument).demo_door
            yield make_family(name, door.tag), door.driver


def _configured_door(config_path: Path) -> tuple[Family[Any], str]:
    """The door's tag family, and the simulated instrument that is most like the door's."""
    config = load_config(config_path)
    if isinstance(config.tag, UwbFamily) and config.instrument.reach.kind is RadarScans:
        return UwbFamily(config.tag.settings.following(FORMAT_2)), RADAR
    return config.tag, stock_type(config.tag.name).demo_door.driver


def time_decoder(
    family: Family[Any], captures: int, instrument: str | None = None
) -> dict[str, Any]:
    """The median is over good tags; the worst is over those, spoilt tags and noise too."""
    stock = make_stock(family, 1, instrument)
    hardships: list[Flaw | int] = [*get_args(Flaw), *_NOISE_SNR_DB]
    reader = stock.corrected_reader()

    def timed(capture: Capture) -> tuple[float, int | None]:
        times_s = []
        for _ in range(_REPEATS):
            reader.forget()
            started_s = time.process_time()
            verdict = reader.read(capture)
            times_s.append(time.process_time() - started_s)
        return 1e3 * min(times_s), verdict.tag_id

    good_ms, bad_ms, right = [], [], 0
    for number in progress(range(captures), family.name):
        tag_id = family.random_id(stock.rng)
        tag = stock.tag(tag_id)
        took_ms, found = timed(stock.synthesise(tag, stock.usual_snr_db))
        good_ms.append(took_ms)
        right += found == tag_id
        hardship = hardships[number % len(hardships)]
        if isinstance(hardship, int):
            bad = stock.synthesise(tag, hardship)
        else:
            bad = stock.synthesise(stock.flawed(tag_id, hardship), stock.usual_snr_db)
        bad_ms.append(timed(bad)[0])
    return {
        "captures": captures,
        "right": right,
        "median_ms": round(statistics.median(good_ms), 2),
        "worst_ms": round(max(good_ms + bad_ms), 2),
        "reads_per_s": round(1e3 / statistics.mean(good_ms), 1),
    }
