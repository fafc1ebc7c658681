from dataclasses import replace

import pytest

from edge.clock import Stamp
from edge.config.sections import EpcisSection, WebhookSection
from edge.events import Event
from edge.feeds.epcis import object_event
from edge.outbox.history import Query
from edge.webhook.bodies import events_body
from edge.webhook.endpoint import Endpoint
from edge.webhook.poster import Poster
from tests.edge.delivery import ENVELOPE, drain, drain_webhook, field, running
from tests.support import assert_valid_event, free_port, wait_for

UNSET = Stamp("1970-01-01T00:00:10.000Z", False, "this boot", 10.0)
SET = Stamp("2026-03-02T08:00:00.000Z", True, "this boot", 70.0)
TRUE_TIME = "2026-03-02T07:59:00.000Z"
EPCIS = EpcisSection(read_point="urn:x:door", item_uri="urn:x:{id}")


@pytest.fixture(autouse=True)
def set_clock(monkeypatch):
    def set_clock(stamp):
        monkeypatch.setattr("edge.outbox.redating.stamp_now", lambda: stamp)

    set_clock(UNSET)
    return set_clock


def early_reads(count, stamp=UNSET):
    payloads = [ENVELOPE.payload("read", stamp, id=str(n), quality=1) for n in range(count)]
    return [Event(each, {"epcis": object_event(EPCIS, each, None)}) for each in payloads]


def test_every_copy_of_a_waiting_event_is_corrected(reopen, set_clock):
    reopen(for_webhook=True).record(early_reads(450))
    outbox = reopen(for_webhook=True)
    set_clock(SET)
    while outbox.tend():
        pass
    events, epcis = drain(outbox, "events"), drain(outbox, "epcis")
    assert field(events, "time") == field(epcis, "eventTime") == [TRUE_TIME] * 450
    assert (events[0]["clock_synced"], events[0]["uncorrected_time"]) == (True, UNSET.time)
    assert "echodock:clockSynced" not in epcis[0]
    assert drain_webhook(outbox) == list(outbox.history.events(Query(since=TRUE_TIME))) == events
    assert_valid_event(events[0])


@pytest.mark.parametrize(
    "offer",
    [
        lambda outbox: outbox.waiting(0, 1, "events"),
        lambda outbox: outbox.webhook_batch(1),
        lambda outbox: outbox.past_events(0, 1),
    ],
)
def test_one_that_has_left_is_sent_again_unchanged(reopen, set_clock, offer):
    outbox = reopen(for_webhook=True)
    outbox.record(early_reads(2))
    offer(outbox)
    outbox = reopen()
    set_clock(SET)
    assert field(drain(outbox, "events"), "time") == [UNSET.time, TRUE_TIME]


def test_a_webhook_that_cannot_be_reached_has_been_offered_nothing(reopen, set_clock, status):
    outbox = reopen(for_broker=False, for_webhook=True)
    outbox.record(early_reads(1))
    endpoint = Endpoint(WebhookSection(url=f"http://127.0.0.1:{free_port()}/"))
    with running(Poster(endpoint, events_body, 9, outbox, status)):
        wait_for(lambda: "cannot reach" in status.health("webhook"), "the complaint")
    set_clock(SET)
    assert field(drain_webhook(outbox), "time") == [TRUE_TIME]


def test_one_of_an_earlier_boot_cannot_be_dated(reopen, set_clock):
    reopen().record(early_reads(1))
    set_clock(replace(SET, boot_id="the next"))
    [event] = drain(reopen(), "events")
    assert (event["time"], event["clock_synced"]) == (UNSET.time, False)


def test_a_clock_set_by_hand_is_used_until_ntp_knows_better(reopen, set_clock):
    outbox = reopen()
    outbox.record(early_reads(1))
    set_clock(replace(SET, time="2026-03-02T09:00:00.000Z", clock_synced=False))
    outbox.tend()
    [event] = outbox.history.events(Query())
    assert (event["time"], event["clock_synced"]) == ("2026-03-02T08:59:00.000Z", False)
    set_clock(SET)
    [event] = drain(outbox, "events")
    assert (event["time"], event["uncorrected_time"]) == (TRUE_TIME, UNSET.time)
