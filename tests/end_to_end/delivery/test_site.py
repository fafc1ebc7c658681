"""Many doors: `watch`, `discover`, and the mosquitto settings of docs/subscribing/site.md."""

import json
import re
import subprocess
import threading
import time
from contextlib import ExitStack, closing

import pytest
from paho.mqtt.client import Client, MQTTv5
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.rig.door import ECHODOCK
from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from benchmarks.site import run_site
from edge.clock import stamp_now
from edge.config.loading import load_config
from edge.discovery.advertiser import Advertiser
from edge.events import Envelope
from edge.status import Status
from tests.end_to_end.door import Door
from tests.end_to_end.following import following
from tests.support import ROOT, free_port, program, refusal, run_echodock, wait_for

MANUAL = (ROOT / "docs/subscribing/site.md").read_text()


def snippet(start):
    return re.search(rf"```\w+\n({re.escape(start)}.*?)\n```", MANUAL, re.DOTALL)[1]


def event(reader, seq, **fields):
    fields = {"id": str(seq), "quality": 0.5, "seq": seq, **fields}
    return Envelope(reader, "line").payload("read", stamp_now(), **fields)


class Peer:
    """Speaks MQTT 5, in which the broker says when it refuses a publish."""

    def __init__(self, port, account=None):
        self.heard, self._answers = [], {}
        self._client = client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTv5)
        client.on_message = lambda _client, _data, message: self.heard.append(message)
        client.on_publish = client.on_subscribe = self._keep_answer
        client.username_pw_set(account, account)
        client.reconnect_delay_set(1, 1)
        client.connect("127.0.0.1", port)
        client.loop_start()

    def subscribe(self, topic):
        self._answer(self._client.subscribe(topic, qos=1)[1])

    def publish(self, topic, payload, retain=False):
        """Whether the broker took it."""
        text = payload if isinstance(payload, str) else json.dumps(payload)
        return not self._answer(self._client.publish(topic, text, 1, retain).mid).is_failure

    def send(self, *events):
        for one in events:
            assert self.publish(f"echodock/{one['reader']}/events/{one['type']}", one)

    def close(self):
        self._client.disconnect()
        self._client.loop_stop()

    def _keep_answer(self, _client, _data, mid, code, _properties):
        self._answers[mid] = code

    def _answer(self, mid):
        wait_for(lambda: mid in self._answers, "the broker's answer")
        return self._answers.pop(mid)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def make_peer(stack):
    return lambda *arguments: stack.enter_context(closing(Peer(*arguments)))


def test_watch_keeps_doors_apart(broker, make_peer, tmp_path):
    peer = make_peer(broker.port)
    peer.publish("echodock/a/status", {"state": "online", "instrument": "unplugged"}, retain=True)
    peer.publish("echodock/b/status", {"state": "offline"}, retain=True)
    command = [*ECHODOCK, "watch", "--port", broker.port, "--count", 10]
    with following(command, tmp_path) as watch:
        watch.await_error("b is offline")
        late, first = event("a", 9), event("a", 10, name="Cage\x1b[2J", direction="in")
        peer.send(first, event("b", 500), late, first, event("a", 11), event("b", 504))
        for junk in ["", "[1]", "{", '{"seq": 1}', json.dumps(event("a", 12, quality=1e999))]:
            peer.publish("echodock/a/events/read", junk)
        peer.send(event("a", 13, known=False), event("b", 1), event("b", 2))
        peer.publish("echodock/b/events/read", event("a", 3))  # b may not speak for a
        watch.await_lines(9)
        broker.stop()
        broker.start()
        watch.await_error("connected again")
        last, peer = event("a", 14), make_peer(broker.port)
        wait_for(lambda: peer.send(last) or watch.process.poll() is not None, "the tenth event")

    assert watch.process.returncode == 0
    shown = " ".join("".join(line.split()[1:3]) for line in watch.lines)
    assert shown == "a#10 b#500 a#9 a#11 b#504 a#13 b#1 b#2 b#3 a#14"
    assert watch.lines[0].endswith("ID 10  Cage?[2J  quality 0.5  in")
    assert "(unknown tag)" in watch.lines[5]
    assert re.findall(r"WARNING: ('[ab]'[^:]*:[^:\n]*)", watch.errors) == [
        "'b': events 501 to 503 were missed",
        "'a': event 12 was missed",
        "'b': numbers went back from 504 to 1",
    ]
    assert watch.errors.count("not ours") == 4
    assert watch.errors.count("a is online; instrument: unplugged\n") == 1


def test_watch_names_a_broker_that_is_not_there():
    assert "cannot reach 127.0.0.1" in refusal(
        "watch", "--host", "127.0.0.1", "--port", free_port()
    )


def test_discover_lists_doors_in_order_and_notices_twins(make_door, stack):
    hall = f"hall{time.time_ns()}"
    keys = {"trigger": {"mode": "beam", "outer_pin": 17}, "discovery": {"enabled": True}}
    doors = [
        make_door(**keys, reader={"name": f"{hall}-{number}"}, web={"enabled": False})
        for number in (10, 2, 10)
    ]
    doors[0].start()
    for door in doors[1:]:  # these need only be advertised
        advertiser = Advertiser(load_config(door.config_path), 8380, Status("", ""))
        (thread := threading.Thread(target=advertiser.run)).start()
        stack.callback(thread.join)
        stack.callback(advertiser.stop)
    assert "web" not in doors[0].await_status(discovery="ok")

    def all_found():
        done = run_echodock("discover", "--interface", "127.0.0.1")
        lines = [line for line in done.stdout.splitlines() if line.startswith(hall)]
        return len(lines) == 3 and (lines, done.stderr)

    lines, errors = wait_for(all_found, "three doors")
    assert [line.split()[0] for line in lines] == [f"{hall}-2", f"{hall}-10", f"{hall}-10"]
    assert lines[0].endswith("  http://127.0.0.1:8380/")
    assert sum(line.endswith("  127.0.0.1 (no status page)") for line in lines) == 1
    assert lines[0].index(" line ") == lines[1].index(" line ")
    assert f"2 doors use echodock/{hall}-10" in errors


def test_doors_on_one_broker_lose_nothing_and_are_discovered(tmp_path):
    program("mosquitto")
    tally = run_site(tmp_path, door_count=2, rounds=1)
    assert tally == {"doors": 2, "discovered": 2, "tags_passed": 2, "events": 2, "wrong_ids": 0}


def add_accounts(folder, *names):
    """Each has its name for a password."""
    (folder / "passwords").touch(0o600)
    for name in names:
        command = [program("mosquitto_passwd"), "-b", folder / "passwords", name, name]
        subprocess.run(command, check=True)
        (folder / f"{name}.password").write_text(name)


def test_the_access_rules_let_a_door_work_and_confine_it(stack, make_peer, tmp_path):
    add_accounts(tmp_path, "door-7", "door-8", "wms", "supervisor")
    (tmp_path / "acl").write_text(snippet("# /etc/mosquitto/acl"))
    settings = snippet("# /etc/mosquitto/conf.d/site.conf").replace("/etc/mosquitto", str(tmp_path))
    settings = re.sub(r"(?m)^listener .*", "", settings)  # ours is on loopback
    port = stack.enter_context(Mosquitto(tmp_path, settings)).port
    wms = stack.enter_context(closing(Listener(port, ("wms", "wms"))))
    neighbour, supervisor = make_peer(port, "door-8"), make_peer(port, "supervisor")
    neighbour.subscribe("echodock/#")
    sections = {
        "mqtt": {"username": "door-7", "password_file": "../door-7.password", "protocol": "5"},
        "commands": {"enabled": True},
        "home_assistant": {"enabled": True},
        "epcis": {"enabled": True, "read_point": "urn:x:7", "item_uri": "urn:x:{id}"},
    }
    door = stack.enter_context(Door(tmp_path / "door", port, wms, {"hurry": False}, **sections))
    door.start_reading()
    door.pass_tag(7)

    pause = {"id": "1", "expires": "2999-01-01T00:00:00Z", "command": "pause"}
    for topic in ["echodock/door-7/events/read", "echodock/door-7/status"]:
        assert not neighbour.publish(topic, {})
    assert not neighbour.publish("homeassistant/tag/door-7/x/config", {})
    assert not neighbour.publish("echodock/door-7/commands", pause)
    assert not make_peer(port, "wms").publish("echodock/door-7/commands", pause)
    assert supervisor.publish("echodock/door-7/commands", pause)
    door.wait(lambda: wms.payloads("/replies") and wms.payloads("/epcis"), "a reply and EPCIS")
    door.wait(lambda: wms.payloads("/scans"), "the scan")
    assert "refuses" not in door.log
    assert supervisor.publish("echodock/door-8/commands", pause)
    wait_for(lambda: neighbour.heard, "its own command")
    assert [message.topic for message in neighbour.heard] == ["echodock/door-8/commands"]


def test_the_bridge_carries_a_site_over_an_outage(stack, make_peer, tmp_path):
    program("mosquitto")
    for name in ("central", "site"):
        (tmp_path / name).mkdir()
    central = stack.enter_context(Mosquitto(tmp_path / "central"))
    centre = stack.enter_context(closing(Listener(central.port)))
    bridge, addresses = re.subn(
        r"(?m)^address .*",
        f"address 127.0.0.1:{central.port}",
        snippet("# /etc/mosquitto/conf.d/bridge.conf"),
    )
    assert addresses == 1
    site = stack.enter_context(Mosquitto(tmp_path / "site", f"allow_anonymous true\n{bridge}"))
    door = make_peer(site.port)
    for name in ("b", "a"):
        door.publish(f"echodock/{name}/status", {"state": "online"}, retain=True)
    wait_for(lambda: centre.payloads("site-a/echodock/a/status"), "the bridge")

    command = [*ECHODOCK, "watch", "--port", central.port, "--topic-root", "site-a/echodock"]
    with following([*command, "--reader", "a", "--json"], tmp_path) as watch:
        watch.await_error("a is online")
        door.send(event("b", 1), first := event("a", 1))
        assert list(map(json.loads, watch.await_lines(1))) == [first]
    assert "b is" not in watch.errors

    central.stop()
    door.send(*(event("a", seq) for seq in range(2, 51)))
    door.publish("echodock/a/epcis", {})
    door.publish("echodock/a/shipment", {})
    central.start()
    wait_for(lambda: centre.payloads("site-a/echodock/a/shipment"), "the queue")
    assert centre.payloads("site-a/echodock/a/epcis")
    assert set(centre.ids) == set(range(1, 51))


def test_workers_share_the_events(broker, make_peer):
    workers = [make_peer(broker.port) for _ in range(2)]
    for worker in workers:
        worker.subscribe(snippet("$share"))
    make_peer(broker.port).send(*(event("ab"[seq % 2], seq) for seq in range(20)))
    wait_for(lambda: sum(len(worker.heard) for worker in workers) >= 20, "every event")
    shares = [[json.loads(one.payload)["seq"] for one in worker.heard] for worker in workers]
    assert all(shares)
    assert sorted(shares[0] + shares[1]) == list(range(20))
