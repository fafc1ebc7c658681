"""Reads as they happen, for Home Assistant, which takes every message for a new scan.

So this feed has no replays, no backlog and no resends. `events/read` has all of those.
"""

import json
import time
from collections import deque

from edge.clock import stamp_now
from edge.mqtt.feeds import Feed, OutgoingMessage
from edge.mqtt.shortening import short_event
from edge.status import Status

_FRESH_S = 10.0


class ScanFeed(Feed):
    def __init__(self, topic: str, status: Status) -> None:
        super().__init__()
        self._topic, self._status = topic, status
        self._started = stamp_now()
        self._waiting: deque[tuple[float, str]] = deque(maxlen=1000)  # with when each goes stale
        self._stale_at_s = 0.0

    def offer(self, payload: str) -> None:
        """Any event, once it is recorded. For any thread."""
        event, started = json.loads(payload), self._started
        # A read that a crash held up is recorded by the next run.
        is_ours = event["boot_id"] == started.boot_id and event["uptime_s"] >= started.uptime_s
        if event["type"] == "read" and is_ours:
            self._waiting.append((time.monotonic() + _FRESH_S, payload))

    def upcoming(self) -> OutgoingMessage | None:
        while (message := super().upcoming()) and time.monotonic() > self._stale_at_s:
            self.messages.clear()
            self._status.count("stale_scans")
        return message

    def fetch(self) -> None:
        if self._waiting:
            self._stale_at_s, payload = self._waiting.popleft()
            self.messages.append(OutgoingMessage(self._topic, payload))

    def fitted(self, payload: str, room_bytes: int) -> str:
        return short_event(payload, room_bytes)

    def returned(self, messages: list[OutgoingMessage]) -> None:
        """They may have arrived, and must not fire twice."""
