"""Read rates and wrong IDs of a tag family, over good tags, falling SNR, spoilt tags and no tag.

Each capture is judged alone, by the reader that the daemon uses.
"""

import json
from collections import Counter, defaultdict
from typing import Any, get_args

import click
from scipy.stats import beta

from dsp.family import FAMILIES, make_family
from edge.cli.output import progress
from firmware_sim.stock import Flaw, Stock, make_stock

_SNR_FALL_DB = range(0, 36, 5)
_CONFIDENCE = 0.95


def _cases(stock: Stock[Any]) -> list[tuple[str, float | None]]:
    """One round: what is before the instrument, and the SNR, or None for any."""
    good: list[tuple[str, float | None]] = [
        ("good", stock.usual_snr_db - fall_db) for fall_db in _SNR_FALL_DB
    ]
    return good + [(flaw, None) for flaw in get_args(Flaw)] * 2 + [("no-tag", None)]


def tally(stock: Stock[Any], captures: int) -> dict[str, Counter[str]]:
    family, cases, props = stock.family, _cases(stock), list(stock.props().values())
    reader = stock.corrected_reader()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for number in progress(range(captures), family.name):
        case, snr_db = cases[number % len(cases)]
        tag_id = family.random_id(stock.rng)
        if case == "good":
            target = stock.tag(tag_id)
        elif case == "no-tag":
            target, tag_id = props[stock.rng.integers(len(props))], -1
        else:
            target = stock.flawed(tag_id, case)  # type: ignore[arg-type]
        any_snr_db = stock.usual_snr_db - stock.rng.uniform(0, 20)
        reader.forget()
        found = reader.read(stock.synthesise(target, any_snr_db if snr_db is None else snr_db))
        outcome = (
            "refused" if found.tag_id is None else "right" if found.tag_id == tag_id else "wrong"
        )
        row = counts[case if snr_db is None else f"good at {snr_db:g} dB"]
        row.update(["captures", outcome])
        row["caught_by_check"] += found.reason == "check_failed"
    return counts


@click.command(help=__doc__)
@click.argument("family", type=click.Choice(list(FAMILIES)))
@click.argument("settings", nargs=-1, metavar="[KEY=VALUE]...")
@click.option("--captures", default=30_000)
@click.option("--seed", default=1)
def main(family: str, settings: tuple[str, ...], captures: int, seed: int) -> None:
    tags = make_family(family, dict(pair.partition("=")[::2] for pair in settings))
    counts = tally(make_stock(tags, seed), captures)
    for case, row in counts.items():
        click.echo(json.dumps({"case": case, **row}))
    wrong = sum(row["wrong"] for row in counts.values())
    bound = beta.ppf(_CONFIDENCE, wrong + 1, captures - wrong)  # Clopper and Pearson's
    click.echo(json.dumps({"captures": captures, "wrong": wrong, "rate_at_most": f"{bound:.2g}"}))


if __name__ == "__main__":
    main()
