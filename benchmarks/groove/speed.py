"""The groove decoders against the paper's method: 1,000 separate marching solves."""

import json
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial

import click
import numpy as np

from benchmarks.groove.captures import groove_family, meep_captures, spoilt
from dsp.capture import Waveform, require_kind
from dsp.groove.family import GrooveFamily
from dsp.groove.marching import march
from dsp.groove.pulse import Triangle
from dsp.groove.setup import Setup
from edge.cli.output import progress
from firmware_sim.stock import make_stock

_SOLVES, _TIMED_SOLVES = 1000, 10
_SNR_DB = 20
_CAPTURES = 8


def _marching(rng: np.random.Generator) -> None:
    for _ in range(_TIMED_SOLVES):
        positions = np.array([0, rng.uniform(1, 10)])
        march(rng.uniform(3, 10, 2), positions, Setup(), Triangle(), step=0.5, steps=201)


def _captures(
    family: GrooveFamily, kind: str, rng: np.random.Generator
) -> dict[str, list[Waveform]]:
    stock = make_stock(family, 1)
    ids = [family.random_id(rng) for _ in range(_CAPTURES)]
    targets = {
        "good": [stock.tag(tag_id) for tag_id in ids],
        "bad": [stock.flawed(tag_id, "damaged") for tag_id in ids],
    }
    clean = {
        name: [require_kind(stock.synthesise(target, 300), Waveform) for target in group]
        for name, group in targets.items()
    }
    if family.settings.issued_grooves == 2:
        clean["bad"] += [known.waveform for known in meep_captures(kind) if not known.geometry]
    cases = {name: [spoilt(one, rng, _SNR_DB) for one in group] for name, group in clean.items()}
    cases["bad"] += [spoilt(one, rng, -60) for one in clean["good"]]
    return cases


@click.command(help=__doc__)
@click.option("--rounds", default=9, help="Each capture's time is its median over the rounds.")
def main(rounds: int) -> None:
    rng = np.random.default_rng(1)
    decoders: dict[str, tuple[str, dict[str, object]]] = {
        "codebook": ("aperture", {}),
        "codebook, stand-off": ("standoff", {}),
        "pso": ("aperture", {"method": "pso"}),
        "pso, stand-off": ("standoff", {"method": "pso"}),
        "8 grooves": ("aperture", {"grooves": 8}),
    }
    # Interleaved with the baseline, so that a busy machine slows both alike.
    jobs: list[tuple[str, str, Callable[[], object]]] = []
    for name, (kind, settings) in decoders.items():
        family = groove_family(kind, **settings)
        for case, waveforms in _captures(family, kind, rng).items():
            family.decode(waveforms[0])  # builds the tables
            jobs.append((name, "baseline", partial(_marching, rng)))
            jobs += [(name, case, partial(family.decode, waveform)) for waveform in waveforms]
    seconds = np.empty((rounds, len(jobs)))
    for turn in progress(range(rounds), "rounds"):
        for number, (_, _, job) in enumerate(jobs):
            started_s = time.process_time()
            job()
            seconds[turn, number] = time.process_time() - started_s

    times_ms = defaultdict(list)
    for (name, case, _), median_s in zip(jobs, np.median(seconds, axis=0), strict=True):
        times_ms[name, case].append(1e3 * median_s)
    for name in decoders:
        baseline_ms = statistics.mean(times_ms[name, "baseline"]) * _SOLVES / _TIMED_SOLVES
        median_ms = statistics.median(times_ms[name, "good"])
        row = {
            "baseline_ms": baseline_ms,
            "median_ms": median_ms,
            "times_faster": baseline_ms / median_ms,
            "worst_over_median": max(times_ms[name, "bad"] + times_ms[name, "good"]) / median_ms,
        }
        click.echo(json.dumps({"decoder": name, **{k: round(v, 2) for k, v in row.items()}}))


if __name__ == "__main__":
    main()
