"""Counts reads and wrong IDs over simulated uwb passages, for either instrument."""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal, cast

import click
import numpy as np
from scipy.stats import beta

from dsp.capture import Capture
from dsp.uwb.family import UwbFamily
from firmware_sim.dock.stock import DockStock
from firmware_sim.dock.tag import AirTag

Tags = Literal["good", "pair", "damaged", "wrong-length", "doubled", "absent"]


def new_tags(stock: DockStock, kind: Tags) -> tuple[set[int], Sequence[int | AirTag]]:
    """The IDs that may be read, and the tags for a load."""
    first, second = (stock.family.random_id(stock.rng) for _ in range(2))
    match kind:
        case "good":
            return {first}, [first]
        case "pair":
            return {first, second}, [first, second]
        case "damaged":
            return {first}, [stock.air_tag(first, "damaged")]
        case "wrong-length":
            return set(), [stock.air_tag(first, "wrong-length")]
        case "doubled":
            weaker = stock.air_tag(second, strength=stock.rng.uniform(0.1, 1))
            return {first, second}, [first, weaker]
        case "absent":
            return set(), []


class PassageTally:
    """Times are CPU time on one core."""

    def __init__(self) -> None:
        self._counts: dict[str, Counter[str]] = defaultdict(Counter)
        self._times_ms: dict[str, list[float]] = defaultdict(list)
        self._expected_by_luck = 0.0

    def decode(self, case: str, door: UwbFamily, capture: Capture, ids: set[int]) -> None:
        started_s = time.process_time()
        verdict = door.decode(capture)
        self._times_ms[case].append(1e3 * (time.process_time() - started_s))
        found, checked = set(verdict.tag_ids), verdict.fitted["words_checked"]
        assert isinstance(checked, int)
        self._expected_by_luck += cast("float", verdict.fitted["wrong_id_chance"])
        self._counts[case].update(
            tags=len(ids),
            right=len(found & ids),
            wrong=len(found - ids),
            spent=checked - len(found),
        )
        self._counts[case].update([verdict.reason] if verdict.reason else [])

    def report(self) -> None:
        """A line for each case, and one for them all."""
        for case, row in self._counts.items():
            median_ms, worst_ms = np.percentile(self._times_ms[case], [50, 100]).round().tolist()
            times = {"median_ms": median_ms, "worst_ms": worst_ms}
            click.echo(json.dumps({"case": case, **row, **times}))
        total = sum(self._counts.values(), Counter[str]())
        times_ms = np.concatenate(list(self._times_ms.values()))
        wrong = total["wrong"]
        bound = beta.ppf(0.95, wrong + 1, times_ms.size - wrong)  # Clopper and Pearson's
        summary = {
            "passages": times_ms.size,
            "wrong": wrong,
            "rate_at_most": f"{bound:.2g}",
            "wrong_words_checked": total["spent"],
            "wrong_ids_expected_by_luck": round(self._expected_by_luck, 4),
            "median_ms": round(float(np.median(times_ms))),
        }
        click.echo(json.dumps(summary))
