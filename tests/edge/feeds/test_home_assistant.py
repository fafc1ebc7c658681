import json
import re
from types import SimpleNamespace

import jinja2
import pytest

from edge.config.sections import HomeAssistantSection
from edge.feeds.home_assistant import HomeAssistant
from edge.mqtt.session import Received
from edge.status import Status


def discovery(name="door-7", **keys):
    config = SimpleNamespace(
        reader=SimpleNamespace(name=name),
        tag=SimpleNamespace(name="line"),
        topic=f"echodock/{name}",
        home_assistant=HomeAssistantSection(**keys),
    )
    return HomeAssistant(config)


def states(payload, topic, template="value_template"):
    """What each part that listens to this topic makes of the payload."""
    configs = map(json.loads, discovery().retained.values())
    strict = jinja2.Environment(undefined=jinja2.StrictUndefined)
    return {
        config.get("name", "scanner"): strict.from_string(config[template]).render(
            value_json=payload
        )
        for config in configs
        if config.get("state_topic", config.get("topic")) == f"echodock/door-7/{topic}"
    }


def test_odd_names_give_lawful_and_separate_topics():
    one, other = (discovery(name, prefix="ha").retained for name in ("Tor ü.7", "Tor ö.7"))
    assert not set(one) & set(other)
    for topic in one:
        assert re.fullmatch(r"ha/(tag|sensor|binary_sensor)/Tor___7/[a-zA-Z0-9_-]+/config", topic)
    configs = [json.loads(text) for text in [*one.values(), *other.values()]]
    assert len({config["device"]["identifiers"][0] for config in configs}) == 2
    unique_ids = [config["unique_id"] for config in configs if "state_topic" in config]
    assert len(set(unique_ids)) == len(unique_ids) == 8


def test_a_read_is_a_scan():
    assert states({"id": "0"}, "scans") == {"scanner": "0", "Last ID": "0"}
    assert states({"id": "0"}, "events/read") == {}


@pytest.mark.parametrize("part", ["instrument", "beams", "outbox", "broker"])
def test_the_sensors_follow_the_status(part):
    status = Status("door-7", "line")
    status.set_health("instrument", "ok")
    status.set_health(part, "x" * 300)
    status.backlog = 3
    assert states(status.snapshot(), "status") == {
        "Instrument": "x" * 255 if part == "instrument" else "ok",
        "Backlog": "3",
        "Problem": "OFF" if part == "broker" else "ON",
    }
    assert set(states(status.snapshot(), "status", "availability_template").values()) == {"online"}


def test_the_will_makes_them_unavailable_and_breaks_no_template():
    will = {"state": "offline", "instrument": "unknown"}
    assert set(states(will, "status", "availability_template").values()) == {"offline"}
    assert states(will, "status")["Backlog"] == "None"


def test_only_a_birth_is_answered():
    door = discovery()
    assert door.respond(Received(door.birth_topic, b"offline", False)) == []
    assert len(door.respond(Received(door.birth_topic, b"online", False))) == len(door.retained)
