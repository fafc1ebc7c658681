"""How the door is, as plain data that MQTT, the lights and the status page all share."""

import logging
import threading
import time
from collections import Counter
from importlib.metadata import version
from typing import Any, Literal, get_args

from dsp.verdict import Reason
from edge.clock import clock_is_synced

log = logging.getLogger("echodock")

OK = "ok"
VERSION = version("echodock")
Part = Literal["instrument", "broker", "outbox", "beams", "lights", "items", "web", "discovery"]
Count = Literal["reads", "no_reads", "backed_out", "dropped", "captures", "corrupt_captures"]


class Status:
    """Any thread may use it. Each part in use is "ok", or says what is wrong."""

    def __init__(self, reader: str, family: str) -> None:
        self._lock = threading.Lock()
        self._started_s = time.monotonic()
        self._fixed = {"reader": reader, "family": family, "version": VERSION}
        self._health: dict[Part, str] = {"instrument": "starting", "broker": "connecting"}
        self._counts: Counter[str] = Counter()
        self._refusals: Counter[Reason] = Counter()
        self.backlog = 0
        self.paused = False
        self.instrument_model = ""
        self.mqtt_protocol = ""
        self.damaged_outbox: str | None = None

    def set_health(self, part: Part, health: str) -> None:
        """Logs each change, and so never the same fault twice running."""
        with self._lock:
            changed = self._health.get(part, OK) != health
            self._health[part] = health
        if changed:
            log.log(logging.INFO if health == OK else logging.WARNING, "%s: %s", part, health)

    def health(self, part: Part) -> str:
        return self._health.get(part, OK)

    @property
    def may_lose_reads(self) -> bool:
        """A missing broker is not among these: events wait on disk."""
        parts: tuple[Part, ...] = ("instrument", "beams", "outbox")
        return any(self.health(part) != OK for part in parts)

    def count(self, name: Count, more: int = 1) -> None:
        with self._lock:
            self._counts[name] += more

    def count_refusal(self, reason: Reason) -> None:
        with self._lock:
            self._refusals[reason] += 1

    def snapshot(self) -> dict[str, Any]:
        with self._lock:
            return {
                "state": "online",
                **self._fixed,
                **{str(part): health for part, health in self._health.items()},
                "instrument_model": self.instrument_model,
                "mqtt_protocol": self.mqtt_protocol,
                "damaged_outbox": self.damaged_outbox,
                "paused": self.paused,
                "clock_synced": clock_is_synced(),
                "backlog": self.backlog,
                "counts": {name: self._counts[name] for name in get_args(Count)},
                "refused_captures": {reason.value: self._refusals[reason] for reason in Reason},
                "running_s": int(time.monotonic() - self._started_s),
            }
