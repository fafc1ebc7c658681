"""The real daemon under kill -9, on a read-only card, across releases, and on a new card."""

import json
import shutil
import subprocess
import sys
import threading

import pytest

from benchmarks.rig import door as rig
from benchmarks.rig.web_receiver import WebReceiver
from edge.status_socket import socket_status
from tests.edge.delivery import field
from tests.edge.in_process import echodock, records
from tests.end_to_end.following import following
from tests.support import ROOT, assert_valid_event, program

FIRST_RELEASE = "64891e7"


@pytest.fixture
def receiver():
    with WebReceiver() as receiver:
        yield receiver
    for event in receiver.events:
        assert_valid_event(event)


def read(door, *ids):
    """Returns once they are on disk, whoever is listening."""
    for tag_id in ids:
        door.scene.place_tag(tag_id)
        door.wait(lambda line=f"read {tag_id}\n": line in door.log, "the read")
    door.scene.place_prop("empty")


def await_own_status(door, **wanted):
    door.wait(lambda: wanted.items() <= socket_status(door.state_dir).items(), str(wanted))


def history(door):
    return records("history", "--config", door.config_path)


def once_each(events):
    return list({json.dumps(event): event for event in events}.values())


def test_a_door_with_a_webhook_alone_loses_nothing_to_kill_9(make_door, receiver):
    door = make_door(webhook={"url": receiver.url})
    del door.sections["mqtt"]
    posted = threading.Event()
    receiver.answers.append(lambda request: posted.set() or len(request.rfile.read(1)))
    receiver.usual_answer = 503
    door.start()
    read(door, 1, 2, 3)
    door.wait(posted.is_set, "a post that is never answered")
    door.kill()
    door.start()
    read(door, 4)
    door.wait(lambda: "answers 503" in door.log, "the complaint")
    [finding] = echodock(
        "doctor", "--config", door.config_path, "--only", "webhook", "--json"
    ).records
    assert "answers 503" in finding["detail"]
    receiver.usual_answer = 200
    await_own_status(door, webhook="ok", webhook_backlog=0, backlog=0)
    assert "broker" not in socket_status(door.state_dir)
    assert field(receiver.events, "id") == ["1", "2", "3", "4"]
    assert receiver.posts[0].body["events"][0] == receiver.events[0]
    assert history(door) == receiver.events


def test_webhook_and_broker_never_wait_for_each_other(make_door, broker, listener, receiver):
    door = make_door(webhook={"url": receiver.url})
    receiver.usual_answer = 500
    door.start_reading()
    door.pass_tag(1)
    door.await_status(backlog=0, webhook_backlog=1, webhook=lambda text: "500" in text)
    broker.stop()
    receiver.usual_answer = 200
    read(door, 2)
    await_own_status(door, backlog=1, webhook_backlog=0)
    broker.start()
    assert once_each(door.await_events(2)) == receiver.events


def test_a_refused_event_is_set_aside_by_command(make_door, listener, receiver):
    door = make_door(webhook={"url": receiver.url}, commands={"enabled": True})
    receiver.usual_answer = 422
    door.start_reading()
    event = door.pass_tag(1)
    door.await_status(webhook_refused={"seq": 1, "event_id": event["event_id"]})
    command = {"id": "1", "expires": "2999-01-01T00:00:00Z", "command": "set_aside", "seq": 1}
    listener.client.publish("echodock/door-7/commands", json.dumps(command), qos=1)
    door.await_status(webhook="ok", webhook_backlog=0, webhook_refused=None)
    assert (listener.payloads("/replies"), history(door)) == ([{"id": "1", "ok": True}], [event])
    findings = echodock("doctor", "--config", door.config_path, "--only", "webhook", "--json")
    assert "webhook-set-aside.jsonl" in findings.records[-1]["detail"]


def test_a_door_comes_back_on_a_new_card(make_door, broker, listener, tmp_path):
    old = make_door()
    old.start_reading()
    old.pass_tag(1)
    old.await_status(backlog=0, history_events=1)
    broker.stop()
    read(old, 2)
    records("backup", "--config", old.config_path, "-o", tmp_path / "backup")
    broker.start()
    read(old, 3)
    old.await_events(3)
    old.kill()
    shutil.rmtree(old.state_dir)
    old.config_path.unlink()

    command = [*rig.ECHODOCK, "restore", tmp_path / "backup"]
    with subprocess.Popen(command) as restoring:
        old.wait(lambda: old.state_dir.exists(), "the restore to begin")
        restoring.kill()
    records("restore", tmp_path / "backup", "--force")
    old.start()
    read(old, 4)
    old.wait(lambda: 4 in listener.ids, "the new card's first event")
    events = once_each(listener.events)
    assert field(events, "id") == ["1", "2", "3", "4"]
    assert len(set(field(events, "seq"))) == 4
    assert field(history(old), "id") == ["1", "2", "4"]


def test_the_first_release_and_this_one_can_take_turns(make_door, broker, listener, tmp_path):
    (release := tmp_path / "release").mkdir()
    source = subprocess.run(
        [program("git"), "archive", FIRST_RELEASE], cwd=ROOT, capture_output=True
    )
    if source.returncode:
        pytest.skip("this copy of the source has no history")
    subprocess.run(["tar", "-x", "-C", release], input=source.stdout, check=True)
    door = make_door(epcis={"enabled": True, "read_point": "urn:x:7", "item_uri": "urn:x:{id}"})
    ours = door.environment
    theirs = {**ours, "PYTHONSAFEPATH": "1", "PYTHONPATH": f"{release}:{ours['PYTHONPATH']}"}
    broker.stop()
    for tag_id, door.environment in enumerate([theirs, ours, theirs], 1):
        door.kill()
        door.start()
        read(door, tag_id)
    broker.start()
    door.await_status(backlog=0, state="online")
    assert "history_events" not in listener.status  # it is indeed the first release
    broker.stop()
    read(door, 4)
    door.kill()
    door.environment = ours
    broker.start()
    door.start()
    door.await_status(backlog=0, history_events=3, damaged_outbox=None)
    assert field(once_each(door.await_events(4)), "seq") == [1, 2, 3, 4]
    door.wait(lambda: len(once_each(listener.payloads("/epcis"))) == 4, "EPCIS")
    assert field(history(door), "seq") == [1, 2, 4]  # 3 came and went under the first release


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_read_only_card_is_drained_and_its_numbers_flagged(
    make_door, broker, listener, monkeypatch, end
):
    if subprocess.run([program("unshare"), "-rm", "true"]).returncode:
        pytest.skip("mount namespaces are not allowed here")
    door = make_door()
    broker.stop()
    door.start()
    read(door, 1, 2)
    getattr(door, end)()
    read_only = ["unshare", "-rm", "sh", "-c", 'mount -o bind,ro "$0" "$0" && exec "$@"']
    monkeypatch.setattr(rig, "ECHODOCK", [*read_only, door.state_dir, *rig.ECHODOCK])
    broker.start()
    door.start()
    read(door, 3)
    events = door.await_events(3)
    assert [(event["seq"], event.get("seq_provisional")) for event in events] == [
        (1, None),
        (2, None),
        (3, True),
    ]
    door.await_status(backlog=0, outbox=lambda text: "cannot be written" in text)


def test_watch_and_the_example_fill_a_gap(make_door, broker, listener, tmp_path):
    door = make_door(commands={"enabled": True})
    door.start_reading()
    events = [door.pass_tag(tag_id) for tag_id in (1, 2, 3, 4)]
    commands = {
        "online": [*rig.ECHODOCK, "watch", "--port", broker.port, "--json"],
        "subscribed": [sys.executable, ROOT / "examples/subscriber.py", "127.0.0.1", broker.port],
    }
    lines = []
    for ready, command in commands.items():
        with following(command, tmp_path) as follower:
            follower.await_error(ready)
            for event in (events[0], events[3]):
                listener.client.publish("echodock/door-7/events/read", json.dumps(event), qos=1)
            lines.append(follower.await_lines(4 + len(lines)))
    assert [json.loads(line) for line in lines[0]] == [events[n] for n in (0, 3, 1, 2)]
    words = ["read 1", "missed 2 to 3", "read 4", "read 2", "read 3"]
    assert lines[1] == [f"door-7: {each}" for each in words]
