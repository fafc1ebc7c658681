import socket
import time
from contextlib import ExitStack, suppress
from http import HTTPStatus

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.web import server
from edge.web.messages import MAX_BODY_BYTES, RequestParser, Response, text_response
from tests.edge.web.clients import all_received, connect, fetch
from tests.support import wait_for

GET = b"GET / HTTP/1.1\r\n\r\n"
CHUNKED = b"POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"


def post_head(body_bytes):
    return b"POST / HTTP/1.1\r\nContent-Length: %d\r\n\r\n" % body_bytes


def test_a_taken_port_is_reported_and_tried_again(serve):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        port = holder.getsockname()[1]
        page = serve(listen=f"127.0.0.1:{port}")
        assert f"cannot listen on 127.0.0.1:{port}: Address" in page.status.health("web")
    wait_for(lambda: page.status.health("web") == "ok", "the port")
    assert fetch(port, "/status").status == 200


def test_at_the_cap_the_oldest_client_makes_room(serve, monkeypatch):
    monkeypatch.setattr(server, "_ASK_S", 600)
    port = serve().port
    with ExitStack() as stack:
        idle = [stack.enter_context(connect(port, b"GE")) for _ in range(server.MAX_CONNECTIONS)]
        assert fetch(port, "/status").status == 200
        assert all_received(idle[0]) == b""
        idle[-1].sendall(GET[2:])
        assert all_received(idle[-1]).startswith(b"HTTP/1.1 200")


def test_a_trickling_request_runs_out_of_time(serve, monkeypatch):
    monkeypatch.setattr(server, "_ASK_S", 0.2)

    def is_cut_off():
        with suppress(ConnectionError):
            client.sendall(b"a")
            return False
        return True

    with connect(serve().port, b"GET /") as client:
        wait_for(is_cut_off, "the server to hang up")


def test_untaken_responses_do_not_pile_up(serve):
    large = Response(bytes(3 * server.MAX_UNSENT_BYTES), "text/plain")
    port = serve(lambda _: large).port
    first = connect(port, GET)
    first.recv(1)
    assert len(fetch(port, "/").body) == len(large.body)
    assert len(all_received(first)) < len(large.body)


def test_a_response_that_is_not_taken_runs_out_of_time(serve, monkeypatch):
    monkeypatch.setattr(server, "_TAKE_S", 0)
    large = Response(bytes(3 * server.MAX_UNSENT_BYTES), "text/plain")
    assert len(all_received(connect(serve(lambda _: large).port, GET))) < len(large.body)


def test_it_rests_longer_than_it_works(serve):
    began_s = []

    def work(_request):
        began_s.append(time.monotonic())
        until_s = time.thread_time() + 0.05
        while time.thread_time() < until_s:
            pass
        return text_response(HTTPStatus.OK, "")

    port = serve(work).port
    fetch(port, "/")
    fetch(port, "/")
    assert began_s[1] - began_s[0] >= 5 * 0.05


def test_a_failing_route_costs_one_response(serve):
    port = serve(lambda request: text_response(HTTPStatus(int(request.path[1:])), "")).port
    assert [fetch(port, path).status for path in ("/oops", "/200")] == [500, 200]


@pytest.mark.parametrize(
    "request_bytes",
    [
        b"\x16\x03\x01 a TLS hello\r\n\r\n",
        b"GET / HTTP/1.1\r\nCookie: " + b"a" * 17_000 + b"\r\n\r\n",
        b"POST / HTTP/1.1\r\nContent-Length: 99999999999\r\n\r\n",
        b"POST / HTTP/1.1\r\nContent-Length: -1\r\n\r\n",
        b"POST / HTTP/1.1\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab",
        CHUNKED + b"1001\r\n" + b"a" * 0x1001,
        CHUNKED + b"nonsense\r\n",
    ],
    ids=[
        "not-http",
        "long-head",
        "long-body",
        "negative-length",
        "two-lengths",
        "long-chunk",
        "bad-chunk",
    ],
)
def test_a_bad_request_is_told_so(serve, request_bytes):
    assert all_received(connect(serve().port, request_bytes)).startswith(b"HTTP/1.1 400")


def test_a_body_may_be_as_long_as_the_limit_and_no_longer(serve):
    port = serve(lambda request: Response(request.body, "text/plain")).port
    body = b"a" * MAX_BODY_BYTES
    assert fetch(port, "/", "POST", body).body == body
    assert all_received(connect(port, post_head(len(body) + 1))).startswith(b"HTTP/1.1 400")


def test_a_body_may_come_in_chunks_or_after_a_go_ahead(serve):
    port = serve(lambda request: Response(request.body, "text/plain")).port
    assert all_received(connect(port, CHUNKED + b"1\r\na\r\n2\r\nbc\r\n0\r\n\r\n")).endswith(b"abc")
    client = connect(port, b"POST / HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: 2\r\n\r\n")
    assert client.recv(100).startswith(b"HTTP/1.1 100")
    client.sendall(b"de")
    assert all_received(client).endswith(b"de")


def test_head_has_no_body(serve):
    answer = all_received(connect(serve().port, b"HEAD /status HTTP/1.0\r\n\r\n"))
    assert answer.startswith(b"HTTP/1.1 200")
    assert answer.endswith(b"\r\n\r\n")


@given(st.sampled_from([b"", b"Content-Length:", b"Content-Type:", b"Host:"]), st.binary())
def test_any_headers_are_parsed_or_refused(name, rest):
    request = RequestParser(b"GET /a?b HTTP/1.1\r\n" + name + rest + b"\r\n\r\n").request
    assert request is None or (request.path == "/a" and request.body_bytes >= 0)


def test_the_retired_parse_head_still_works():
    from edge.web.messages import parse_head

    assert parse_head(GET).path == "/"
    assert parse_head(post_head(MAX_BODY_BYTES + 1)) is None
