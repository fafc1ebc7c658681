import json
import logging
import ssl
import time
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from functools import partial

import pytest
import trustme

from benchmarks.rig.web_receiver import WebReceiver
from dsp.errors import InputError
from edge.config.sections import EpcisSection, WebhookSection
from edge.feeds.epcis import object_event
from edge.webhook.bodies import epcis_body, events_body
from edge.webhook.endpoint import Endpoint, PostError
from edge.webhook.poster import Poster
from tests.edge.delivery.parts import field, no_read, read, reads, running, summary
from tests.edge.feeds.schemas import epcis_validator
from tests.support import free_port, wait_for

TOKEN = "s3cret-of-the-door"


@pytest.fixture
def outbox(reopen):
    return reopen(for_broker=False, for_webhook=True)


@pytest.fixture
def receiver():
    with WebReceiver() as receiver:
        yield receiver


@pytest.fixture
def token_file(tmp_path):
    (tmp_path / "token").write_text(f"\ufeff{TOKEN} \r\n")
    return tmp_path / "token"


@pytest.fixture
def deliver(outbox, receiver, status, monkeypatch):
    """Returns once the backlog is empty."""
    monkeypatch.setattr("edge.webhook.poster._FIRST_WAIT_S", 0.02)
    with ExitStack() as stack:

        def deliver(make_body=events_body, **values):
            settings = WebhookSection(url=receiver.url, **values)
            poster = Poster(Endpoint(settings), make_body, settings.batch_events, outbox, status)
            stack.enter_context(running(poster))
            wait_for(lambda: status.webhook_backlog == 0, "the backlog")

        yield deliver


def test_batches_go_in_order_and_again_until_a_2xx(outbox, receiver, deliver, status):
    outbox.record(reads(*range(25)))
    receiver.answers += [200, 500, 404, 429, lambda _: 0, 202]
    deliver(batch_events=10)
    assert [post.body["events"][0]["seq"] for post in receiver.posts] == [1, *[11] * 5, 21]
    assert field(receiver.events, "seq") == list(range(1, 26))
    assert receiver.posts[4].at_s - receiver.posts[3].at_s >= 0.06  # the third wait
    assert (status.health("webhook"), list(receiver.posts[0].body)) == ("ok", ["events"])


def test_retry_after_is_honoured(outbox, receiver, deliver):
    outbox.record(reads(1))
    receiver.answers.append((503, {"Retry-After": "1"}))
    deliver()
    assert receiver.posts[1].at_s - receiver.posts[0].at_s >= 1


def test_retry_after_may_be_a_date_or_nonsense(receiver):
    soon = format_datetime(datetime.now(UTC) + timedelta(minutes=30), usegmt=True)
    for text, low_s, high_s in [(soon, 1500, 1800), ("9" * 400, 3600, 3600), ("-1 or so", 0, 0)]:
        receiver.answers.append((429, {"Retry-After": text}))
        with pytest.raises(PostError) as refusal:
            Endpoint(WebhookSection(url=receiver.url)).post(b"{}", {})
        assert low_s <= refusal.value.retry_after_s <= high_s


def test_a_batch_that_is_too_large_is_halved(outbox, receiver, deliver):
    outbox.record(reads(*range(8)))
    receiver.answers += [413, 413]
    deliver()
    assert [len(post.body["events"]) for post in receiver.posts] == [8, 4, 2, 2, 2, 2]


def trickle(request):
    with suppress(OSError):
        for _ in range(2000):
            request.wfile.write(b"x")
            time.sleep(0.05)
    return 0


@pytest.mark.parametrize("answer", [lambda request: len(request.rfile.read(1)), trickle])
def test_a_server_that_never_finishes_its_answer_is_left(receiver, answer):
    receiver.answers.append(answer)
    with pytest.raises(PostError, match=r"no answer in 0\.2 s"):
        Endpoint(WebhookSection(url=receiver.url, timeout_s=0.2)).post(b"{}", {})


def test_the_token_is_sent_to_the_url_alone_and_never_logged(
    outbox, receiver, deliver, token_file, caplog
):
    caplog.set_level(logging.DEBUG)
    outbox.record(reads(1))
    with WebReceiver() as elsewhere:
        receiver.answers += [(code, {"Location": elsewhere.url}) for code in (301, 307)]
        receiver.answers.append(lambda request: request.wfile.write(f"{TOKEN}\r\n".encode()))
        deliver(token_file=token_file)
    assert [post.headers["Authorization"] for post in receiver.posts] == [f"Bearer {TOKEN}"] * 4
    assert elsewhere.posts == []
    assert "a redirect" in caplog.text
    assert TOKEN not in caplog.text


def test_a_renewed_token_is_taken_up_and_a_bad_one_refused(receiver, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    (tmp_path / "webhook-token").write_text("old")
    endpoint = Endpoint(settings := WebhookSection(url=receiver.url))
    (tmp_path / "webhook-token").write_text("new")
    receiver.answers.append(401)
    with pytest.raises(PostError, match="answers 401"):
        endpoint.post(b"{}", {})
    endpoint.post(b"{}", {})
    assert [post.headers["Authorization"] for post in receiver.posts] == [
        "Bearer old",
        "Bearer new",
    ]
    (tmp_path / "webhook-token").write_text("two\nlines")
    with pytest.raises(InputError, match="one line"):
        Endpoint(settings)


def test_tls_is_checked(tmp_path):
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    with WebReceiver(tls) as receiver:
        other_name = receiver.url.replace("127.0.0.1", "localhost")
        for values in ({"url": receiver.url}, {"url": other_name, "ca_file": ca_file}):
            with pytest.raises(PostError, match="certificate verify failed"):
                Endpoint(WebhookSection(**values)).post(b"{}", {})
        Endpoint(WebhookSection(url=receiver.url, ca_file=ca_file)).post(b"{}", {})
    assert len(receiver.posts) == 1


def test_a_fault_names_the_host_and_not_the_path():
    endpoint = Endpoint(WebhookSection(url=f"http://127.0.0.1:{free_port()}/in?key={TOKEN}"))
    with pytest.raises(PostError, match=r"^cannot reach 127.0.0.1:\d+: Connection refused$"):
        endpoint.post(b"{}", {})


def test_a_summary_follows_the_reads_of_its_shipment(outbox, receiver, deliver):
    outbox.record(reads(1, 2, 3))
    outbox.record_summary(summary("first"))
    outbox.record_summary(summary("second"))
    outbox.record(reads(4))
    deliver(batch_events=2)
    assert [
        (field(post.body["events"], "seq"), field(post.body.get("shipments", []), "shipment"))
        for post in receiver.posts
    ] == [([1, 2], []), ([3], ["first"]), ([], ["second"]), ([4], [])]


def test_epcis_documents_hold_the_reads(outbox, receiver, deliver):
    settings = EpcisSection(read_point="https://example.com/loc/7", item_uri="urn:x:{id}")
    outbox.record([read(1), read(2, clock_synced=False), no_read(), no_read()])
    deliver(partial(epcis_body, lambda each: object_event(settings, each, None)), batch_events=2)
    [post] = receiver.posts
    assert field(post.body["epcisBody"]["eventList"], "epcList") == [["urn:x:1"], ["urn:x:2"]]
    assert "urn:echodock" in json.dumps(post.body["@context"])
    assert post.headers["Content-Type"] == "application/ld+json"
    epcis_validator().validate(post.body)
