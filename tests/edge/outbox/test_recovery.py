"""A damaged or deleted outbox, and whatever may happen in the middle of its recovery."""

import itertools
import random
import shutil
import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from edge.outbox.history import Query
from edge.outbox.outbox import Outbox
from edge.outbox.store import Store
from edge.status import Status
from tests.edge.delivery import (
    ENVELOPE,
    drain,
    drain_webhook,
    field,
    full_disk,
    reads,
    summary,
)

WHOLE = [seq for seq in range(1, 61) if seq != 2]


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr("edge.outbox.recovery.STEP_ROWS", 20)
    monkeypatch.setattr("edge.outbox.disk.STEP_ROWS", 20)
    monkeypatch.setattr("edge.outbox.outbox._CATCH_UP_AT_START_S", 0)
    monkeypatch.setattr("edge.outbox.disk._RETRY_S", 0)


def opened(folder, status=None):
    status = status or Status("door-7", "line")
    return closing(Outbox(folder, 10_000, ENVELOPE, status, for_webhook=True))


def spoil(folder, tag_id=2):
    for path in folder.glob("outbox.sqlite3*"):
        path.write_bytes(
            path.read_bytes().replace(b'"id": "%d"' % tag_id, b'"id": "%d"' % (tag_id + 1))
        )


def finish(outbox):
    while outbox.tend():
        pass


@pytest.fixture
def killed(tmp_path):
    """Copies a folder as a kill would leave it, logs and all."""
    numbers = itertools.count()
    return lambda folder: shutil.copytree(folder, tmp_path / f"killed-{next(numbers)}")


@pytest.fixture
def sound(tmp_path):
    (folder := tmp_path / "state").mkdir()
    with opened(folder) as outbox:
        outbox.record(reads(*range(1, 61)), held=[{"id": "held"}])
        outbox.record_summary(summary("truck"))
    return folder


@pytest.fixture
def damaged(sound):
    spoil(sound)
    return sound


def assert_all_there(folder, seqs):
    with opened(folder, status := Status("door-7", "line")) as outbox:
        assert outbox.take_orphans() == [{"id": "held"}]
        outbox.record(reads(99))
        seqs = [*seqs, seqs[-1] + 1]
        assert field(drain(outbox, "events"), "seq") == seqs
        assert field(drain_webhook(outbox), "seq") == seqs
        assert field(drain(outbox), "shipment") == ["truck"]
        assert field(outbox.history.events(Query()), "seq") == seqs
        assert field(outbox.history.summaries(), "shipment") == ["truck"]
        assert (status.health("outbox"), status.backlog) == ("ok", 0)
    assert not list(folder.glob("*.recovering*"))


def test_a_kill_at_any_point_loses_nothing(damaged, killed, monkeypatch):
    remains, rename, transaction = [], Path.rename, Store.transaction

    def renaming(path, target):
        rename(path, target)
        remains.append(killed(damaged))

    @contextmanager
    def committing(store, durable):
        with transaction(store, durable) as connection:
            yield connection
        remains.append(killed(damaged))

    # With another reader, closing leaves event 61 in the log, which must move with the file.
    with (
        closing(sqlite3.connect(damaged / "outbox.sqlite3")) as reader,
        opened(damaged) as outbox,
        monkeypatch.context() as patch,
    ):
        reader.execute("SELECT * FROM ledger").fetchall()
        outbox.record(reads(61))
        patch.setattr(Path, "rename", renaming)
        patch.setattr(Store, "transaction", committing)
        assert outbox.waiting(0, 9) == []
        finish(outbox)
    assert len(remains) > 15
    for folder in remains:
        assert_all_there(folder, [*WHOLE, 61])


@pytest.mark.parametrize("steps", [0, 2, 5])
def test_a_disk_that_fills_loses_nothing_and_still_delivers(damaged, killed, status, steps):
    with opened(damaged, status) as outbox:
        if steps:
            outbox.waiting(0, 9)
        for _ in range(steps):
            outbox.tend()
        with full_disk():
            outbox.record(reads(61))
            assert field(drain(outbox, "events"), "seq") == [*WHOLE, 61]
            assert field(drain_webhook(outbox), "seq") == [*WHOLE, 61]
            assert "cannot be written" in status.health("outbox")
        remains = killed(damaged)
        finish(outbox)
        assert (drain(outbox, "events"), status.health("outbox")) == ([], "ok")
        assert field(outbox.history.events(Query()), "seq") == [*WHOLE, 61]
    with opened(remains) as outbox:
        outbox.record(reads(62))
        assert field(drain(outbox, "events"), "seq") == [*WHOLE, 62]


def test_a_start_on_a_full_disk_goes_on_with_the_recovery(damaged, status):
    with opened(damaged) as outbox, full_disk():
        outbox.waiting(0, 9)
        outbox.tend()
    with full_disk(), opened(damaged, status) as outbox:
        assert field(drain(outbox, "events"), "seq") == WHOLE
        assert status.health("outbox") != "ok"
    assert_all_there(damaged, WHOLE)


def test_a_file_that_cannot_be_renamed_is_read_where_it_lies(damaged, monkeypatch):
    def refuse(*_):
        raise OSError("Read-only file system")

    with monkeypatch.context() as patch, opened(damaged) as outbox:
        patch.setattr(Path, "rename", refuse)
        assert field(drain(outbox, "events"), "seq") == WHOLE


def test_the_last_of_the_disk_is_left_for_new_reads(damaged, status, monkeypatch):
    with opened(damaged, status) as outbox:
        with monkeypatch.context() as patch:
            patch.setattr("edge.outbox.recovery.Recovery.is_short_of_room", True)
            outbox.waiting(0, 9)
            finish(outbox)
            assert (status.backlog, "more room" in status.health("outbox")) == (20, True)
            outbox.record(reads(61))
            assert field(drain(outbox, "events"), "seq") == [*WHOLE, 61]
        finish(outbox)
        assert status.health("outbox") == "ok"


def test_it_goes_in_steps_between_which_reads_are_taken(damaged, status):
    with opened(damaged, status) as outbox:
        outbox.waiting(0, 9)
        for step in (1, 2):
            outbox.tend()
            outbox.record(reads(60 + step))
            assert status.backlog == 21 * step
            assert status.health("outbox").startswith("recovering from outbox.damaged-")
    assert_all_there(damaged, [*WHOLE, 61, 62])


def test_damage_to_the_new_file_loses_nothing_of_the_old(damaged):
    with opened(damaged) as outbox:
        outbox.waiting(0, 9)
        outbox.tend()
        outbox.record(reads(61))
    spoil(damaged, 4)
    assert_all_there(damaged, [*WHOLE, 61])
    assert len(list(damaged.glob("outbox.damaged-*.sqlite3"))) == 2


def test_what_was_on_its_way_is_not_sent_again(sound, status):
    spoil(sound, 50)
    with opened(sound, status) as outbox:
        on_its_way = outbox.waiting(0, 45)
        assert outbox.waiting(45, 9) == []
        outbox.acknowledge(message.id for message in on_its_way)
        finish(outbox)
        assert status.feed_backlogs == {"events": 14, "shipment": 1}
        assert field(drain(outbox, "events"), "seq") == [46, 47, 48, 49, *range(51, 61)]


def test_whatever_is_garbled_no_event_is_made_up_or_out_of_order(sound, killed):
    rng, data = random.Random(1), (sound / "outbox.sqlite3").read_bytes()
    for page in range(0, len(data) // 4096, 2):
        at = page * 4096 + rng.choice([0, 3, 8, 100, 4000])
        folder = killed(sound)
        (folder / "outbox.sqlite3").write_bytes(data[:at] + rng.randbytes(16) + data[at + 16 :])
        with opened(folder) as outbox:
            outbox.record(reads(61))
            events = drain(outbox, "events")
        seqs = field(events, "seq")
        assert seqs == sorted(set(seqs)) == list(map(int, field(events, "id"))), at
        assert seqs[-1] == 61, at


def delete(*suffixes):
    return lambda path: [Path(f"{path}{suffix}").unlink() for suffix in suffixes]


@pytest.mark.parametrize(
    "mishap",
    [
        delete(""),
        delete("-wal"),
        delete("-wal", "-shm"),
        delete("", "-wal", "-shm"),
        lambda path: shutil.rmtree(path.parent),
        lambda path: path.rename(path.with_name("elsewhere")),
    ],
)
@pytest.mark.parametrize("then", ["idles", "reads", "stops"])
def test_a_deleted_file_is_written_anew(sound, killed, status, caplog, mishap, then):
    with opened(sound, status) as outbox:
        outbox.record(reads(61))
        mishap(sound / "outbox.sqlite3")
        if then == "reads":
            outbox.record(reads(62))
        if then != "stops":
            finish(outbox)
            sound = killed(sound)
    assert (status.snapshot()["outbox_deletions"], "deleted" in caplog.text) == (1, True)
    assert_all_there(sound, list(range(1, 63 if then == "reads" else 62)))


def test_a_read_after_a_deletion_is_on_disk_at_once(sound, killed, status, caplog):
    with opened(sound, status) as outbox:
        (sound / "outbox.sqlite3").unlink()
        outbox.record(reads(61))
        assert "deleted" in status.health("outbox")
        remains = killed(sound)
    with opened(remains) as outbox:
        assert field(drain(outbox), "seq") == [61]
    assert "has gone before all of it was recovered" in caplog.text


@pytest.mark.parametrize("is_emptied", [False, True])
def test_a_file_put_in_its_place_is_kept_and_later_reads_are_safe(sound, killed, is_emptied):
    path, content = sound / "outbox.sqlite3", b"" if is_emptied else b"another's"
    with opened(sound) as outbox:
        if not is_emptied:
            path.unlink()
        path.write_bytes(content)
        outbox.record(reads(61))
        remains = killed(sound)
    assert [each.read_bytes() for each in sound.glob("outbox.replaced-*")] == [content]
    with opened(remains) as outbox:
        assert field(drain(outbox), "seq") == [61]
