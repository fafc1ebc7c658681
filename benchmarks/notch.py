"""The notch decoder's read rates, and its near misses on spoilt labels."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, get_args

import click
import numpy as np

from benchmarks.notch_captures import KEPT_CAPTURES, backwards, known_scans, with_noise
from dsp.capture import Capture
from dsp.family import Family, make_family
from edge.cli.output import progress
from firmware_sim.stock import Flaw, Stock, make_stock

_LARGE_FIXED = {"probe": "fixed", "coil_length_mm": 43, "coil_width_mm": 23}
# Settings, and the labels to try at each SNR.
_DESIGNS: list[tuple[dict[str, object], dict[int, int]]] = [
    ({}, {10: 400, 5: 50, 0: 50}),
    ({"pitch_mm": 1}, {10: 400, 5: 50, 0: 50}),
    ({"cells": 64}, {10: 200, 5: 30}),
    ({"cells": 64, "pitch_mm": 1}, {10: 200, 5: 30}),
    ({"probe": "fixed", "cells": 16}, {30: 15, 20: 15}),
    ({"probe": "fixed", "pitch_mm": 1}, {30: 15, 20: 15}),
    (_LARGE_FIXED, {30: 15, 20: 15}),
]
_CHECKED_CELLS = 3  # this many wrong cells never pass the check digits

Trial = tuple[Capture, str]  # a scan, and the cells that it ought to give


def _trials(stock: Stock[Any], case: str, snr_db: float | None, count: int) -> Iterator[Trial]:
    """With no SNR given, any from 0 to 30 dB."""
    for _ in range(count):
        tag_id = stock.family.random_id(stock.rng)
        if case == "good":
            target = stock.tag(tag_id)
        elif case == "empty":
            target = stock.props()[case]
        else:
            target = stock.flawed(tag_id, case)  # type: ignore[arg-type]
        scan = stock.synthesise(target, stock.rng.uniform(0, 30) if snr_db is None else snr_db)
        yield scan, stock.family.geometry(tag_id)["cells"]


def _tally(family: Family[Any], trials: Iterable[Trial], **about: object) -> None:
    """A near miss passes the fit with so many wrong cells that only chance stops a wrong ID."""
    counts = Counter(dict.fromkeys(["scans", "right", "near_misses", "wrong_ids"], 0))
    for scan, cells in progress(trials, "scans"):
        verdict = family.decode(scan, raw=True)
        counts["scans"] += 1
        if verdict.is_read:
            errors = sum(a != b for a, b in zip(str(verdict.geometry["cells"]), cells, strict=True))
            counts["right"] += errors == 0
            counts["near_misses"] += errors > _CHECKED_CELLS
            counts["wrong_ids"] += errors > 0 and verdict.tag_id is not None
    click.echo(json.dumps({**about, **counts}))


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
def simulated() -> None:
    """Good labels of each design."""
    for settings, counts in _DESIGNS:
        stock = make_stock(make_family("notch", settings), 1)
        for snr_db, count in counts.items():
            _tally(stock.family, _trials(stock, "good", snr_db, count), **settings, snr_db=snr_db)


@main.command()
@click.argument("folder", type=click.Path(exists=True, path_type=Path), default=KEPT_CAPTURES)
@click.option("--draws", default=10, help="Of noise, for each scan and direction.")
def independent(folder: Path, draws: int) -> None:
    """Finite-element scans with noise added, each way round."""
    rng, known = np.random.default_rng(1), known_scans(folder, "read")
    for pitch_mm in sorted({row["pitch_mm"] for row, _ in known}):
        for snr_db, count in ((10, 2 * draws), (5, draws // 2), (0, draws // 2)):
            trials = (
                (with_noise(way, snr_db, rng), row["cells"])
                for row, scan in known
                if row["pitch_mm"] == pitch_mm
                for way in [scan, backwards(scan)] * count
            )
            family = make_family("notch", {"pitch_mm": pitch_mm})
            _tally(family, trials, pitch_mm=pitch_mm, snr_db=snr_db)


@main.command()
@click.option("--scans", default=300, help="Of each kind, at each pitch.")
def spoilt(scans: int) -> None:
    """Damaged labels, two at once, the wrong length and none, at 0 to 30 dB."""
    for pitch_mm in (2, 1):
        stock = make_stock(make_family("notch", {"pitch_mm": pitch_mm}), 2)
        for case in (*get_args(Flaw), "empty"):
            _tally(stock.family, _trials(stock, case, None, scans), pitch_mm=pitch_mm, case=case)


if __name__ == "__main__":
    main()
