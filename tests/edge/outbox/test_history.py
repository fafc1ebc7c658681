import csv
import io
import json
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from dsp.errors import InputError
from edge.clock import time_text
from edge.config.writing import as_toml
from edge.outbox import history as history_module
from edge.outbox.history import History, HistoryError, Query
from edge.outbox.spreadsheet import csv_lines
from tests.edge.delivery import drain, field, no_read, read, reads, summary
from tests.edge.in_process import records, refused
from tests.support import ROOT, program, run_echodock

START = datetime(2026, 3, 2, tzinfo=UTC)


def at(minutes):
    return START + timedelta(minutes=minutes)


def test_any_search_gives_what_looking_at_every_event_gives(reopen, monkeypatch):
    monkeypatch.setattr(history_module, "_SEARCH_S", 0)  # every search stops early
    monkeypatch.setattr(history_module, "_BLOCKS_AT_ONCE", 1)
    monkeypatch.setattr(history_module, "_FEW", 200)  # IDs are rare, and words are not
    rng = random.Random(1)
    names = ["Roll cage 14", "Roll cage 15", "Pallet 14", "Tür ÖL", 'a "b" OR *']
    outbox = reopen()
    outbox.record(
        read(
            rng.randrange(30),
            name=rng.choice(names),
            time=time_text(at(-(10**5) if rng.random() < 0.001 else number)),  # a clock gone wrong
        )
        for number in range(3500)
    )
    everything = [json.loads(message.payload) for message in outbox.waiting(0, 9999)]
    for _ in range(30):
        low, high = sorted(rng.sample(range(3600), 2))
        choices = {
            "after": low,
            "before": high,
            "since": at(rng.randrange(2000)),
            "until": at(rng.randrange(1500, 3600)),
            "id": rng.randrange(30),
            "text": rng.choice(["cage", "CAGE roll", "14", "öl", '"b" OR', "cag"]),
        }
        chosen = dict(rng.sample(sorted(choices.items()), rng.randrange(4)))
        query = Query(**chosen, newest_first=rng.random() < 0.5, limit=rng.choice([70, 5000]))
        wanted = matching(everything, query)
        assert paged(outbox.history, query) == wanted[:: -1 if query.newest_first else 1], query


def matching(events, query):
    since, until = time_text(query.since or at(-(10**8))), time_text(query.until or at(10**8))
    words = set(query.text.lower().replace('"', "").split())
    return [
        event
        for event in events[query.after : (query.before or 10**9) - 1]
        if since <= event["time"] <= until
        and query.id in (None, int(event["id"]))
        and words <= {event["id"], *event["name"].lower().replace('"', "").split()}
    ]


def paged(history, query):
    page = history.page(query)
    assert len(page.payloads) <= min(query.limit, 1000)
    if page.next is None:
        return page.events
    onward = query.but(**{"before" if query.newest_first else "after": page.next})
    return page.events + paged(history, onward)


def test_an_id_is_found_in_a_load_that_backed_out(reopen):
    outbox = reopen()
    outbox.record([read(0), no_read(reason="backed_out", ids=["0", "9"]), read(1, name="9")])
    assert field(outbox.history.events(Query(id=0)), "seq") == [1, 2]
    assert field(outbox.history.events(Query(id=9)), "seq") == [2]
    assert outbox.history.page(Query(text="*")).events == []


def test_it_keeps_the_newest_and_stops_growing(reopen, status, tmp_path):
    sizes = []
    for _ in range(6):
        outbox = reopen(history_events=500)
        for _ in range(10):
            outbox.record(reads(*range(outbox.last_seq, outbox.last_seq + 50)))
            drain(outbox)
        sizes.append((tmp_path / "outbox.sqlite3").stat().st_size)
    kept = field(outbox.history.events(Query()), "seq")
    assert 500 <= len(kept) == status.history_events < 600
    assert kept == list(range(3001 - len(kept), 3001))
    assert outbox.history.page(Query(id=7)).events == []
    assert sizes[-1] < 1.2 * sizes[3]


def test_it_stops_growing_on_a_disk_that_is_nearly_full(reopen, status, monkeypatch, caplog):
    monkeypatch.setattr("edge.outbox.pruning._MIN_FREE_BYTES", 10**18)
    monkeypatch.setattr("edge.outbox.pruning._KEPT_ON_A_FULL_DISK", 100)
    outbox = reopen()
    for _ in range(50):
        outbox.record(reads(*range(20)))
        drain(outbox)
    assert 100 <= status.history_events < 300
    assert "nearly full" in caplog.text


def test_a_read_takes_one_sync(tmp_path):
    script = f"""
from pathlib import Path
from edge.outbox.outbox import Outbox
from edge.status import Status
from delivery import ENVELOPE, drain, drain_webhook, reads
status = Status("door-7", "line")
outbox = Outbox(Path("{tmp_path}"), 9, ENVELOPE, status, history_events=50, for_webhook=True)
for tag_id in range(200):
    outbox.record(reads(tag_id, clock_synced=False))
    drain(outbox), drain_webhook(outbox)
"""
    trace = [program("strace"), "-f", "--seccomp-bpf", "-e", "trace=fsync,fdatasync"]
    done = subprocess.run(
        [*trace, sys.executable, "-c", script], cwd=ROOT / "tests/edge", capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert 200 <= done.stderr.count(b"sync(") <= 215  # the rest make the file


def test_a_reader_in_mid_page_does_not_stop_a_read(reopen, status, tmp_path):
    outbox = reopen()
    outbox.record(reads(1, 2))
    with closing(sqlite3.connect(tmp_path / "outbox.sqlite3")) as reader:
        rows = reader.execute("SELECT * FROM history")
        rows.fetchone()
        outbox.record(reads(3))
    assert (status.health("outbox"), status.history_events) == ("ok", 3)


def test_a_damaged_event_is_never_shown(reopen, tmp_path):
    outbox = reopen()
    outbox.record(reads(111, 222, 333))
    outbox.close()
    path = tmp_path / "outbox.sqlite3"
    path.write_bytes(path.read_bytes().replace(b'"id": "222"', b'"id": "223"'))
    assert field(History(tmp_path).events(Query()), "id") == ["111", "333"]
    path.write_bytes(b"junk" * 2000)
    with pytest.raises(HistoryError, match="cannot read the history"):
        History(tmp_path).page(Query())


def test_the_stored_format_opens_whole_and_a_newer_one_is_refused(reopen, tmp_path):
    shutil.copytree(ROOT / "tests/edge/stored/history-1", tmp_path, dirs_exist_ok=True)
    outbox = reopen(for_webhook=True)
    assert field(outbox.history.events(Query(text="cage")), "id") == ["7", "8"]
    assert field(outbox.history.summaries(), "shipment") == ["truck"]
    assert field(drain(outbox, "events"), "seq") == [2]
    assert [entry.seq for entry in outbox.webhook_batch(9).entries] == [2]
    reopen().close()
    with closing(sqlite3.connect(tmp_path / "outbox.sqlite3")) as newer, newer:
        newer.execute("UPDATE progress SET json = ?", [json.dumps({"version": 2})])
    with pytest.raises(InputError, match="format 2"):
        reopen()


@pytest.mark.parametrize("name", ["=1+1", " @SUM(A1)", "-2", "+x", "\t=1", "007", "1E5", "3-4"])
def test_a_name_that_a_spreadsheet_would_rewrite_stays_text(name):
    [row] = csv.DictReader(csv_lines([read(5, name=name).payload]))
    assert row["name"].startswith("'")
    assert (row["name"].replace("'", ""), row["id"]) == (name, "5")


def test_other_names_are_unchanged():
    names = ['Cage "14", blue', "Tür\n2", "14 cages"]
    text = "".join(csv_lines(read(5, name=name).payload for name in names))
    assert field(csv.DictReader(io.StringIO(text, newline="")), "name") == names
    assert "a;'=1" in "".join(csv_lines([read(5, name="a;=1").payload]))


def test_the_command(reopen, tmp_path):
    config = tmp_path / "door.toml"
    sections = {
        "reader": {"name": "door-7", "state_dir": "."},
        "instrument": {"driver": "litevna", "port": "/dev/null"},
        "tag": {"family": "line"},
    }
    config.write_text(as_toml(sections))
    command = ["history", "--config", config]
    assert records(*command) == []
    outbox = reopen()
    outbox.record(read(n % 2, time=time_text(at(n * 720)), name=f"Tür {n}") for n in range(6))
    outbox.record_summary(summary("truck"))

    def seqs(*options):
        return field(records(*command, *options), "seq")

    assert records(*command) == drain(outbox, "events")
    assert seqs("--id", 0, "--after", 1) == [3, 5]
    assert seqs("--since", "2026-03-02T13:00+01:00", "--until", "2026-03-03T00:00Z") == [2, 3]
    assert seqs("--newest-first", "--limit", 2, "--before", 6) == [5, 4]
    assert field(records(*command, "--shipments"), "shipment") == ["truck"]
    table = run_echodock(*command, "--csv", "--until", "2026-03-02", env={"TZ": "UTC"}).stdout
    assert field(csv.DictReader(io.StringIO(table)), "name") == ["Tür 0", "Tür 1"]
    assert "should be like" in refused(*command, "--since", "yesterday")
