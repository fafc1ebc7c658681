"""Commands, obeyed by the real parts but with no broker."""

import json
from types import SimpleNamespace

import pytest

from edge.config.loading import load_config
from edge.config.writing import as_toml
from edge.door.acquisition import Acquisition
from edge.door.lights import Lights
from edge.mqtt import commands
from edge.mqtt.session import Received
from edge.shipments.desk import Shipments
from edge.status import Status


@pytest.fixture
def door(tmp_path):
    sections = {
        "reader": {"name": "door-7", "state_dir": "."},
        "instrument": {"driver": "litevna", "port": "unused"},
        "tag": {"family": "line"},
    }
    (tmp_path / "door.toml").write_text(as_toml(sections))
    config, status = load_config(tmp_path / "door.toml"), Status("door-7", "line")
    parts = Acquisition(config, status), Lights(config.lights, status), status
    summaries = []
    shipments = Shipments(tmp_path, "door-7", summaries.append, status)
    responder = commands.Commands(config.topic, *parts, shipments=shipments)

    def ask(name, command, expires="2999-01-01T00:00:00Z", **fields):
        payload = json.dumps({"id": name, "expires": expires, "command": command, **fields})
        [(_, reply, _)] = responder.respond(Received("commands", payload.encode(), False))
        return json.loads(reply)

    return SimpleNamespace(ask=ask, status=status, summaries=summaries)


def test_reads_past_the_limit_are_told_that_the_door_is_busy(door):
    replies = [door.ask(str(number), "read") for number in range(80)]
    assert [reply["ok"] for reply in replies] == [True] * 64 + [False] * 16
    assert "busy" in replies[-1]["error"]


def test_an_unset_clock_cannot_judge_an_expiry(door, monkeypatch):
    monkeypatch.setattr("edge.clock.EARLIEST_TIME", "2998")
    assert "clock is not set" in door.ask("a", "pause")["error"]
    assert not door.status.paused
    assert door.ask("b", "status")["status"]["clock_synced"] is False


def test_the_largest_shipment_opens_once_and_closes(door):
    ids = [str(10**19 + number) for number in range(10_000)]
    opened = {"id": "a", "ok": True, "seen": 0, "missing": 10_000, "unexpected": 0}
    assert door.ask("a", "open_shipment", shipment="T-1", ids=ids) == opened
    assert door.ask("b", "close_shipment", shipment="T-1")["ok"]
    assert door.ask("a", "open_shipment", shipment="T-1", ids=ids) == opened  # delivered again
    assert [(one["state"], one["missing"]) for one in door.summaries] == [
        ("open", ids),
        ("closed", ids),
    ]


def test_even_the_briefest_pause_leaves_a_shipment_incomplete(door):
    door.ask("a", "open_shipment", shipment="T-1", ids=[])
    door.ask("b", "pause")
    door.ask("c", "resume")
    reply = door.ask("d", "close_shipment", shipment="T-1")
    assert (reply["interruptions"], reply["complete"]) == (1, False)


def test_ids_may_be_numbers_padded_or_repeated(door):
    assert door.ask("a", "open_shipment", shipment="T-1", ids=[7, "007", "8"])["ok"]
    assert door.summaries[0]["missing"] == ["7", "8"]


@pytest.mark.parametrize(
    ("command", "fields", "cause"),
    [
        ("open_shipment", {"shipment": "T"}, "ids: must be given"),
        ("open_shipment", {"ids": []}, "shipment: must be given"),
        ("open_shipment", {"shipment": "a\nb", "ids": []}, "printable"),
        ("open_shipment", {"shipment": "T", "ids": list(range(10_001))}, "at most 10,000"),
        ("open_shipment", {"shipment": "T", "ids": ["1"] * 200_000}, "bytes"),
        *[
            ("open_shipment", {"shipment": "T", "ids": [wrong]}, "is no ID")
            for wrong in (1.0, True, -1, None, "0x1F", [1])
        ],
        ("close_shipment", {"shipment": "T"}, "not open"),
        ("status", {"shipment": "open_shipment", "ids": [1] * 5000}, "4096 bytes"),
    ],
)
def test_a_bad_shipment_is_refused_with_its_cause(door, command, fields, cause):
    assert cause in door.ask("a", command, **fields)["error"]
    assert door.summaries == []
