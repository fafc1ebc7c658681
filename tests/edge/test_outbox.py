import json
import resource
import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from dsp.errors import InputError
from edge.clock import stamp_now
from edge.events import Envelope, Event
from edge.outbox.outbox import Outbox
from edge.status import Status
from tests.support import assert_valid_event

ENVELOPE = Envelope("door-7", "line")


@pytest.fixture
def status():
    return Status("door-7", "line")


@pytest.fixture
def reopen(tmp_path, status):
    opened = []

    def reopen(most=10_000):
        while opened:
            opened.pop().close()
        opened.append(Outbox(tmp_path, most, ENVELOPE, status))
        return opened[0]

    yield reopen
    for outbox in opened:
        outbox.close()


def reads(*ids):
    return [Event(ENVELOPE.payload("read", stamp_now(), id=str(n), quality=1)) for n in ids]


def drain(outbox):
    events = []
    for _ in range(10_000):
        messages = outbox.waiting(0, 50)
        events += [json.loads(message.payload) for message in messages]
        outbox.acknowledge(message.id for message in messages)
        if not messages and not outbox.waiting(0, 1):
            return events
    raise AssertionError("it never empties")


def field(events, name):
    return [event[name] for event in events]


@contextmanager
def full_disk():
    """No file can be written past its first 100 bytes."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_events_wait_in_order_and_seq_rises_across_restarts(reopen, status):
    reopen().record(reads(1, 2, 3))
    outbox = reopen()
    assert status.backlog == 3
    outbox.acknowledge([outbox.waiting(0, 3)[1].id])
    assert field(drain(reopen()), "id") == ["1", "3"]
    reopen().record(reads(4))
    assert field(drain(reopen()), "seq") == [4]
    assert status.backlog == 0


def test_an_outbox_of_format_1_opens_whole(tmp_path, reopen):
    shutil.copytree(Path(__file__).parent / "stored/outbox-1", tmp_path, dirs_exist_ok=True)
    outbox = reopen()
    assert field(outbox.take_orphans(), "id") == ["9"]
    outbox.record(reads(10))
    assert [(event["seq"], event["id"]) for event in drain(outbox)] == [
        (2, "7"),
        (3, "8"),
        (4, "10"),
    ]


def test_a_newer_format_is_refused_and_untouched(tmp_path, reopen):
    with closing(sqlite3.connect(tmp_path / "outbox.sqlite3")) as newer:
        newer.execute("PRAGMA user_version = 2")
    before = (tmp_path / "outbox.sqlite3").read_bytes()
    with pytest.raises(InputError, match="format 2"):
        reopen()
    assert (tmp_path / "outbox.sqlite3").read_bytes() == before


def test_when_full_it_reports_what_it_dropped(reopen, status):
    events = reads(*range(8))
    reopen(most=5).record(events)
    assert "full" in status.health("outbox")
    assert status.snapshot()["counts"]["dropped"] == 3
    *kept, overflow = drain(reopen(most=5))
    assert field(kept, "id") == ["0", "1", "2", "3", "4"]
    assert_valid_event(overflow)
    assert (overflow["type"], overflow["seq"], overflow["count"]) == ("overflow", 6, 3)
    span = [events[5].payload["time"], events[7].payload["time"]]
    assert [overflow["first_time"], overflow["last_time"]] == span
    assert status.health("outbox") == "ok"


def test_on_a_full_disk_events_still_go_out_and_the_rest_are_saved_later(reopen, status):
    outbox = reopen()
    outbox.record(reads(1))
    with full_disk():
        outbox.record(reads(2))
        health = status.health("outbox")
        sent = drain(outbox)
        outbox.record(reads(3))
    assert "cannot be written" in health
    assert field(sent, "seq") == [1, 2]
    outbox.record(reads(4))
    assert status.health("outbox") == "ok"
    assert field(drain(reopen()), "seq") == [3, 4]


def test_starting_on_a_full_disk_loses_neither_old_nor_new(tmp_path, reopen, status):
    first = Outbox(tmp_path, 100, ENVELOPE, status)
    first.record(reads(1, 2), held=[{"id": "9"}])
    first.close()
    with full_disk():
        outbox = reopen()
        outbox.record(reads(3))
    outbox.record(reads(4))
    assert (status.backlog, outbox.take_orphans()) == (4, [{"id": "9"}])
    assert field(drain(reopen()), "seq") == [1, 2, 3, 4]


def cut_in_half(data):
    return data[: len(data) // 2 // 4096 * 4096]


def wipe_a_page(data):
    return data[: 40 * 4096] + b"\xff" * 4096 + data[41 * 4096 :]


def change_an_id(data):
    return data.replace(b'"id": "500"', b'"id": "501"')


@pytest.mark.parametrize(
    ("damage", "least_recovered"),
    [(lambda data: b"junk" * 2000, 0), (cut_in_half, 400), (wipe_a_page, 980), (change_an_id, 999)],
)
def test_a_damaged_file_is_kept_and_what_is_whole_goes_out(
    tmp_path, reopen, status, damage, least_recovered
):
    first = Outbox(tmp_path, 10_000, ENVELOPE, status)
    first.record(reads(*range(1, 1001)))
    first.close()
    path = tmp_path / "outbox.sqlite3"
    path.write_bytes(damage(path.read_bytes()))

    outbox = reopen()
    outbox.record(reads(1001))
    events = drain(outbox)

    seqs = field(events, "seq")
    assert seqs == sorted(set(seqs)) == [int(tag_id) for tag_id in field(events, "id")]
    assert (seqs[-1], len(seqs) > least_recovered) == (1001, True)
    assert (tmp_path / status.damaged_outbox).stat().st_size > 0
    assert (status.backlog, status.health("outbox")) == (0, "ok")
