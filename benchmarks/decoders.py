"""Every decoder beside its baseline, on one core and in one run."""

import json

import click

from benchmarks.groove import speed as groove_speed
from dsp.family import make_family
from edge.commands.bench import time_decoder

_SWEEP_MS = 201.0  # 201 points of a LiteVNA 67
_SCAN_MS = 1900.0  # 32 cells at 2 mm and 50 mm/s
_CASES: list[tuple[str, dict[str, object], float | None]] = [
    ("uwb", {}, None),
    *(("line", dict[str, object](sections=count), _SWEEP_MS) for count in (8, 16, 24, 32)),
    ("notch", {"cells": 32}, _SCAN_MS),
    ("notch", {"cells": 32, "pitch_mm": 1}, None),
    ("notch", {"cells": 64}, None),
]


@click.command(help=__doc__)
@click.option("--captures", default=36, help="Good ones for each decoder, and as many bad.")
@click.pass_context
def main(context: click.Context, captures: int) -> None:
    for name, settings, baseline_ms in _CASES:
        found = time_decoder(make_family(name, settings), captures)
        row = {
            "right": f"{found['right']}/{captures}",
            "median_ms": found["median_ms"],
            "times_faster": baseline_ms and round(baseline_ms / found["median_ms"], 1),
            "worst_over_median": round(found["worst_ms"] / found["median_ms"], 2),
        }
        click.echo(json.dumps({"decoder": name, **settings, **row}))
    context.invoke(groove_speed.main)


if __name__ == "__main__":
    main()
