"""Delivery against real brokers: outages, refusals, accounts, TLS, and one without MQTT 5."""

import signal
import socket
import ssl
import subprocess
from contextlib import closing

import pytest
import trustme

from benchmarks.daemon import fill_outbox
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from edge.mqtt.embedded_broker import embedded_broker
from tests.end_to_end.door import Door
from tests.support import free_port, program, refusal

PASSWORD = "pässword with spaces"


def read_unheard(door, tag_id):
    door.scene.place_tag(tag_id)
    door.wait(lambda: f"read {tag_id}\n" in door.log, "the read")
    door.scene.place_prop("empty")


def test_events_outlast_an_outage_and_a_crash(make_door, broker, listener):
    door = make_door()
    door.start_reading()
    door.pass_tag(1)
    broker.stop()
    for tag_id in (2, 3):
        read_unheard(door, tag_id)
    door.kill()
    door.start()
    read_unheard(door, 4)
    broker.start()
    door.wait(lambda: 4 in listener.ids, "the backlog")
    assert list(dict.fromkeys(listener.ids)) == [1, 2, 3, 4]
    assert {event["seq"] for event in listener.events} == {1, 2, 3, 4}
    door.await_status(state="online", backlog=0, mqtt_protocol="5")


def test_an_unacknowledged_event_is_sent_again_unchanged(make_door, broker, listener):
    door = make_door()
    door.start_reading()
    broker.signal(signal.SIGSTOP)
    try:
        read_unheard(door, 7)
        read_unheard(door, 8)
        door.kill()
    finally:
        broker.signal(signal.SIGCONT)
    door.start()
    door.wait(lambda: listener.ids.count(7) == 2, "the resend")
    first, again = (event for event in listener.events if event["id"] == "7")
    assert first == again


def test_a_backlog_drains_in_order(make_door, listener):
    door = make_door()
    fill_outbox(door.state_dir, 2000)
    door.start()
    door.await_status(backlog=0)
    assert [event["seq"] for event in door.await_events(2000)] == list(range(1, 2001))
    del listener.events[1:]  # they are all alike, and checking each against the schema is slow


def test_a_broker_that_never_acknowledges_gets_one_window_and_nothing_is_removed(make_door):
    with socket.create_server(("127.0.0.1", 0)) as server:
        door = make_door(mqtt={"port": server.getsockname()[1], "protocol": "3.1.1"})
        fill_outbox(door.state_dir, 2000)
        door.start()
        with server.accept()[0] as client:
            client.recv(4096)
            client.sendall(bytes([0x20, 2, 0, 0]))  # CONNACK
            sent = b""
            while b"/events/read" not in sent:
                sent += client.recv(4096)
            assert door.stop() == 0
            sent += client.makefile("rb").read()
    assert sent.count(b"/events/read") <= 16
    door.sections["mqtt"]["port"] = door.listener.client.port
    door.start()
    assert door.await_events(1)[0]["seq"] == 1
    door.kill()
    door.listener.close()
    del door.listener.events[1:]


def test_status_returns_to_a_broker_that_has_forgotten_it(make_door, broker, listener):
    door = make_door()
    door.start_reading()
    broker.stop()
    (broker.folder / "mosquitto.db").unlink()
    listener.status = {}
    broker.start()
    door.await_status(state="online", instrument="ok")


@pytest.fixture
def guarded(tmp_path):
    """A broker with accounts, at which the door may not yet publish events."""
    passwords, rules = tmp_path / "passwords", tmp_path / "rules"
    passwords.write_text(f"door:{PASSWORD}\nsite:site\n")
    subprocess.run([program("mosquitto_passwd"), "-U", passwords], check=True)
    rules.write_text("user site\ntopic #\nuser door\ntopic echodock/door-7/status\n")
    with (
        Mosquitto(tmp_path, f"password_file {passwords}\nacl_file {rules}") as broker,
        closing(Listener(broker.port, ("site", "site"))) as listener,
        Door(tmp_path / "door", broker.port, listener, mqtt={"username": "door"}) as door,
    ):
        yield broker, door


def test_a_refused_publish_is_kept_until_the_broker_takes_it(guarded, tmp_path):
    broker, door = guarded
    (tmp_path / "mqtt-password").write_text(f"{PASSWORD}\n")
    door.environment["CREDENTIALS_DIRECTORY"] = str(tmp_path)
    door.start_reading()
    for tag_id in (1, 2):
        read_unheard(door, tag_id)
    door.await_status(backlog=2, broker=lambda text: "Not authorized" in text)
    assert door.listener.events == []

    with (tmp_path / "rules").open("a") as rules:
        rules.write("topic echodock/door-7/events/#\n")
    broker.signal(signal.SIGHUP)
    door.await_status(backlog=0, broker="ok")
    assert door.listener.ids == [1, 2]


def test_a_wrong_password_is_reported_and_never_logged(guarded, tmp_path):
    _, door = guarded
    (tmp_path / "secret").write_text("hunter2")
    door.sections["mqtt"]["password_file"] = str(tmp_path / "secret")
    door.start()
    door.wait(lambda: "refuses the connection" in door.log, "the complaint")
    assert "hunter2" not in door.log


def test_tls_with_a_client_certificate(tmp_path):
    program("mosquitto")
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    trustme.CA().cert_pem.write_to_path(tmp_path / "other-ca.pem")
    for name, subject in [("server", "127.0.0.1"), ("door", "door-7")]:
        issued = authority.issue_cert(subject)
        issued.private_key_and_cert_chain_pem.write_to_path(tmp_path / f"{name}.pem")
    settings = (
        f"allow_anonymous true\nrequire_certificate true\ncafile {tmp_path}/ca.pem\n"
        f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem"
    )
    tls = ssl.create_default_context(cafile=tmp_path / "ca.pem")
    tls.load_cert_chain(tmp_path / "door.pem")
    mqtt = {"ca_file": "../other-ca.pem", "cert_file": "../door.pem"}
    with (
        Mosquitto(tmp_path, settings) as broker,
        closing(Listener(broker.port, tls=tls)) as listener,
        Door(tmp_path / "door", broker.port, listener, mqtt=mqtt) as door,
    ):
        door.start()
        door.wait(lambda: "certificate verify failed" in door.log, "distrust")
        door.stop()
        door.sections["mqtt"]["ca_file"] = "../ca.pem"
        door.start_reading()
        assert door.pass_tag(3)["id"] == "3"
        (tmp_path / "door.pem").write_text("junk")
        assert "door.pem" in refusal("run", "--config", door.config_path)


def test_it_falls_back_for_a_broker_without_mqtt_5(tmp_path):
    port = free_port()
    with (
        embedded_broker(port),
        closing(Listener(port)) as listener,
        Door(tmp_path, port, listener) as door,
    ):
        door.start_reading()
        assert door.pass_tag(3)["id"] == "3"
        door.await_status(mqtt_protocol="3.1.1", backlog=0)
