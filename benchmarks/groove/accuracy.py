"""Read rates and wrong IDs of groove tags, with gain, polarity and delay unknown.

Name the experiments to run, or none for all.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import cycle, islice
from typing import Any

import click
import numpy as np

from benchmarks.groove.captures import (
    Known,
    fullest_captures,
    groove_family,
    meep_captures,
    spoilt,
)
from dsp.capture import Waveform, require_kind
from dsp.family import Reader
from dsp.groove.code import Grooves, id_of
from dsp.groove.family import GrooveFamily
from dsp.groove.reader import MAX_SHOTS
from dsp.plan import Reach
from dsp.verdict import Verdict
from edge.cli.output import progress
from firmware_sim.stock import make_stock

_KINDS = {"aperture": 15, "standoff": 10}  # each with the SNR that it should be read at
_NOISELESS_DB = 300
_PASSAGE_DB = 5


class Bench:
    def __init__(self, scale: float, seed: int) -> None:
        self._scale = scale
        self.rng = np.random.default_rng(seed)

    def meep(self, kind: str, good: bool = True) -> Iterator[Known]:
        captures = meep_captures(kind, fullest_captures())
        return cycle([known for known in captures if bool(known.geometry) == good])

    def simulated(self, family: GrooveFamily) -> Iterator[Known]:
        while True:
            yield self.milled(family, family.random_id(self.rng))

    def milled(self, family: GrooveFamily, tag_id: int) -> Known:
        stock = make_stock(family, int(self.rng.integers(2**32)))
        clean = require_kind(stock.synthesise(stock.tag(tag_id), _NOISELESS_DB), Waveform)
        return Known(str(tag_id), clean, family.geometry(tag_id))

    def tally(self, case: str, trials: int, outcomes: Iterable[str]) -> None:
        trials = max(round(trials * self._scale), 1)
        counts = Counter(progress(islice(outcomes, trials), case, trials))
        click.echo(json.dumps({"case": case, "trials": trials, "right": 0, "wrong": 0, **counts}))

    def shots(
        self, case: str, trials: int, family: GrooveFamily, tags: Iterable[Known], **bench: Any
    ) -> None:
        def outcome(tag: Known) -> str:
            waveform = spoilt(tag.waveform, self.rng, **bench)
            return _outcome(family.decode(waveform, raw=tag.name.startswith("multi")), tag)

        self.tally(f"{case} {bench or ''}".strip(), trials, map(outcome, tags))

    def until_read(self, reader: Reader, tag: Known, shots: int = MAX_SHOTS) -> Verdict:
        for _ in range(shots):
            if (verdict := reader.read(spoilt(tag.waveform, self.rng, _PASSAGE_DB))).is_read:
                break
        return verdict


def _outcome(verdict: Verdict, tag: Known) -> str:
    if not verdict.is_read:
        return "refused"
    return "right" if verdict.geometry == tag.geometry else "wrong"


def _reader(family: GrooveFamily) -> Reader:
    return family.reader(family.plan(Reach(Waveform, channels=8)), {})


def one_shot(bench: Bench) -> None:
    for kind, snr_db in _KINDS.items():
        family = groove_family(kind)
        bench.shots(f"{kind}, Meep", 2000, family, bench.meep(kind), snr_db=snr_db)
        bench.shots(f"{kind}, simulated", 1000, family, bench.simulated(family), snr_db=snr_db)
        swarm = groove_family(kind, method="pso")
        bench.shots(f"{kind}, Meep, pso", 160, swarm, bench.meep(kind))


def real_bench(bench: Bench) -> None:
    for kind, snr_db in _KINDS.items():
        family, case = groove_family(kind), f"{kind}, Meep"
        for delay in (5, 10, 20, 50):
            bench.shots(case, 96, family, bench.meep(kind), echo_delay=delay)
            bench.shots(case, 96, family, bench.meep(kind), echo_delay=delay, snr_db=snr_db)
        for interval in (0.37, 0.7, 1.4, 2.5):
            bench.shots(case, 48, family, bench.meep(kind), interval=interval, snr_db=25)
        bench.shots(case, 48, family, bench.meep(kind), blur=1.5, snr_db=25)


def no_tag(bench: Bench) -> None:
    for kind in _KINDS:
        family = groove_family(kind)
        for snr_db in (40, 15, 10, 5):
            bench.shots(f"{kind}, bad Meep", 100, family, bench.meep(kind, False), snr_db=snr_db)
        noise = (Known("noise", tag.waveform, None) for tag in bench.meep(kind))
        bench.shots(f"{kind}, noise", 200, family, noise, snr_db=-60)


def _passages(bench: Bench, kind: str) -> None:
    family = groove_family(kind)
    for source, tags in (("Meep", bench.meep(kind)), ("simulated", bench.simulated(family))):
        outcomes = (_outcome(bench.until_read(_reader(family), tag), tag) for tag in tags)
        bench.tally(f"{kind}, {source}, passages", 1000, outcomes)


def swaps(bench: Bench) -> None:
    """The worst change of tag: unannounced, to the same depths and a gap two wider."""
    family, rng = groove_family(), bench.rng

    def outcomes() -> Iterator[str]:
        while True:
            depths, gap = rng.integers(3, 11, 2).tolist(), int(rng.integers(2, 9))
            ids = [id_of(Grooves.spaced(depths, [gap + more])) or 0 for more in (0, 2)]
            first, second = (bench.milled(family, tag_id) for tag_id in ids)
            reader = _reader(family)
            shots = [first] * int(rng.integers(1, 12)) + [second] * 2 * MAX_SHOTS
            for tag in shots:
                verdict = bench.until_read(reader, tag, shots=1)
                if verdict.is_read and verdict.geometry != first.geometry:
                    break
            yield _outcome(verdict, second)

    bench.tally("aperture, simulated, swaps", 200, outcomes())


def many_grooves(bench: Bench) -> None:
    bench.shots("3 and 4 grooves, Meep, raw", 120, groove_family(), bench.meep("multi"), snr_db=15)
    for grooves in range(3, 9):
        family, trials = groove_family(grooves=grooves), 400 if grooves == 8 else 100
        bench.shots(f"{grooves} grooves", trials, family, bench.simulated(family), snr_db=15)


_EXPERIMENTS: dict[str, Callable[[Bench], None]] = {
    "one-shot": one_shot,
    "real-bench": real_bench,
    "no-tag": no_tag,
    "probe-passages": partial(_passages, kind="aperture"),
    "sensor-passages": partial(_passages, kind="standoff"),
    "swaps": swaps,
    "many-grooves": many_grooves,
}


@click.command(help=__doc__)
@click.argument("experiments", nargs=-1, type=click.Choice(list(_EXPERIMENTS)))
@click.option("--scale", default=1.0, help="Multiplies the number of trials.")
@click.option("--seed", default=1)
def main(experiments: tuple[str, ...], scale: float, seed: int) -> None:
    for name in experiments or _EXPERIMENTS:
        _EXPERIMENTS[name](Bench(scale, seed))


if __name__ == "__main__":
    main()
