import json
import logging
import ssl
import time
from base64 import b64encode
from contextlib import ExitStack, closing, suppress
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
from edge.webhook.redirects import redirect_fault
from tests.edge.delivery import field, no_read, read, reads, running, summary
from tests.edge.feeds.schemas import epcis_validator
from tests.edge.webhook.proxy import forward_proxy
from tests.support import free_port, wait_for

TOKEN = "s3cret-of-the-door"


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


def post_to(receiver, **values):
    with closing(Endpoint(WebhookSection(**{"url": receiver.url, **values}))) as endpoint:
        endpoint.post(b"{}", {})
    return receiver.posts[-1].headers


def basic(account):
    return f"Basic {b64encode(account.encode()).decode()}"


def test_the_token_may_be_a_password_or_go_in_a_named_header(receiver, token_file):
    headers = post_to(receiver, token_file=token_file, token_header="X-API-Key")
    assert (headers["X-API-Key"], headers["Authorization"]) == (TOKEN, None)
    token_file.write_text("pä:ss\n")
    headers = post_to(receiver, token_file=token_file, username="Tür")
    assert headers["Authorization"] == basic("Tür:pä:ss")
    for key in ("username", "token_header"):
        with pytest.raises(InputError, match=f"{key} needs a token"):
            post_to(receiver, **{key: "a"})


def test_a_redirect_is_success_only_if_asked_and_if_it_can_be(receiver):
    with WebReceiver() as elsewhere:
        for code, location in [(302, elsewhere.url), (303, "/done?from=login")]:
            receiver.usual_answer = code, {"Location": location}
            post_to(receiver, accept_redirect=True)
            with pytest.raises(PostError, match="accept_redirect"):
                post_to(receiver)
        for code, location, advice in [
            *((code, elsewhere.url, "webhook.url") for code in (301, 307, 308)),
            (302, receiver.url.replace("http", "https"), "use https"),
            (302, "/users/sign_in", "sign-in page"),
            (302, "https://accounts.example.com/ServiceLogin?continue=a", "sign-in page"),
            (302, "http://[", "no address"),
            (303, "", "no Location"),
        ]:
            receiver.usual_answer = code, {"Location": location}
            with pytest.raises(PostError, match=advice):
                post_to(receiver, accept_redirect=True)
    assert elsewhere.posts == []
    receiver.usual_answer = 302, {}
    with pytest.raises(PostError, match="no Location"):
        post_to(receiver, accept_redirect=True)


@pytest.mark.parametrize(
    ("location", "advice"),
    [
        ("/reads/", "webhook.url"),
        ("https://www.wms.example/reads", "webhook.url"),
        ("https://id.example/realms/a/protocol/openid-connect/auth", "sign-in"),
        ("https://portal.example/?rd=https://wms.example/reads", "sign-in"),
        ("https://login.example/reads", "sign-in"),
        ("/Anmelden?ReturnUrl=%2Freads", "sign-in"),
    ],
)
def test_a_redirect_from_in_front_of_the_receiver_is_no_success(location, advice):
    assert advice in redirect_fault("https://wms.example/reads", 302, location)


@pytest.mark.parametrize(
    "location", ["/reads?saved=1", "https://content.example/macros/echo?user_content_key=a&lib=b"]
)
def test_a_redirect_to_the_receivers_own_answer_can_be_success(location):
    assert redirect_fault("https://wms.example/reads", 302, location) is None


def test_a_malformed_answer_puts_no_secret_in_the_log(receiver, caplog):
    answer = f"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n{TOKEN}\r\n\r\n".encode()
    receiver.answers.append(lambda request: request.wfile.write(answer))
    with closing(Endpoint(WebhookSection(url=f"{receiver.url}?key={TOKEN}"))) as endpoint:
        endpoint.post(b"{}", {})
    assert TOKEN not in caplog.text


@pytest.fixture
def certificates(tmp_path):
    """The receiver's context, and the file by which to trust it."""
    authority, tls = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    return tls, ca_file


def test_plain_http_goes_through_the_proxy_that_is_set_and_no_other(receiver, monkeypatch):
    with forward_proxy(receiver, basic("door:p@ss").encode()) as proxy:
        monkeypatch.setenv("http_proxy", f"http://{proxy.address}")
        post_to(receiver)
        assert proxy.heard == b""
        headers = post_to(receiver, proxy=f"door:p%40ss@{proxy.address}")
    assert proxy.heard.startswith(f"POST {receiver.url} ".encode())
    assert f"http://{headers['Host']}/reads" == receiver.url


def test_in_a_tunnel_neither_end_sees_the_others_secret(certificates, token_file, tmp_path):
    tls, ca_file = certificates
    (password_file := tmp_path / "password").write_text("old\n")
    with WebReceiver(tls) as receiver, forward_proxy(receiver, basic("door:new").encode()) as proxy:
        values = {"proxy": f"http://door@{proxy.address}", "proxy_password_file": password_file}
        settings = WebhookSection(
            url=receiver.url, ca_file=ca_file, token_file=token_file, **values
        )
        with closing(Endpoint(settings)) as endpoint:
            password_file.write_text("\ufeffnew \r\n \n")
            with pytest.raises(
                PostError, match=r"through the proxy [\d.:]+\): the proxy answers 407$"
            ):
                endpoint.post(b"{}", {})
            endpoint.post(b"{}", {})
        with pytest.raises(PostError, match="certificate verify failed"):
            post_to(receiver, **values)
    [(path, headers, *_)] = receiver.posts
    assert (path, headers["Authorization"]) == ("/reads", f"Bearer {TOKEN}")
    assert "Proxy-Authorization" not in headers
    assert TOKEN.encode() not in proxy.heard


def test_tls_is_checked(certificates):
    tls, ca_file = certificates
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
    assert post.headers["GS1-Capture-Error-Behaviour"] == "proceed"
    epcis_validator().validate(post.body)


def test_an_identifier_that_a_repository_would_drop_is_logged(outbox, caplog):
    settings = EpcisSection(read_point="urn:x:7", item_uri="urn:epc:id:sscc:061414112345.{id}")
    outbox.record(reads(99_999, 100_000))
    epcis_body(lambda each: object_event(settings, each, None), outbox.webhook_batch(9))
    [message] = caplog.messages
    assert "061414112345.100000" in message
