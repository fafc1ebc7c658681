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
    responder = commands.Commands(config.topic, *parts)

    def ask(name, command, expires="2999-01-01T00:00:00Z", **fields):
        payload = json.dumps({"id": name, "expires": expires, "command": command, **fields})
        [(_, reply, _)] = responder.respond(Received("commands", payload.encode(), False))
        return json.loads(reply)

    return SimpleNamespace(ask=ask, status=status)


def test_reads_past_the_limit_are_told_that_the_door_is_busy(door):
    replies = [door.ask(str(number), "read") for number in range(80)]
    assert [reply["ok"] for reply in replies] == [True] * 64 + [False] * 16
    assert "busy" in replies[-1]["error"]


def test_an_unset_clock_cannot_judge_an_expiry(door, monkeypatch):
    monkeypatch.setattr("edge.clock.EARLIEST_TIME", "2998")
    assert "clock is not set" in door.ask("a", "pause")["error"]
    assert not door.status.paused
    assert door.ask("b", "status")["status"]["clock_synced"] is False
