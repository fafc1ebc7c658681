"""A full history: its size, how long pages take, and what searching it costs a read."""

import json
import random
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from datetime import UTC, datetime, timedelta
from itertools import chain
from pathlib import Path
from typing import Any

import click
import numpy as np

from edge.cli.output import progress
from edge.clock import Stamp, stamp_now, time_text
from edge.events import Envelope, Event
from edge.outbox.history import History, Query
from edge.outbox.outbox import Outbox
from edge.status import Status

_ENVELOPE = Envelope("door-7", "line")
_START = datetime(2026, 1, 1, tzinfo=UTC)
_EVERY = timedelta(seconds=9)  # about 10,000 a day
_TAGS = 25_000
_BATCH = 2000


def _read(number: int, rng: random.Random) -> Event:
    tag = rng.randrange(_TAGS)
    stamp = Stamp(time_text(_START + number * _EVERY), True, stamp_now().boot_id, 9.0 * number)
    fields = {"id": str(tag * 41), "quality": 0.71, "direction": rng.choice(["in", "out"])}
    name = f"{'Roll cage' if tag % 2 else 'Pallet'} {tag}"
    return Event(_ENVELOPE.payload("read", stamp, **fields, known=True, name=name))


def _open(state_dir: Path, events: int) -> closing[Outbox]:
    status = Status("door-7", "line")
    return closing(Outbox(state_dir, 9, _ENVELOPE, status, history_events=events, for_broker=False))


def fill_history(state_dir: Path, events: int) -> None:
    state_dir.mkdir(exist_ok=True)
    rng = random.Random(1)
    with _open(state_dir, events) as outbox:
        for first in progress(range(outbox.last_seq, events, _BATCH), "filling"):
            outbox.record([_read(first + offset, rng) for offset in range(_BATCH)])


def _queries(events: int, rng: random.Random) -> dict[str, Callable[[], dict[str, Any]]]:
    def hour() -> dict[str, Any]:
        since = _START + rng.randrange(events) * _EVERY
        return {"since": since, "until": since + timedelta(hours=1)}

    return {
        "by seq": dict,
        "by time": lambda: {**hour(), "after": 0, "before": None},
        "by ID": lambda: {"id": rng.randrange(_TAGS) * 41},
        "a common word": lambda: {"text": "pallet"},
        "a name": lambda: {"text": f"roll cage {rng.randrange(_TAGS)}"},
        "common words that never meet": lambda: {"text": "pallet cage"},
    }


def _spread(spans_s: list[float]) -> dict[str, float]:
    figures = (1e3 * np.percentile(spans_s, [50, 99, 100])).round(1).tolist()
    return dict(zip(("median_ms", "p99_ms", "worst_ms"), figures, strict=True))


def paging(history: History, events: int, pages: int = 100) -> Iterator[dict[str, Any]]:
    """Pages of up to 1,000 events, from random places and in both directions."""
    rng = random.Random(2)
    for kind, values in _queries(events, rng).items():
        clock_s, cpu_s = [], []
        for number in range(pages):
            place = {"before" if number % 2 else "after": rng.randrange(events)}
            query = Query(**{**place, **values()}, newest_first=bool(number % 2), limit=1000)
            started = time.perf_counter(), time.thread_time()
            history.page(query)
            clock_s.append(time.perf_counter() - started[0])
            cpu_s.append(time.thread_time() - started[1])
        yield {"page": kind, "clock": _spread(clock_s), "cpu": _spread(cpu_s)}


def recording(outbox: Outbox, events: int, reads: int = 2000) -> Iterator[dict[str, Any]]:
    """The time to put a read on disk, pruning included: alone, and beside ceaseless searches."""
    rng, done = random.Random(3), threading.Event()

    def search() -> None:
        while not done.is_set():
            list(paging(outbox.history, events, pages=2))

    searching = threading.Thread(target=search)
    for is_searched in (False, True):
        if is_searched:
            searching.start()
        spans_s = []
        for _ in range(reads):
            event, started_s = _read(outbox.last_seq, rng), time.perf_counter()
            outbox.record([event])
            spans_s.append(time.perf_counter() - started_s)
            time.sleep(0.002)
        yield {"recording": "beside searches" if is_searched else "alone", **_spread(spans_s)}
    done.set()
    searching.join()


@click.command(help=__doc__)
@click.option("--events", default=1_000_000)
@click.option("--keep", type=click.Path(path_type=Path), help="A folder to fill once and reuse.")
def main(events: int, keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        state_dir = keep or Path(scratch)
        fill_history(state_dir, events)
        disk_mb = round(sum(file.stat().st_size for file in state_dir.iterdir()) / 1e6)
        click.echo(json.dumps({"events": events, "disk_mb": disk_mb}))
        with _open(state_dir, events) as outbox:
            for figures in chain(paging(outbox.history, events), recording(outbox, events)):
                click.echo(json.dumps(figures))


if __name__ == "__main__":
    main()
