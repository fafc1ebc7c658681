"""Drains the outbox to the broker, in order, and keeps the retained status true."""

import json
import queue
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

from edge.mqtt.dialler import Dialler
from edge.mqtt.session import Acknowledged, BrokerError, Lost, News, Received, Session
from edge.outbox.outbox import Outbox
from edge.status import OK, Status

# For a message received, what to publish: (topic, payload, retained).
Responder = Callable[[Received], list[tuple[str, str, bool]]]

_REDIAL_S = (0.25, 0.5, 1.0, 1.5)
_SOUND_SESSION_S = 10.0
_TICK_S = 0.25
_MOST_SILENCE_S = 20.0  # without an acknowledgement; paho can look connected when it is not
_REFUSAL_WAITS_S = (2.0, 4.0, 8.0, 16.0, 30.0)
_STATUS_BUSY_S, _STATUS_QUIET_S = 1.0, 30.0
_LAST_DRAIN_S = 2.0
_REMOVAL_BATCH = 200
_MOST_UNREAD = 1000
_SPARE_IN_FLIGHT = 4  # for status and replies


@dataclass(frozen=True)
class _Refusal:
    message_id: int
    cause: str
    tries: int
    retry_at_s: float


class Publisher:
    def __init__(self, dialler: Dialler, topic: str, outbox: Outbox, status: Status) -> None:
        self.topic = topic
        self.outbox = outbox
        self.status = status
        self.retained: Mapping[str, str] = {}  # sent on every connect, by topic
        self.responders: dict[str, Responder] = {}  # by the topic subscribed to
        self.stopping = threading.Event()
        self.refusal: _Refusal | None = None  # outlasts sessions: some brokers hang up after one
        self._dialler = dialler
        self._news: queue.SimpleQueue[News | None] = queue.SimpleQueue()
        outbox.on_record = self._wake

    def run(self) -> None:
        failures = 0
        while not self.stopping.is_set():
            self._news = queue.SimpleQueue()  # what the last session still says is void
            dialled_s = time.monotonic()
            try:
                session = self._dialler.connect(_teller(self._news), self._will())
                try:
                    _Delivery(self, session, self._news).run()
                finally:
                    session.abandon()
            except BrokerError as error:
                self.status.set_health("broker", str(error))
                self.outbox.waiting(0, 0)  # lets it retry a failed disk meanwhile
                # A broker that lets us in and throws us out again is no success.
                failures = 0 if time.monotonic() > dialled_s + _SOUND_SESSION_S else failures
                self.stopping.wait(_REDIAL_S[min(failures, len(_REDIAL_S) - 1)])
                failures += 1

    def stop(self) -> None:
        self.stopping.set()
        self._wake()

    def _wake(self) -> None:
        if self._news.empty():
            self._news.put(None)

    def _will(self) -> tuple[str, str]:
        known = self.status.snapshot()
        fields = {name: known[name] for name in ("reader", "family", "version")}
        will = {"state": "offline", **fields, "instrument": "unknown"}
        return f"{self.topic}/status", json.dumps(will)


def _teller(news: queue.SimpleQueue[News | None]) -> Callable[[News], None]:
    def tell(item: News) -> None:
        if not isinstance(item, Received) or news.qsize() < _MOST_UNREAD:
            news.put(item)

    return tell


class _Delivery:
    """The work of one session. Only a small window of messages is ever in paho's memory."""

    def __init__(
        self, publisher: Publisher, session: Session, news: queue.SimpleQueue[News | None]
    ) -> None:
        self._publisher = publisher
        self._outbox, self._status = publisher.outbox, publisher.status
        self._session = session
        self._news = news
        self._in_flight: dict[int, tuple[str, int | None]] = {}  # mid: topic, outbox ID
        self._delivered: list[int] = []
        self._sent_up_to_id = 0
        self._heard_s = time.monotonic()
        self._status_sent: tuple[object, object] = (None, None)
        self._status_sent_s = 0.0

    def run(self) -> None:
        publisher = self._publisher
        self._status.mqtt_protocol = self._session.protocol
        self._status.set_health("broker", publisher.refusal.cause if publisher.refusal else OK)
        for topic in publisher.responders:
            self._session.subscribe(topic)
        for topic, payload in publisher.retained.items():
            self._send(topic, payload, retain=True)
        try:
            while not publisher.stopping.is_set():
                self._send_status_if_due()
                self._fill_window()
                self._listen()
            self._say_goodbye()
        finally:
            self._remove_delivered()

    def _say_goodbye(self) -> None:
        deadline_s = time.monotonic() + _LAST_DRAIN_S
        while time.monotonic() < deadline_s and (self._fill_window() or self._in_flight):
            self._listen()
        self._remove_delivered()
        offline = {**self._status.snapshot(), "state": "offline"}
        mid = self._send(f"{self._publisher.topic}/status", json.dumps(offline), retain=True)
        while mid in self._in_flight and time.monotonic() < deadline_s + 1:
            self._listen()
        if mid not in self._in_flight:
            self._session.close()

    def _send(self, topic: str, payload: str, retain: bool, message_id: int | None = None) -> int:
        if not self._in_flight:
            self._heard_s = time.monotonic()
        mid = self._session.publish(topic, payload, retain)
        self._in_flight[mid] = (topic, message_id)
        return mid

    def _fill_window(self) -> bool:
        window = max(1, self._session.most_in_flight - _SPARE_IN_FLIGHT)
        if refusal := self._publisher.refusal:
            # Try that message alone, now and then, until the broker takes it.
            if self._in_flight or time.monotonic() < refusal.retry_at_s:
                return False
            self._remove_delivered()
            window, self._sent_up_to_id = 1, refusal.message_id - 1
        room = window - len(self._in_flight)
        messages = self._outbox.waiting(self._sent_up_to_id, room) if room > 0 else []
        if refusal and [message.id for message in messages] != [refusal.message_id]:
            self._forget_refusal()  # it was lost with a damaged file
        for message in messages:
            topic = f"{self._publisher.topic}/{message.topic}"
            self._send(topic, message.payload, retain=False, message_id=message.id)
            self._sent_up_to_id = message.id
        if not self._in_flight or len(self._delivered) >= _REMOVAL_BATCH:
            self._remove_delivered()
        if not self._in_flight and self._status.backlog:
            self._sent_up_to_id = 0  # the file has come back, with older messages
        return bool(messages)

    def _forget_refusal(self) -> None:
        self._publisher.refusal = None
        self._status.set_health("broker", OK)

    def _remove_delivered(self) -> None:
        if self._delivered:
            self._outbox.acknowledge(self._delivered)
            self._delivered = []

    def _listen(self) -> None:
        with suppress(queue.Empty):
            self._take(self._news.get(timeout=_TICK_S))
            for _ in range(self._news.qsize()):
                self._take(self._news.get_nowait())
        if self._in_flight and time.monotonic() > self._heard_s + _MOST_SILENCE_S:
            raise BrokerError("the broker has stopped acknowledging")

    def _take(self, item: News | None) -> None:
        match item:
            case Lost(cause):
                raise BrokerError(cause)
            case Acknowledged(mid, refusal) if mid in self._in_flight:
                self._settle(*self._in_flight.pop(mid), refusal)
            case Received(topic) if topic in self._publisher.responders:
                if len(self._in_flight) < _MOST_UNREAD:
                    for answer in self._publisher.responders[topic](item):
                        self._send(*answer)

    def _settle(self, topic: str, message_id: int | None, refused_as: str | None) -> None:
        self._heard_s = time.monotonic()
        earlier = self._publisher.refusal
        if refused_as is None:
            if message_id is not None:
                self._delivered.append(message_id)
            if earlier and message_id == earlier.message_id:
                self._forget_refusal()
        elif earlier is None or message_id == earlier.message_id:
            cause = f"the broker refuses {topic}: {refused_as}"
            self._status.set_health("broker", cause)
            if message_id is not None:
                tries = earlier.tries + 1 if earlier else 0
                wait_s = _REFUSAL_WAITS_S[min(tries, len(_REFUSAL_WAITS_S) - 1)]
                self._publisher.refusal = _Refusal(message_id, cause, tries, self._heard_s + wait_s)

    def _send_status_if_due(self) -> None:
        """At once when health changes; less eagerly for counts."""
        status = self._status.snapshot()
        health = [value for value in status.values() if isinstance(value, str | bool)]
        counts = [status["backlog"], *{**status["counts"], "captures": 0}.values()]
        wait_s = _STATUS_QUIET_S if counts == self._status_sent[1] else _STATUS_BUSY_S
        if health != self._status_sent[0] or time.monotonic() > self._status_sent_s + wait_s:
            self._send(f"{self._publisher.topic}/status", json.dumps(status), retain=True)
            self._status_sent, self._status_sent_s = (health, counts), time.monotonic()
