"""The publisher against real brokers that limit it, refuse it or keep it waiting."""

import json
import os
import shutil
import signal
import socket
import ssl
import threading
import time
from contextlib import ExitStack, closing, suppress

import pytest
import trustme

from benchmarks.rig import aedes
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import GuardedMosquitto
from dsp.errors import InputError
from edge.config.sections import BrokerSettings
from edge.events import Envelope
from edge.mqtt.dialler import Dialler
from edge.mqtt.embedded_broker import embedded_broker
from edge.mqtt.publisher import Publisher
from edge.mqtt.session import BrokerError, Session
from edge.outbox.outbox import Outbox
from edge.status import Status
from tests.edge.delivery import ENVELOPE, field, no_read, read, reads, running, summary
from tests.support import free_port, program, wait_for

TOPIC = "echodock/door-7"
RETAINED = {f"homeassistant/sensor/{n}/config": "{}" for n in range(6)}


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    monkeypatch.setattr("edge.mqtt.feeds._FIRST_WAIT_S", 0.2)
    monkeypatch.setattr("edge.mqtt.publisher._REDIAL_S", (0.05,))


@pytest.fixture
def stack(reopen):  # ends before the outbox closes
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def outbox(reopen):
    return reopen()


@pytest.fixture
def start_broker(stack, tmp_path):
    def start(settings="", kind="mosquitto"):
        if kind == "mosquitto":
            program("mosquitto")
        elif not (shutil.which("node") and aedes.MODULES.exists()):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("aedes is not installed")
        made = aedes.Aedes(tmp_path) if kind == "aedes" else GuardedMosquitto(tmp_path, settings)
        broker = stack.enter_context(made)
        return broker, stack.enter_context(closing(Listener(broker.port)))

    return start


@pytest.fixture
def publish(stack, status):
    def publish(outbox, port, rate=None, responders=(), retained=(), topic=TOPIC, **settings):
        settings = BrokerSettings(port=port, username="door", **settings)
        publisher = Publisher(Dialler(settings, "echodock-door-7"), topic, outbox, status, rate)
        publisher.responders.update(responders)
        publisher.retained = dict(retained)
        return stack.enter_context(running(publisher))

    return publish


def deny(broker, *topics):
    is_aedes = isinstance(broker, aedes.Aedes)
    broker.deny(*(topic.rstrip("#") if is_aedes else topic for topic in topics))


def await_health(status, text):
    wait_for(lambda: text in status.health("broker"), repr(text))


def await_seqs(listener, count):
    """In the order of their first arrival."""
    wait_for(lambda: len(set(field(listener.events, "seq"))) >= count, f"{count} events")
    return list(dict.fromkeys(field(listener.events, "seq")))


def connections(broker):
    return (broker.folder / "mosquitto.log").read_text().count("as echodock-door-7")


@pytest.mark.parametrize("kind", ["mosquitto", "aedes"])
@pytest.mark.parametrize(
    "denied", [f"{TOPIC}/epcis", f"{TOPIC}/shipment", f"{TOPIC}/status", "homeassistant/#"]
)
def test_a_refused_feed_is_held_back_alone(start_broker, outbox, publish, status, kind, denied):
    broker, listener = start_broker(kind=kind)
    deny(broker, denied)
    outbox.record_summary(summary("truck"))
    outbox.record(reads(*range(30), epcis=True))
    publish(outbox, broker.port, retained=RETAINED)
    await_health(status, f"the broker refuses {denied.rstrip('#')}")
    outbox.record(reads(30, epcis=True))
    assert await_seqs(listener, 31) == list(range(1, 32))
    assert "same reader.name" not in status.health("broker")
    deny(broker)
    wait_for(lambda: (status.health("broker"), status.backlog) == ("ok", 0), "the rest")
    wait_for(lambda: len({str(each) for each in listener.payloads("/epcis")}) == 31, "EPCIS")
    wait_for(lambda: listener.payloads("/shipment") and listener.payloads("5/config"), "the rest")


@pytest.mark.parametrize("kind", ["mosquitto", "aedes"])
def test_no_event_overtakes_a_refused_one(start_broker, outbox, publish, status, kind):
    broker, listener = start_broker(kind=kind)
    deny(broker, f"{TOPIC}/events/no_read")
    outbox.record([read(1), no_read(), read(3), read(4), no_read(), no_read(), read(7)])
    publish(outbox, broker.port)
    await_health(status, "events/no_read")
    deny(broker)
    assert await_seqs(listener, 7) == [1, 2, 3, 4, 5, 6, 7]


def test_a_refused_subscription_is_reported_and_tried_again(start_broker, outbox, publish, status):
    broker, listener = start_broker(kind="aedes")
    deny(broker, f"{TOPIC}/commands")
    responders = {f"{TOPIC}/commands": lambda _: [(f"{TOPIC}/replies", "{}", False)]}
    publish(outbox, broker.port, responders=responders)
    await_health(status, f"refuses a subscription to {TOPIC}/commands")
    deny(broker)
    wait_for(lambda: status.health("broker") == "ok", "the subscription")
    listener.client.publish(f"{TOPIC}/commands", "{}")
    wait_for(lambda: listener.payloads("/replies"), "the reply")


def test_a_renamed_doors_backlog_goes_under_its_old_name_and_holds_up_nothing(
    start_broker, reopen, publish, status
):
    broker, listener = start_broker()
    deny(broker, f"{TOPIC}/#")
    reopen().record(reads(1, epcis=True))
    renamed = Envelope("door-8", "line")
    outbox = reopen(envelope=renamed)
    outbox.record(reads(2, envelope=renamed))
    publish(outbox, broker.port, topic="echodock/door-8")
    assert await_seqs(listener, 1) == [2]
    deny(broker)
    wait_for(lambda: listener.payloads(f"{TOPIC}/epcis"), "the old backlog")
    assert field(listener.payloads(f"{TOPIC}/events/read"), "id") == ["1"]


@pytest.mark.parametrize("protocol", ["auto", "3.1.1"])
def test_it_does_without_retain(start_broker, outbox, publish, status, protocol):
    broker, listener = start_broker("retain_available false")
    outbox.record(reads(1))
    publish(outbox, broker.port, retained=RETAINED, protocol=protocol)
    wait_for(lambda: listener.status and listener.ids and listener.payloads("5/config"), "all")
    assert (status.health("broker"), status.mqtt_protocol) == ("ok", protocol.replace("auto", "5"))


@pytest.mark.parametrize("most", [1, 5])
def test_every_publish_keeps_to_the_receive_maximum(
    start_broker, outbox, publish, monkeypatch, most
):
    broker, listener = start_broker(f"max_inflight_messages {most}")
    unanswered, send = [], Session.publish

    def counting(session, *arguments):
        unanswered.append(len(session._client._out_messages))
        return send(session, *arguments)

    monkeypatch.setattr(Session, "publish", counting)
    outbox.record(reads(*range(50), epcis=True))
    replies = {f"{TOPIC}/commands": lambda _: [(f"{TOPIC}/replies", "{}", False)] * 20}
    publish(outbox, broker.port, retained=RETAINED, responders=replies)
    await_seqs(listener, 50)
    listener.client.publish(f"{TOPIC}/commands", "{}")
    wait_for(lambda: len(listener.payloads("/replies")) == 20, "the replies")
    assert max(unanswered) <= most  # paho forgets one just after it has told of the answer
    assert connections(broker) == 1


def test_it_keeps_to_the_brokers_packet_size(start_broker, outbox, publish, status):
    broker, listener = start_broker("max_packet_size 512")
    outbox.record_summary(summary("truck", seen=["123456"] * 100))
    outbox.record([read(1), no_read(detail="why " * 200), read(3, name="ü" * 200)])
    publish(outbox, broker.port)
    assert await_seqs(listener, 3) == [1, 2, 3]
    assert listener.events[1]["detail"].startswith("why why")
    wait_for(
        lambda: "shipment: it takes packets of up to 512" in listener.status.get("broker", ""), "it"
    )
    wait_for(lambda: status.backlog == 1, "all but the summary")
    assert (listener.status["state"], connections(broker)) == ("online", 1)


@pytest.mark.parametrize(
    ("limit", "protocol"), [("max_packet_size 600", "3.1.1"), ("message_size_limit 550", "5")]
)
def test_a_limit_that_is_not_declared_is_found(start_broker, outbox, publish, limit, protocol):
    broker, listener = start_broker(limit)
    outbox.record(reads(1, 2))
    publish(outbox, broker.port, protocol=protocol)
    assert await_seqs(listener, 2) == [1, 2]
    wait_for(lambda: listener.status.get("state") == "online", "a short status")


def test_a_broker_without_qos_1_gets_no_event(start_broker, outbox, publish, status):
    broker, _ = start_broker("max_qos 0")
    outbox.record(reads(1))
    publish(outbox, broker.port)
    await_health(status, "QoS")
    assert status.backlog == 1


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_huge_command_takes_no_memory(start_broker, outbox, publish, protocol):
    broker, listener = start_broker()
    sizes = []
    responders = {f"{TOPIC}/commands": lambda command: sizes.append(len(command.payload)) or []}
    publish(outbox, broker.port, responders=responders, protocol=protocol)
    wait_for(lambda: listener.status, "the door")
    listener.client.unsubscribe("#")
    for size in (20_000_000, 2):
        listener.client.publish(f"{TOPIC}/commands", b"x" * size, qos=1)
    wait_for(lambda: 2 in sizes, "the next command")
    assert len(sizes) == (1 if protocol == "5" else 2)
    assert max(sizes) < 1_200_000


def test_a_frozen_broker_is_not_taken_for_an_old_one(start_broker, outbox, stack, status):
    broker, listener = start_broker()
    broker.signal(signal.SIGSTOP)
    stack.callback(broker.signal, signal.SIGCONT)
    dialler = Dialler(BrokerSettings(port=broker.port), "door", answer_s=0.2)
    stack.enter_context(running(Publisher(dialler, TOPIC, outbox, status)))
    await_health(status, "no answer in 0.4 s")
    broker.signal(signal.SIGCONT)
    wait_for(lambda: listener.status.get("state") == "online", "the door")
    assert status.mqtt_protocol == "5"


def serve(stack, answer):
    """A server that calls `answer` with each connection and its number."""
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def accept():
        for number in range(100):
            try:
                client = server.accept()[0]
            except OSError:
                return
            threading.Thread(target=answer, args=[client, number], daemon=True).start()

    threading.Thread(target=accept, daemon=True).start()
    stack.callback(server.shutdown, socket.SHUT_RDWR)
    return server.getsockname()[1]


def accept_mqtt(client, delay_s=0.0):
    with client, suppress(OSError):
        is_5 = b"MQTT\x05" in client.recv(4096)
        time.sleep(delay_s)
        client.sendall(bytes([0x20, 3, 0, 0, 0] if is_5 else [0x20, 2, 0, 0]))
        client.recv(4096)


def test_a_slow_broker_is_given_longer_each_time(stack):
    port = serve(stack, lambda client, _: accept_mqtt(client, delay_s=0.5))
    dialler = Dialler(BrokerSettings(port=port), answer_s=0.1)
    for _ in range(8):
        with suppress(BrokerError), closing(dialler.connect(lambda _: None)) as session:
            break
    assert session.protocol == "5"


@pytest.mark.parametrize("hang_ups", [1, 2])
def test_a_broker_that_hangs_up_while_it_starts_is_not_taken_for_an_old_one(stack, hang_ups):
    port = serve(stack, lambda client, n: client.close() if n < hang_ups else accept_mqtt(client))
    dialler = Dialler(BrokerSettings(port=port), answer_s=30)
    with closing(dialler.connect(lambda _: None, ("will", "{}"))) as session:
        assert (session.protocol, session.can_retain) == ("5", True)


def test_the_fall_back_is_logged_and_works_with_an_account(stack, caplog):
    port = free_port()
    stack.enter_context(embedded_broker(port))
    dialler = Dialler(BrokerSettings(port=port, username="door"), "door-7", answer_s=0.3)
    for _ in range(8):
        with (
            suppress(BrokerError),
            closing(dialler.connect(lambda _: None, ("will", "{}"))) as session,
        ):
            break
    assert session.protocol == "3.1.1"
    assert "3.1.1 is used" in caplog.text


def test_websocket_over_tls_with_alpn(start_broker, outbox, publish, stack, tmp_path):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    server = tmp_path / "server.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
    _, listener = start_broker(
        f"listener {port} 127.0.0.1\nprotocol websockets\nsocket_domain ipv4\n"
        f"cafile {tmp_path}/ca.pem\ncertfile {server}\nkeyfile {server}"
    )
    outbox.record(reads(*range(40)))
    publish(outbox, port, transport="websocket", ca_file=tmp_path / "ca.pem")
    assert await_seqs(listener, 40) == list(range(1, 41))

    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(server)
    tls.set_alpn_protocols(["h2", "x-amzn-mqtt-ca"])
    named = []

    def answer(client, _):
        secured = tls.wrap_socket(client, server_side=True)
        named.append(secured.selected_alpn_protocol())
        accept_mqtt(secured)

    settings = {"port": serve(stack, answer), "ca_file": tmp_path / "ca.pem"}
    Dialler(BrokerSettings(**settings, alpn="x-amzn-mqtt-ca"), answer_s=30).connect(print).close()
    assert named == ["x-amzn-mqtt-ca"]


def test_the_rate_limit_covers_every_feed(start_broker, outbox, publish):
    broker, listener = start_broker()
    outbox.record(reads(*range(25), epcis=True))
    started_s = time.monotonic()
    publish(outbox, broker.port, rate=100)
    wait_for(lambda: len(listener.heard) > 50, "the backlog")
    assert listener.heard[50].at_s - started_s >= 0.5


def test_two_doors_of_one_name_say_so(start_broker, outbox, publish, status, stack, tmp_path):
    broker, _ = start_broker()
    (tmp_path / "twin").mkdir()
    twins_status = Status("door-7", "line")
    twins = stack.enter_context(closing(Outbox(tmp_path / "twin", 9, ENVELOPE, twins_status)))
    dialler = Dialler(BrokerSettings(port=broker.port), "echodock-door-7")
    stack.enter_context(running(Publisher(dialler, TOPIC, twins, twins_status)))
    publish(outbox, broker.port)
    await_health(status, "same reader.name")


def test_a_replay_is_the_same_and_in_order(start_broker, outbox, publish, status):
    broker, listener = start_broker()
    outbox.record([*reads(*range(60)), no_read()])

    def replay(command):
        reply = publisher.replays.request(**json.loads(command.payload))
        return [(f"{TOPIC}/replies", json.dumps(reply), False)]

    publisher = publish(outbox, broker.port, responders={f"{TOPIC}/commands": replay})
    wait_for(lambda: len(listener.events) == 61, "the backlog")
    first = listener.heard[:]
    for request in (
        {"after": 10},
        {"after": 0, "until": 2},
        {"after": 4, "limit": 1},
        {"after": 61},
    ):
        listener.client.publish(f"{TOPIC}/commands", json.dumps(request))
    wait_for(lambda: len(listener.events) == 115 and len(listener.payloads("/replies")) == 4, "all")
    originals = [heard[:2] for heard in first if "/events/" in heard.topic]
    again = [heard[:2] for heard in listener.heard if "/events/" in heard.topic][61:]
    assert again == [*originals[10:], *originals[:2], originals[4]]
    assert field(listener.payloads("/replies"), "count") == [51, 2, 1, 0]


def test_too_many_replays_are_refused(outbox, status):
    outbox.record(reads(1))
    replays = Publisher(Dialler(BrokerSettings()), TOPIC, outbox, status).replays
    for _ in range(64):
        replays.request(0)
    with pytest.raises(InputError, match="busy"):
        replays.request(0)
