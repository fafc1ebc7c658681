"""`watch` and the example subscriber, at brokers that want something of them."""

import sys

import trustme

from benchmarks.rig.mosquitto import Mosquitto
from edge.mqtt.sequence import Sequences
from tests.edge.in_process import echodock, refused
from tests.end_to_end.delivery.test_site import add_accounts
from tests.end_to_end.following import following
from tests.support import ROOT, free_port, program

EXAMPLE = [sys.executable, ROOT / "examples/subscriber.py", "127.0.0.1"]


def test_watch_sends_a_client_id(tmp_path):
    program("mosquitto")
    settings = "allow_anonymous true\nallow_zero_length_clientid false\nclientid_prefixes echodock"
    with Mosquitto(tmp_path, settings) as broker:
        watch = ["watch", "--port", broker.port, "--seconds", 0]
        assert echodock(*watch).status == 0
        assert "refuses the connection" in refused(*watch, "--client-id", "another")


def test_a_restores_jump_is_no_loss(caplog):
    gaps = []
    sequences = Sequences(lambda *gap: gaps.append(gap))
    for seq in (50, 1_000_003, 1_500_004):
        assert sequences.is_new("a", str(seq), seq, "")
    assert caplog.messages == [
        "'a': numbers jump from 50 to 1000003, as after a restore",
        "'a': events 1000004 to 1500003 were missed",
    ]
    assert gaps[0] == ("a", 50, 1_000_002)  # the new card's first events may be among them


def test_the_example_connects_or_says_why_not(tmp_path):
    add_accounts(tmp_path, "wms")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    server = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    server.write_to_path(pem := tmp_path / "server.pem")
    settings = f"password_file {tmp_path}/passwords\ncafile {ca}\ncertfile {pem}\nkeyfile {pem}"
    account = ["--username", "wms", "--password-file", tmp_path / "wms.password"]
    with Mosquitto(tmp_path, settings) as broker:
        for arguments, words in [
            ([free_port()], "Connection refused"),
            ([broker.port], "it may want --tls"),
            ([broker.port, "--tls"], "certificate verify failed"),
            ([broker.port, "--ca-file", tmp_path / "absent"], "cannot use"),
            ([broker.port, "--ca-file", ca], "Not authorized"),
            ([broker.port, "--ca-file", ca, *account], "subscribed"),
        ]:
            with following([*EXAMPLE, *arguments], tmp_path) as example:
                example.await_error(words)
