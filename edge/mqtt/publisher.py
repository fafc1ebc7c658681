"""Keeps a session with the broker, drains the feeds to it, and keeps the retained status true."""

import json
import queue
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from edge.mqtt.dialler import Dialler
from edge.mqtt.feeds import Feed, OutboxFeed, OutgoingMessage, ReplyFeed, StandingFeed, StatusFeed
from edge.mqtt.replay import Replays
from edge.mqtt.session import Acknowledged, BrokerError, Lost, News, Received, Session
from edge.mqtt.window import Window
from edge.outbox.outbox import Outbox
from edge.status import OK, Status

# For a message received, what to publish: (topic, payload, retained).
Responder = Callable[[Received], list[tuple[str, str, bool]]]

_REDIAL_S = (0.25, 0.5, 1.0, 1.5)
_SOUND_SESSION_S = 10.0
_TICK_S = 0.25
_STATUS_BUSY_S, _STATUS_QUIET_S = 1.0, 30.0
_LAST_DRAIN_S = 2.0
_MAX_UNREAD, _MAX_UNREAD_BYTES = 1000, 4_000_000
_EVICTIONS_TO_SUSPECT = 3
_EVICTED = (
    "the broker keeps throwing this door off: "
    "does another door have the same reader.name, or mqtt.client_id?"
)


class _Inbox:
    """What one session says. A flood of commands is dropped before it fills the memory."""

    def __init__(self) -> None:
        self._news: queue.SimpleQueue[News | None] = queue.SimpleQueue()
        self._bytes_in = self._bytes_out = 0  # each is written by one thread alone

    def tell(self, item: News) -> None:
        if isinstance(item, Received):
            unread_bytes = self._bytes_in - self._bytes_out
            if self._news.qsize() >= _MAX_UNREAD or unread_bytes > _MAX_UNREAD_BYTES:
                return
            self._bytes_in += len(item.payload)
        self._news.put(item)

    def wake(self) -> None:
        if self._news.empty():
            self._news.put(None)

    def take(self, timeout_s: float) -> list[News | None]:
        items = []
        with suppress(queue.Empty):
            items.append(self._news.get(timeout=timeout_s))
            items += [self._news.get_nowait() for _ in range(self._news.qsize())]
        self._bytes_out += sum(len(item.payload) for item in items if isinstance(item, Received))
        return items


class Publisher:
    def __init__(
        self,
        dialler: Dialler,
        topic: str,
        outbox: Outbox,
        status: Status,
        max_messages_per_s: float | None = None,
    ) -> None:
        self.topic = topic
        self.outbox = outbox
        self.status = status
        self.retained: Mapping[str, str] = {}  # sent on every connect, by topic
        self.responders: dict[str, Responder] = {}  # by the topic subscribed to
        self.more_feeds: list[Feed] = []
        self.stopping = threading.Event()
        self._topic_root = topic.rpartition("/")[0]
        self.replays = Replays(outbox, self._topic_root, status)
        self._dialler = dialler
        self._max_messages_per_s = max_messages_per_s
        self._inbox = _Inbox()
        self._status_feed, self._replies = StatusFeed(), ReplyFeed()
        self._standing: list[StandingFeed] = []
        self._outbox_feeds: dict[str, OutboxFeed] = {}
        self._evictions = 0  # short sessions running that the broker ended for no cause we know
        self._status_sent: tuple[object, object] = (None, None)
        self._status_sent_s = 0.0
        outbox.on_record = lambda: self._inbox.wake()

    def run(self) -> None:
        retained = [
            OutgoingMessage(topic, payload, True) for topic, payload in self.retained.items()
        ]
        self._standing = [StandingFeed([OutgoingMessage(topic, None)]) for topic in self.responders]
        self._standing.append(StandingFeed(retained))
        failures = 0
        while not self.stopping.is_set():
            self._inbox = _Inbox()  # what the last session still says is void
            dialled_s = time.monotonic()
            try:
                self._deliver(self._dial())
            except BrokerError as error:
                self.status.set_health("broker", self._complaints() or str(error))
                # A broker that lets us in and throws us out again is no success.
                failures = 0 if time.monotonic() > dialled_s + _SOUND_SESSION_S else failures
                self.stopping.wait(_REDIAL_S[min(failures, len(_REDIAL_S) - 1)])
                failures += 1

    def stop(self) -> None:
        self.stopping.set()
        self._inbox.wake()

    def _dial(self) -> Session:
        known = self.status.snapshot()
        fields = {name: known[name] for name in ("reader", "family", "version")}
        will = json.dumps({"state": "offline", **fields, "instrument": "unknown"})
        try:
            return self._dialler.connect(self._inbox.tell, (f"{self.topic}/status", will))
        except BrokerError:
            self._evictions = 0
            for feed in self._feeds():
                feed.forget_refusal()
            raise

    def _feeds(self) -> list[Feed]:
        for name in self.outbox.feeds:
            if name not in self._outbox_feeds:
                self._outbox_feeds[name] = OutboxFeed(self.outbox, name, self._topic_root)
        own = self._status_feed, self._replies, *self._outbox_feeds.values(), self.replays
        return [*self._standing, *own, *self.more_feeds]

    def _complaints(self) -> str:
        causes = [feed.refusal.cause for feed in self._feeds() if feed.refusal]
        if self._evictions >= _EVICTIONS_TO_SUSPECT:
            causes.append(_EVICTED)
        return "; ".join(dict.fromkeys(causes))

    def _deliver(self, session: Session) -> None:
        window = Window(session, self._max_messages_per_s)
        self.status.mqtt_protocol = session.protocol
        self._status_sent = (None, None)
        for feed in self._standing:
            feed.renew()
        sound_at_s = time.monotonic() + _SOUND_SESSION_S
        try:
            while not self.stopping.is_set():
                if time.monotonic() > sound_at_s:
                    self._evictions = 0
                self.status.set_health("broker", self._complaints() or OK)
                self._show_status_if_due()
                window.fill(self._feeds())
                self._listen(window)
            self._say_goodbye(session, window)
        except BrokerError as error:
            was_idle = window.is_empty
            if window.abandon():  # the feed at fault is held, and the others go on at once
                self.status.set_health("broker", self._complaints())
                return
            self._evictions += _EVICTIONS_TO_SUSPECT if "taken over" in str(error) else was_idle
            raise
        finally:
            session.abandon()
            self._remove_delivered()

    def _say_goodbye(self, session: Session, window: Window) -> None:
        deadline_s = time.monotonic() + _LAST_DRAIN_S
        feeds = [self._replies, *self._outbox_feeds.values(), *self.more_feeds]
        self._drain(window, feeds, deadline_s)
        self._remove_delivered()
        self._show_status({**self.status.snapshot(), "state": "offline"})
        self._drain(window, [self._status_feed], deadline_s + 1)
        if window.is_empty and not self._status_feed.messages:
            session.close()

    def _drain(self, window: Window, feeds: list[Feed], deadline_s: float) -> None:
        while time.monotonic() < deadline_s:
            window.fill(feeds)
            if window.is_empty and not any(feed.upcoming() for feed in feeds):
                return
            self._listen(window)

    def _remove_delivered(self) -> None:
        for feed in self._outbox_feeds.values():
            feed.remove_delivered()

    def _listen(self, window: Window) -> None:
        for item in self._inbox.take(min(_TICK_S, window.pause_s)):
            match item:
                case Lost(cause):
                    raise BrokerError(cause)
                case Acknowledged(mid, refusal):
                    window.settle(mid, refusal)
                case Received(topic) if topic in self.responders:
                    for answer in self.responders[topic](item):
                        self._queue(OutgoingMessage(*answer))
        window.require_answers()

    def _queue(self, answer: OutgoingMessage) -> None:
        retained = self._standing[-1].messages
        if not answer.retain:
            self._replies.add(answer)
        elif answer not in retained:
            retained.append(answer)

    def _show_status_if_due(self) -> None:
        """At once when health changes; less eagerly for counts."""
        status = self.status.snapshot()
        health = [value for value in status.values() if isinstance(value, str | bool)]
        backlogs = status["backlog"], status["webhook_backlog"]
        counts = [*backlogs, *{**status["counts"], "captures": 0}.values()]
        wait_s = _STATUS_QUIET_S if counts == self._status_sent[1] else _STATUS_BUSY_S
        if health != self._status_sent[0] or time.monotonic() > self._status_sent_s + wait_s:
            self._remove_delivered()
            self._show_status(self.status.snapshot())
            self._status_sent, self._status_sent_s = (health, counts), time.monotonic()

    def _show_status(self, status: Mapping[str, object]) -> None:
        self._status_feed.show(
            OutgoingMessage(f"{self.topic}/status", json.dumps(status), retain=True)
        )
