import logging
import time

import pytest

from dsp.errors import InputError
from edge.web.access import required_token
from edge.web.guesses import Guesses
from edge.web.page_files import SERVED
from tests.edge.web.clients import fetch

TOKEN = "k3-Vq_8+zT/w="
GUARDED = [*SERVED, "/status", "/live", "/metrics", "/no-reads.zip"]
GUARDED += ["/events", "/events.csv", "/shipment", "/shipments"]


@pytest.fixture
def port(serve, tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN} \r\n")
    return serve(token_file="token").port


def test_everything_but_healthz_needs_the_token(port):
    assert fetch(port, "/healthz").status == 503  # no instrument yet
    for path in [*GUARDED, "/no-reads/1", "/healthz/../status"]:
        refused = fetch(port, path)
        assert (refused.status, refused.headers["WWW-Authenticate"]) == (401, "Bearer")
        assert b"Tor" not in refused.body
    for path in GUARDED:
        assert fetch(port, path, Authorization=f"bearer {TOKEN}", Host="door.lan").status == 200


@pytest.mark.parametrize("header", ["Bearer", f"Bearer {TOKEN[:-1]}", f"Bearer {TOKEN}ü", TOKEN])
def test_a_wrong_token_is_refused(port, header):
    assert fetch(port, "/status", Authorization=header).status == 401


@pytest.mark.parametrize(
    "guess",
    [
        {"Authorization": "Bearer x"},
        {"Cookie": "echodock-1=2"},
        {"method": "POST", "body": "token=x"},
    ],
)
def test_wrong_guesses_are_slowed_and_logged(port, caplog, guess):
    began_s = time.monotonic()
    assert [fetch(port, "/", **guess).status for _ in range(4)] == [401] * 4
    assert fetch(port, "/", Authorization=f"Bearer {TOKEN}").status == 200
    assert time.monotonic() - began_s >= 1
    assert "wrong token from 127.0.0.1" in caplog.text


def test_guessing_in_parallel_is_no_faster_and_holds_up_no_other_address():
    guesses, looked_at = Guesses(), 0
    for tick in range(6000):  # a hundred a second, for a minute
        if guesses.take_turn("192.0.2.1", tick / 100) is not None:
            guesses.note_wrong("192.0.2.1", tick / 100)
            looked_at += 1
    assert 120 <= looked_at <= 135
    assert guesses.take_turn("192.0.2.2", 60) == guesses.take_turn("192.0.2.1", 100) == 0


def test_signing_in_gives_a_cookie_and_logs_nothing(port, caplog):
    caplog.set_level(logging.DEBUG)
    wrong = fetch(port, "/", "POST", b"token=\xff")
    assert (wrong.status, wrong.headers["Set-Cookie"]) == (401, None)
    right = fetch(port, "/", "POST", "token=k3-Vq_8%2BzT%2Fw%3D")
    cookie, *attributes = right.headers["Set-Cookie"].split("; ")
    assert (right.status, "HttpOnly" in attributes) == (303, True)
    assert fetch(port, "/status", Cookie=f"other=1; {cookie}").status == 200
    assert fetch(port, "/status", Cookie=cookie[:-1]).status == 401
    assert TOKEN[:5] not in caplog.text + cookie


@pytest.mark.parametrize("listen", ["0.0.0.0:8380", "[::]:8380", "192.0.2.1:80"])
def test_off_loopback_a_token_must_come_from_somewhere(make_config, listen, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    with pytest.raises(InputError, match="needs a token"):
        required_token(make_config(listen=listen).web)
    (tmp_path / "web-token").write_text(f"{TOKEN}\n")
    assert required_token(make_config(listen=listen).web) == TOKEN
    assert required_token(make_config().web) is None


@pytest.mark.parametrize("text", ["", " \n", "secret\nwords", "secret-ü"])
def test_a_bad_token_file_is_refused_and_not_quoted(make_config, tmp_path, text):
    (tmp_path / "token").write_text(text)
    with pytest.raises(InputError, match="token alone") as refusal:
        required_token(make_config(token_file="token").web)
    assert "secret" not in str(refusal.value).removeprefix(str(tmp_path))


def test_without_a_token_only_loopback_names_are_answered(serve):
    port = serve().port
    for host in ["localhost:9", "LOCALHOST", "127.0.0.1:8380", "[::1]:8380"]:
        assert fetch(port, "/status", Host=host).status == 200
    for host in ["rebound.example", "127.0.0.1.example:80", "localhost.example", "[", ":"]:
        assert fetch(port, "/status", Host=host).status == 403
