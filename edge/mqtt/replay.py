"""Publishes events from the history again, unchanged, as a feed of their own."""

import json
import logging
from collections import deque
from dataclasses import dataclass

from dsp.errors import InputError
from edge.mqtt.feeds import FETCHED_AT_ONCE, Feed, OutgoingMessage
from edge.mqtt.shortening import short_event
from edge.outbox.history import MAX_SEQ, HistoryError, Query
from edge.outbox.outbox import Outbox
from edge.status import Status

log = logging.getLogger("echodock")

MAX_WAITING = 64


@dataclass
class _Request:
    after: int
    until: int
    left: int


class Replays(Feed):
    """For the publisher's thread, on which commands are obeyed. A restart forgets them."""

    def __init__(self, outbox: Outbox, topic_root: str, status: Status) -> None:
        super().__init__()
        self._outbox, self._topic_root, self._status = outbox, topic_root, status
        self._requests: deque[_Request] = deque()

    def request(
        self, after: int, until: int | None = None, limit: int | None = None
    ) -> dict[str, object]:
        """Gives the fields of the reply. `until` is inclusive."""
        if len(self._requests) >= MAX_WAITING:
            raise InputError(f"busy: {MAX_WAITING} replays are waiting")
        history, newest = self._outbox.history, self._outbox.last_seq
        after, until = min(max(after, 0), MAX_SEQ), newest if until is None else min(until, newest)
        try:
            count = history.count(after, until) if until > after else 0
            first = history.page(Query(after=after, limit=1)).events if count else []
        except HistoryError as error:
            raise InputError(str(error)) from None
        count = count if limit is None else min(count, limit)
        if count:
            self._requests.append(_Request(after, until, count))
        return {"count": count, "first_seq": first[0]["seq"] if first and count else None}

    def fetch(self) -> None:
        self.refusal = None
        while self._requests and not self.messages:
            request = self._requests[0]
            found = self._outbox.past_events(request.after, min(request.left, FETCHED_AT_ONCE))
            entries = [entry for entry in found if entry.seq <= request.until]
            for entry in entries:
                event = json.loads(entry.payload)
                topic = f"{self._topic_root}/{event['reader']}/events/{event['type']}"
                self.messages.append(OutgoingMessage(topic, entry.payload, number=entry.seq))
                request.after, request.left = entry.seq, request.left - 1
            if not (entries and request.left):
                self._requests.popleft()

    def fitted(self, payload: str, room_bytes: int) -> str:
        return short_event(payload, room_bytes)

    def delivered(self, message: OutgoingMessage) -> None:
        super().delivered(message)
        self._status.count("replayed")

    def hold(self, cause: str) -> None:
        """The history keeps them, so a refused replay just ends, and lets the next one go."""
        super().hold(cause)
        log.warning("a replay ends at event %d: %s", self.messages[0].number, cause)
        if self._requests and self._requests[0].after == self.messages[-1].number:
            self._requests.popleft()
        self.messages.clear()
