"""Follows the events and status of many doors, each event once."""

import json
import logging
import queue
import time
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from paho.mqtt.client import topic_matches_sub

from edge.config.sections import BrokerSettings
from edge.mqtt.session import BrokerError, Dialler, Lost, News, Received

log = logging.getLogger("echodock")

_REMEMBERED = 100_000
_REDIAL_S = 1.0


class Subscriber:
    """BrokerError if the broker cannot be reached at first; later it keeps trying."""

    def __init__(self, settings: BrokerSettings, readers: Sequence[str] = ()) -> None:
        self._dialler = Dialler(settings)
        self._filters = [
            f"{settings.topic_root}/{reader}/{leaf}"
            for reader in readers or ["+"]
            for leaf in ("events/#", "status")
        ]
        self._news: queue.SimpleQueue[News] = queue.SimpleQueue()
        self._seen: OrderedDict[str, None] = OrderedDict()
        self._last_seq: dict[str, int] = {}
        self._connect()

    def messages(self, until_s: float) -> Iterator[dict[str, Any]]:
        """Events, which have a `type`, and statuses, which have a `state`."""
        while (left_s := until_s - time.monotonic()) > 0:
            with suppress(queue.Empty):
                news = self._news.get(timeout=min(left_s, 60))
                if isinstance(news, Lost):
                    self._reconnect(news)
                elif isinstance(news, Received) and (payload := self._fresh(news)):
                    yield payload

    def close(self) -> None:
        self._session.close()

    def _connect(self) -> None:
        self._session = self._dialler.connect(self._news.put)
        for topic in self._filters:
            self._session.subscribe(topic)

    def _reconnect(self, lost: Lost) -> None:
        if lost.cause:
            log.warning("%s; trying again", lost.cause)
        self._session.abandon()
        time.sleep(_REDIAL_S)
        try:
            self._connect()
        except BrokerError:
            self._news.put(Lost(""))

    def _fresh(self, message: Received) -> dict[str, Any] | None:
        # The embedded broker also hands out what other clients subscribed to.
        if not message.payload or not any(
            topic_matches_sub(f, message.topic) for f in self._filters
        ):
            return None
        try:
            payload = dict(json.loads(message.payload))
            if message.topic.endswith("/status"):
                return {
                    "reader": message.topic.split("/")[-2],
                    **payload,
                    "state": payload["state"],
                }
            event_id, seq = str(payload["event_id"]), int(payload["seq"])
            reader, _ = str(payload["reader"]), payload["type"]
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            log.warning("%r carries something that is not ours", message.topic)
            return None
        if event_id in self._seen:
            return None
        self._seen[event_id] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        last_seq = self._last_seq.get(reader, seq)
        if seq > last_seq + 1:
            log.warning("%r: events %d to %d were missed", reader, last_seq + 1, seq - 1)
        self._last_seq[reader] = seq
        return payload
