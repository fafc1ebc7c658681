import shutil
import sqlite3
from contextlib import closing

import pytest

from dsp.errors import InputError
from edge.events import Envelope
from edge.outbox.history import Query
from edge.outbox.outbox import Outbox
from tests.edge.delivery import (
    ENVELOPE,
    drain,
    drain_webhook,
    field,
    full_disk,
    reads,
    summary,
)
from tests.support import ROOT, assert_valid_event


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
    shutil.copytree(ROOT / "tests/edge/stored/outbox-1", tmp_path, dirs_exist_ok=True)
    outbox = reopen()
    assert field(outbox.take_orphans(), "id") == ["9"]
    outbox.record(reads(10))
    assert [(event["seq"], event["id"]) for event in drain(outbox)] == [
        (2, "7"),
        (3, "8"),
        (4, "10"),
    ]
    assert field(outbox.history.events(Query()), "id") == ["7", "8", "10"]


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


def test_history_summaries_and_the_webhooks_place_outlast_damage(tmp_path, reopen):
    first = reopen(for_webhook=True)
    first.record(reads(*range(1, 501)))
    drain(first), drain_webhook(first)
    first.record(reads(*range(501, 1001)))
    first.record_summary(summary("truck"))
    first.close()
    path = tmp_path / "outbox.sqlite3"
    path.write_bytes(path.read_bytes().replace(b'"id": "700"', b'"id": "701"'))

    outbox = reopen(for_webhook=True)
    drain(outbox)
    assert list(tmp_path.glob("outbox.damaged-*"))
    whole = [seq for seq in range(1, 1001) if seq != 700]
    assert field(drain_webhook(outbox), "seq") == whole[500:]
    assert field(outbox.history.events(Query()), "seq") == whole
    assert field(outbox.history.summaries(), "shipment") == ["truck"]


def test_a_full_feed_turns_no_event_away(reopen, status):
    outbox = reopen(most=5)
    for tag_id in range(8):
        outbox.record(reads(tag_id, epcis=True))
        assert field(drain(outbox, "events"), "id") == [str(tag_id)]
    assert (status.feed_backlogs, status.health("outbox")) == ({"events": 0, "epcis": 5}, "ok")
    assert status.snapshot()["counts"]["dropped"] == 3


def test_a_full_broker_backlog_does_not_hold_up_the_webhook(reopen):
    outbox, posted = reopen(most=5, for_webhook=True), []
    for tag_id in range(8):
        outbox.record(reads(tag_id))
        posted += drain_webhook(outbox)
    assert field(posted, "seq") == list(range(1, 9))
    *kept, overflow = drain(outbox)
    assert field(kept, "seq") == [1, 2, 3, 4, 5]
    assert (overflow["seq"], overflow["count"], overflow["backlog"]) == (9, 3, "broker")
    assert_valid_event(overflow)


def test_a_full_webhook_backlog_does_not_hold_up_the_broker(reopen, status):
    outbox = reopen(most=20, history_events=5, for_webhook=True)
    for tag_id in range(30):
        outbox.record(reads(tag_id))
        assert field(drain(outbox), "id") == [str(tag_id)]
    assert (status.webhook_backlog, status.snapshot()["counts"]["webhook_dropped"]) == (20, 10)
    assert field(drain_webhook(outbox), "seq") == list(range(11, 31))


def test_a_webhook_alone_overflows_as_a_broker_does(reopen, status):
    outbox = reopen(most=5, for_broker=False, for_webhook=True)
    outbox.record(reads(*range(8), epcis=True))
    assert (status.backlog, status.webhook_backlog) == (0, 5)
    *kept, overflow = drain_webhook(outbox)
    assert (len(kept), overflow["count"], "backlog" in overflow) == (5, 3, False)


def test_a_new_webhook_starts_with_what_the_broker_has_not_had(reopen):
    outbox = reopen()
    outbox.record(reads(1, 2))
    drain(outbox)
    outbox.record(reads(3))
    reopen(for_webhook=True).record(reads(4))
    assert field(drain_webhook(reopen(for_webhook=True)), "id") == ["3", "4"]
    assert drain_webhook(reopen(for_webhook=True)) == []


def test_on_a_full_disk_the_webhook_is_served_from_memory(reopen):
    outbox = reopen(for_broker=False, for_webhook=True)
    outbox.record(reads(1))
    with full_disk():
        outbox.record(reads(2))
        assert field(drain_webhook(outbox), "seq") == [1, 2]
    outbox = reopen(for_broker=False, for_webhook=True)
    assert (drain_webhook(outbox), field(outbox.history.events(Query()), "seq")) == ([], [1, 2])


def test_a_long_backlog_drains_once_from_a_disk_that_takes_nothing(reopen, status):
    reopen().record(reads(*range(1500)))
    outbox = reopen()
    with full_disk():
        assert field(drain(outbox, "events"), "seq") == list(range(1, 1501))
    assert (drain(reopen()), status.backlog) == ([], 0)


def test_a_summary_takes_no_seq_and_is_recorded_once(reopen):
    outbox = reopen(most=2)
    outbox.record(reads(1, 2))
    for state in ("open", "closed"):
        outbox.record_summary(summary("truck", state))
    outbox = reopen(most=2)
    outbox.record_summary(summary("truck"))
    assert field(drain(outbox, "shipment"), "state") == ["open", "closed"]
    assert (outbox.last_seq, field(outbox.history.summaries("truck"), "state")) == (2, ["closed"])


def test_a_renamed_door_keeps_its_backlog_under_the_old_name(reopen, caplog):
    reopen().record(reads(1, epcis=True))
    renamed = Envelope("door-8", "line")
    reopen(envelope=renamed).record(reads(2, epcis=True, envelope=renamed))
    outbox = reopen(envelope=renamed)
    readers = {
        feed: [outbox.reader_of(message) for message in outbox.waiting(0, 9, feed)]
        for feed in outbox.feeds
    }
    assert readers == {"inherited": ["door-7"] * 2, "events": ["door-8"], "epcis": ["door-8"]}
    assert "events of door-7" in caplog.text
