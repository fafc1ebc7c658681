"""The streams that share one connection. Each keeps its own order, and is held back alone."""

import json
import time
from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

from edge.mqtt.shortening import short_event, short_status
from edge.outbox.outbox import Outbox
from edge.outbox.store import EVENTS

FETCHED_AT_ONCE = 20
_FIRST_WAIT_S, _MAX_WAIT_S = 2.0, 30.0
_MAX_HANG_UP_WAIT_S = 120.0  # each such try costs the other feeds their connection
_REMOVAL_BATCH = 200
_MAX_REPLIES = 1000
_UNDECLARED_ROOM_BYTES = 200


class OutgoingMessage(NamedTuple):
    topic: str
    payload: str | None  # None subscribes to the topic
    retain: bool = False
    number: int = 0  # its ID in the outbox, or its `seq` in the history


@dataclass(frozen=True)
class Refusal:
    cause: str
    wait_s: float
    retry_at_s: float
    is_hang_up: bool = False


class Feed:
    """Messages in order. It outlasts sessions, since some brokers refuse by hanging up."""

    max_hang_up_wait_s = _MAX_HANG_UP_WAIT_S

    def __init__(self) -> None:
        self.messages: deque[OutgoingMessage] = deque()
        self.refusal: Refusal | None = None
        self.is_suspect = False  # it had a message on the way when the broker hung up

    def upcoming(self) -> OutgoingMessage | None:
        """What it would send now."""
        if self.refusal and time.monotonic() < self.refusal.retry_at_s:
            return None
        if not self.messages:
            self.fetch()
        return self.messages[0] if self.messages else None

    def fetch(self) -> None:
        """Adds to `messages`, if there is more."""

    def fitted(self, payload: str, room_bytes: int) -> str:
        """A shorter form, if one is needed and there is one."""
        return payload

    def delivered(self, message: OutgoingMessage) -> None:
        self.refusal, self.is_suspect = None, False

    def returned(self, messages: list[OutgoingMessage]) -> None:
        """These, in their order, were sent and have not been taken."""
        self.messages.extendleft(reversed(messages))

    def hold(self, cause: str) -> None:
        """For twice as long as the last time."""
        wait_s = _FIRST_WAIT_S
        if earlier := self.refusal:
            max_wait_s = self.max_hang_up_wait_s if earlier.is_hang_up else _MAX_WAIT_S
            wait_s = min(2 * earlier.wait_s, max_wait_s)
        self.refusal, self.is_suspect = Refusal(cause, wait_s, time.monotonic() + wait_s), False

    def blame(self) -> None:
        """Its refusal has ended a connection."""
        if self.refusal:
            self.refusal, self.is_suspect = replace(self.refusal, is_hang_up=True), True

    def forget_refusal(self) -> None:
        """The broker has been away: that may explain a hang-up, and its rules may have changed."""
        self.refusal = None


class StandingFeed(Feed):
    """Messages that every session begins with: a subscription, or retained messages."""

    def __init__(self, standing: list[OutgoingMessage]) -> None:
        super().__init__()
        self._standing = standing

    def renew(self) -> None:
        self.messages = deque(self._standing)


class StatusFeed(Feed):
    """Only the latest status is worth sending."""

    def __init__(self) -> None:
        super().__init__()
        self._is_brief = False
        self._briefs_taken = 0  # in a row: one may follow a change of rules, but two show a limit

    def show(self, message: OutgoingMessage) -> None:
        self.messages = deque([message])

    def returned(self, messages: list[OutgoingMessage]) -> None:
        self.messages = self.messages or deque(messages[-1:])

    def fitted(self, payload: str, room_bytes: int) -> str:
        # A broker may have a limit that it does not declare, and hang up on what exceeds it.
        self._is_brief = self._briefs_taken >= 2 or bool(self.refusal and self.refusal.is_hang_up)
        return short_status(payload, _UNDECLARED_ROOM_BYTES if self._is_brief else room_bytes)

    def delivered(self, message: OutgoingMessage) -> None:
        super().delivered(message)
        self._briefs_taken = self._briefs_taken + 1 if self._is_brief else 0

    def forget_refusal(self) -> None:
        super().forget_refusal()
        self._briefs_taken = 0


class ReplyFeed(Feed):
    """A refused reply makes way for the next. The last is kept, to find out when that ends."""

    def add(self, message: OutgoingMessage) -> None:
        if len(self.messages) < _MAX_REPLIES:
            self.messages.append(message)

    def hold(self, cause: str) -> None:
        super().hold(cause)
        if len(self.messages) > 1:
            self.messages.popleft()

    def fetch(self) -> None:
        self.refusal = None

    def fitted(self, payload: str, room_bytes: int) -> str:
        if len(payload) <= room_bytes:
            return payload
        error = "the reply is larger than the broker allows"
        return json.dumps({"id": json.loads(payload).get("id"), "ok": False, "error": error})


class OutboxFeed(Feed):
    def __init__(self, outbox: Outbox, name: str, topic_root: str) -> None:
        super().__init__()
        if name == EVENTS:
            self.max_hang_up_wait_s = _MAX_WAIT_S
        self._outbox, self._name, self._topic_root = outbox, name, topic_root
        self._fetched_id = 0
        self._delivered: list[int] = []
        self._unsettled = 0

    def fetch(self) -> None:
        if not self._unsettled:  # from the start: a file that has come back has older messages
            self.remove_delivered()
            self._fetched_id = 0
        for message in self._outbox.waiting(self._fetched_id, FETCHED_AT_ONCE, self._name):
            topic = f"{self._topic_root}/{self._outbox.reader_of(message)}/{message.topic}"
            self.messages.append(OutgoingMessage(topic, message.payload, number=message.id))
            self._fetched_id = message.id
            self._unsettled += 1

    def fitted(self, payload: str, room_bytes: int) -> str:
        return short_event(payload, room_bytes)

    def delivered(self, message: OutgoingMessage) -> None:
        super().delivered(message)
        self._unsettled -= 1
        self._delivered.append(message.number)
        if len(self._delivered) >= _REMOVAL_BATCH or not self._unsettled:
            self.remove_delivered()

    def remove_delivered(self) -> None:
        if self._delivered:
            self._outbox.acknowledge(self._delivered)
            self._delivered = []
