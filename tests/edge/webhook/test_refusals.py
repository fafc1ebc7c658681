"""A receiver that refuses one event, and the ways past it."""

import io
import json
from contextlib import ExitStack
from unittest import mock

import pytest

from benchmarks.rig.web_receiver import WebReceiver
from dsp.errors import InputError
from edge.config.sections import WebhookSection
from edge.outbox.history import Query
from edge.webhook import set_aside
from edge.webhook.bodies import events_body
from edge.webhook.endpoint import Endpoint
from edge.webhook.poster import MAX_SET_ASIDE_IN_A_ROW, Poster
from tests.edge.delivery import field, full_disk, reads, running, summary
from tests.support import wait_for


class Picky(WebReceiver):
    """Answers `code` to a POST that holds one of the `refused` IDs or shipments."""

    def __init__(self):
        super().__init__()
        self.refused, self.code = set(), 422

    def _take(self, request):
        content = request.rfile.read(int(request.headers["Content-Length"]))
        body = json.loads(content)
        names = {*field(body["events"], "id"), *field(body.get("shipments", []), "shipment")}
        self.answers.append(self.code if names & self.refused else 204)
        with mock.patch.object(request, "rfile", io.BytesIO(content)):
            super()._take(request)


@pytest.fixture
def receiver():
    with Picky() as receiver:
        yield receiver


@pytest.fixture
def start(outbox, receiver, status, monkeypatch):
    monkeypatch.setattr("edge.webhook.poster._FIRST_WAIT_S", 0.002)
    with ExitStack() as stack:

        def start(*set_aside_on):
            endpoint = Endpoint(WebhookSection(url=receiver.url))
            poster = Poster(endpoint, events_body, 100, outbox, status, set_aside_on)
            return stack.enter_context(running(poster))

        yield start


def await_complaint(status, text):
    wait_for(lambda: text in status.health("webhook"), text)


def await_the_end(outbox):
    wait_for(lambda: not outbox.webhook_is_behind, "the backlog")


def kept(folder):
    return list(map(json.loads, (folder / set_aside.FILE_NAME).read_text().splitlines()))


@pytest.mark.parametrize("code", [400, 403, 409, 413, 422, 500])
def test_the_refused_event_is_named_and_a_command_goes_past_it(
    outbox, receiver, start, status, tmp_path, code
):
    receiver.refused, receiver.code = {"7"}, code
    outbox.record(reads(*range(1, 21)))
    poster = start()
    await_complaint(status, f"answers {code} to event 7")
    [event] = outbox.history.events(Query(id=7))
    assert status.snapshot()["webhook_refused"] == {"seq": 7, "event_id": event["event_id"]}
    assert field(receiver.events, "seq") == [1, 2, 3, 4, 5, 6]
    for wrong in [(8, None), (None, None), (None, "truck")]:
        with pytest.raises(InputError, match="refusing event 7"):
            poster.set_aside(*wrong)

    poster.set_aside(7, None)
    await_the_end(outbox)
    assert field(receiver.events, "seq") == [seq for seq in range(1, 21) if seq != 7]
    assert len(receiver.posts[-1].body["events"]) == 13
    assert kept(tmp_path) == [{"events": [event]}]
    assert list(outbox.history.events(Query(id=7))) == [event]
    assert (status.health("webhook"), status.webhook_refused) == ("ok", None)
    with pytest.raises(InputError, match="refusing no event"):
        poster.set_aside(7, None)


def test_a_mended_receiver_gets_the_event_after_all(outbox, receiver, start, status):
    receiver.refused = {"2"}
    outbox.record(reads(1, 2, 3))
    start(413)
    await_complaint(status, "to event 2")
    wait_for(lambda: len(receiver.posts) > 8, "more tries than the setting would wait for")
    receiver.refused = set()
    await_the_end(outbox)
    assert (field(receiver.events, "seq"), status.webhook_refused) == ([1, 2, 3], None)


def test_the_setting_goes_past_each_refused_event(outbox, receiver, start, status, tmp_path):
    receiver.refused = {"1", "5", "6", "30"}
    outbox.record(reads(*range(1, 31)))
    start(422)
    await_the_end(outbox)
    assert field(receiver.events, "seq") == [2, 3, 4, *range(7, 30)]
    assert [body["events"][0]["seq"] for body in kept(tmp_path)] == [1, 5, 6, 30]
    assert status.snapshot()["webhook_set_aside"] == 4


def test_a_receiver_that_refuses_everything_does_not_empty_the_backlog(
    outbox, receiver, start, status
):
    receiver.refused = set(map(str, range(25)))
    outbox.record(reads(*range(25)))
    start(422)
    await_complaint(status, "no more are set aside")
    assert status.webhook_backlog == 25 - MAX_SET_ASIDE_IN_A_ROW


def test_a_summary_that_is_too_large_is_named_and_leaves_the_batches_whole(
    outbox, receiver, start, status, tmp_path
):
    receiver.refused, receiver.code = {"truck"}, 413
    outbox.record(reads(1, 2, 3))
    outbox.record_summary(summary("truck"))
    outbox.record(reads(*range(4, 54)))
    poster = start()
    await_complaint(status, "answers 413 to the summary of 'truck'")
    poster.set_aside(None, "truck")
    await_the_end(outbox)
    assert field(receiver.events, "seq") == list(range(1, 54))
    assert len(receiver.posts[-1].body["events"]) == 50
    assert kept(tmp_path) == [{"events": [], "shipments": outbox.history.summaries()}]


def test_what_cannot_be_kept_is_not_set_aside(outbox, receiver, start, status, tmp_path):
    receiver.refused = {"1"}
    outbox.record(reads(1))
    with full_disk():
        start(422)
        await_complaint(status, "cannot set event 1 aside")
        assert status.webhook_backlog == 1
    await_the_end(outbox)
    assert len(kept(tmp_path)) == 1


def test_the_file_of_refused_events_stops_growing(tmp_path, monkeypatch):
    monkeypatch.setattr(set_aside, "_MAX_BYTES", 3)
    for number in range(5):
        set_aside.keep(tmp_path, b"%d" % number)
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == ["2\n3\n", "4\n"]
