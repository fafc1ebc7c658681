"""Plays one script to a door: its daemon, its instrument, its broker and a subscriber."""

import json
import multiprocessing
import select
import time
import uuid
from collections import deque
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from benchmarks.rig.listener import Listener
from benchmarks.rig.mosquitto import Mosquitto
from benchmarks.rig.waiting import wait_for
from benchmarks.working_day import daemon_process
from benchmarks.working_day.counting import Outcome
from benchmarks.working_day.daemon_process import (
    EventsRecorded,
    Exchange,
    Look,
    Plugging,
    Surroundings,
)
from benchmarks.working_day.dock import ScriptedDock, working_ahead
from benchmarks.working_day.script import Act, Cue, Script
from benchmarks.working_day.sites import SimulatedSite
from edge.config.writing import as_toml

_NAME = "door-7"
_LOOK_S = 1.0  # the longest that the daemon's process goes without asking for its surroundings
_HUNG_S, _ASK_AGAIN_S = 120.0, 0.5  # in real time
_NEVER_EXPIRES = "2999-01-01T00:00:00Z"


class ShiftError(Exception):
    """The shift could not be played to its end."""


class Shift:
    def __init__(
        self, site: SimulatedSite, dock: ScriptedDock, script: Script, folder: Path
    ) -> None:
        self._site, self._dock, self._script, self._folder = site, dock, script, folder
        self._cues = deque(script.cues)
        self._outcome = Outcome()
        self._now_s = script.start_s
        self._must_stop = False
        self._broker = Mosquitto(folder)
        # A new process is forked from one that has the imports done, and no threads.
        self._processes = multiprocessing.get_context("forkserver")
        self._processes.set_forkserver_preload([daemon_process.__name__])

    def play(self) -> Outcome:
        self._write_config()
        self._dock.follow(self._script)
        with working_ahead(), self._broker, closing(Listener(self._broker.port)) as self._listener:
            while self._cues:
                self._serve_a_daemon()
                self._wait_for_the_next_start()
            self._await_the_last_events()
        self._outcome.events = self._listener.events
        closed = (one for one in self._listener.payloads("/shipment") if one["state"] == "closed")
        self._outcome.summaries = {one["shipment"]: one for one in closed}
        return self._outcome

    def _write_config(self) -> None:
        door = self._dock.stock.door.settings
        eyes = door.model_dump(include={"outer_pin", "inner_pin", "blocked_level"})
        sections: dict[str, Any] = {
            "reader": {"name": _NAME, "state_dir": "."},
            "instrument": {"driver": self._site.driver, "port": str(self._folder / "port")},
            "tag": self._site.tag,
            "trigger": {"mode": "beam", **eyes},
            "mqtt": {"host": "127.0.0.1", "port": self._broker.port},
            "commands": {"enabled": True},
            "discovery": {"enabled": False},
            "web": {"enabled": False},
        }
        (self._folder / "door.toml").write_text(as_toml(sections))

    def _serve_a_daemon(self) -> None:
        """From its start to its end."""
        pipe, far_end = self._processes.Pipe()
        arguments = self._folder / "door.toml", far_end, self._now_s
        self._daemon = self._processes.Process(target=daemon_process.run_daemon, args=arguments)
        self._must_stop = self._was_killed = False
        self._daemon.start()
        far_end.close()
        try:
            with pipe, suppress(EOFError, ConnectionError):
                while select.select([pipe], [], [], _HUNG_S)[0]:
                    pipe.send(self._answer(pipe.recv()))
                raise ShiftError(f"the daemon hangs at {self._now_s:.2f} s")
            self._daemon.join(_HUNG_S)
        finally:
            self._daemon.kill()
            self._daemon.join()
        if not (self._was_killed or (self._must_stop and self._daemon.exitcode == 0)):
            raise ShiftError(
                f"the daemon ended with {self._daemon.exitcode} at {self._now_s:.2f} s"
            )

    def _wait_for_the_next_start(self) -> None:
        if self._cues:
            start = self._cues.popleft()
            assert start.act is Act.START
            self._now_s = max(self._now_s, start.at_s)

    def _answer(self, request: daemon_process.Request) -> object:
        dock, self._now_s = self._dock, request.now_s
        match request:
            case Plugging():
                return dock.plugging
            case Exchange(now_s, plugging, sent) if plugging == dock.plugging:
                return dock.firmware.exchange(sent, now_s)
            case EventsRecorded(_, one_core_s, event_ids):
                self._outcome.recorded_s |= dict.fromkeys(event_ids, one_core_s)
            case Look(now_s):
                return self._look(now_s)
        return None

    def _look(self, now_s: float) -> Surroundings:
        levels, until_s = self._dock.eyes(now_s)
        while self._cues and not (self._must_stop or self._was_killed):
            if self._cues[0].at_s > now_s:
                until_s = min(until_s, self._cues[0].at_s)
                break
            self._act(self._cues.popleft())
        self._must_stop |= not self._cues
        return Surroundings(levels, self._must_stop, min(until_s, now_s + _LOOK_S))

    def _act(self, cue: Cue) -> None:
        """The simulated clock stands still meanwhile."""
        match cue.act:
            case Act.OPEN_SHIPMENT:
                shipment = self._script.shipments[cue.subject]
                ids, way = list(map(str, shipment.listed)), shipment.direction
                self._command("open_shipment", shipment=cue.subject, ids=ids, direction=way)
            case Act.CLOSE_SHIPMENT:
                self._command("close_shipment", shipment=cue.subject)
            case Act.EXPECT_HEALTHY | Act.EXPECT_UNHEALTHY:
                self._outcome.statuses.append((cue, self._command("status")["status"]))
            case Act.STOP:
                self._must_stop = True
            case Act.KILL:
                self._was_killed = True
                self._daemon.kill()
                self._daemon.join()
            case Act.BROKER_AWAY:
                self._broker.stop()
            case Act.BROKER_BACK:
                self._broker.start()
            case Act.UNPLUG:
                self._dock.unplug()
            case Act.PLUG:
                self._dock.plug()
            case Act.DEAFEN:
                self._dock.faults.arm(cue.subject)
            case Act.MEND:
                self._dock.faults.mend()

    def _command(self, command: str, **fields: object) -> dict[str, Any]:
        """Sent again until it is answered, since the door may not have subscribed yet."""
        request_id = uuid.uuid4().hex
        request = {"id": request_id, "expires": _NEVER_EXPIRES, "command": command, **fields}

        def reply() -> dict[str, Any] | None:
            replies = self._listener.payloads("/replies")
            return next((one for one in replies if one["id"] == request_id), None)

        deadline_s = time.monotonic() + _HUNG_S
        while time.monotonic() < deadline_s:
            self._listener.client.publish(f"echodock/{_NAME}/commands", json.dumps(request))
            with suppress(TimeoutError):
                if not (answer := wait_for(reply, command, _ASK_AGAIN_S))["ok"]:
                    raise ShiftError(f"the door refuses {command}: {answer['error']}")
                return answer
        raise ShiftError(f"the door does not answer {command} at {self._now_s:.2f} s")

    def _await_the_last_events(self) -> None:
        """The broker sends the door's farewell after all else."""
        wait_for(lambda: self._listener.status.get("state") == "offline", "the door's last status")
