"""The item list, EPCIS, Home Assistant and the example subscriber, at a running door."""

import json
import sys
import uuid

from tests.edge.feeds.schemas import epcis_validator
from tests.end_to_end.following import following
from tests.end_to_end.two_eyes import TWO_EYES, pass_through
from tests.support import ROOT, refusal, run_echodock

GRAI = "urn:epc:id:grai:4012345.55555.987"
EPCIS = {
    "enabled": True,
    "read_point": "urn:epc:id:sgln:0614141.07346.1234",
    "item_uri": "https://dock.example.com/obj/{id}",
    "biz_step_in": "receiving",
}


def test_a_door_whose_item_list_is_in_doubt_reads_and_says_so(make_door, listener, tmp_path):
    (items := tmp_path / "items.csv").write_text("id,name,LPN\n1,Roll cage,482113\n")
    door = make_door(items={"file": str(items)})
    door.start_reading()
    door.pass_tag(1)
    door.await_events(1)
    [read] = listener.payloads("/events/read")
    assert (read["id"], read["name"]) == ("1", None)
    door.await_status(items=lambda text: "items.id_column" in text)
    done = run_echodock("doctor", "--config", door.config_path, "--only", "configuration")
    assert (done.returncode, "'id' and 'LPN'" in done.stdout) == (1, True)


def test_names_and_epcis_follow_the_list_and_outlast_a_crash(make_door, broker, listener, tmp_path):
    items = tmp_path / "items.csv"
    door = make_door({"hurry": False}, trigger=TWO_EYES, items={"file": str(items)}, epcis=EPCIS)
    items.write_text("id,name\n1E+6,Roll cage\n")
    assert "items.csv: line 2" in refusal("run", "--config", door.config_path)
    items.write_text(f"id,name,uri\n1,Roll cage,{GRAI}\n")
    door.start_reading()
    stock = door.scene.stock

    pass_through(door, stock.tag(2), "in")
    items.write_text("id,name\n1,Crate\n1,Pallet\n")
    door.await_status(items=lambda text: "ID 1 is already on line 2" in text)
    pass_through(door, stock.tag(1), "in")
    pass_through(door, stock.props()["empty"], "in")
    items.write_text("id,name\n2,Pallet\n")
    door.await_status(items="ok", backlog=0, counts=lambda counts: counts["no_reads"] == 1)

    broker.stop()
    pass_through(door, stock.tag(2), "out")
    door.kill()
    broker.start()
    door.start()
    door.wait(lambda: len(listener.payloads("/epcis")) >= 3, "the stored EPCIS event")

    reads = listener.payloads("/events/read")
    assert [(read["id"], read["known"], read["name"]) for read in reads] == [
        ("2", False, None),
        ("1", True, "Roll cage"),
        ("2", True, "Pallet"),
    ]
    events = listener.payloads("/door-7/epcis")
    assert [(*event["epcList"], event["bizStep"]) for event in events] == [
        ("https://dock.example.com/obj/2", "receiving"),
        (GRAI, "receiving"),
        ("https://dock.example.com/obj/2", "departing"),
    ]
    assert [event["eventID"] for event in events] == [f"urn:uuid:{r['event_id']}" for r in reads]
    for event in events:  # last, since it skips where the schema is absent
        epcis_validator().validate(event)


def test_home_assistant_and_the_example_subscriber_hear_a_door(make_door, broker, listener):
    door = make_door({"hurry": False}, home_assistant={"enabled": True}, commands={"enabled": True})

    def await_descriptions(rounds):
        def sent():  # not the retained copies, which the listener gets when it reconnects
            return [one for one in listener.heard if "/config" in one.topic and not one.retained]

        door.wait(lambda: len(sent()) >= 5 * rounds, "descriptions")

    door.start_reading()
    await_descriptions(1)
    listener.client.publish("homeassistant/status", "online", qos=1)
    await_descriptions(2)
    broker.stop()
    broker.start()
    await_descriptions(3)

    example = [sys.executable, ROOT / "examples/subscriber.py", "127.0.0.1", broker.port]
    with following(example, door.state_dir) as subscriber:
        subscriber.await_error("subscribed")
        read = door.pass_tag(482113)
        later = {**read, "seq": 4, "event_id": str(uuid.uuid4()), "id": "5"}
        [scanner, *_] = listener.payloads("/config")
        replay = {"id": "1", "expires": "2999-01-01T00:00:00Z", "command": "replay", "after": 0}
        listener.client.publish("echodock/door-7/commands", json.dumps(replay), qos=1)
        door.await_status(counts=lambda counts: counts["replayed"] == 1)
        assert listener.payloads("/events/read") == [read, read]
        assert listener.payloads(scanner["topic"]) == [read]
        restored = {**later, "seq": 1_000_009, "event_id": str(uuid.uuid4())}
        for event in (later, restored):
            listener.client.publish("echodock/door-7/events/read", json.dumps(event), qos=1)
        assert subscriber.await_lines(5) == [
            "door-7: read 482113",
            "door-7: missed 2 to 3",
            "door-7: read 5",
            "door-7: restored, skipping 5 to 1000008",
            "door-7: read 5",
        ]
