"""Gives each new event its `seq` and its place in the backlogs, or drops it if they are full."""

import json
import logging

from edge.clock import stamp_now
from edge.events import Envelope, Event
from edge.outbox import redating
from edge.outbox.disk import Disk
from edge.outbox.history_tables import Entry
from edge.outbox.store import EVENTS
from edge.status import Status

log = logging.getLogger("echodock")

MAX_UNSAVED = 10_000


class Admission:
    """It changes only what the disk has in memory. The outbox holds the lock, and saves."""

    def __init__(
        self,
        disk: Disk,
        max_messages: int,
        envelope: Envelope,
        status: Status,
        for_broker: bool,
        for_webhook: bool,
    ) -> None:
        self.webhook_backlog = 0
        self._disk = disk
        self._max_messages = max_messages
        self._envelope = envelope
        self._status = status
        self._for_broker, self._for_webhook = for_broker, for_webhook

    def offer(self, event: Event) -> None:
        """An event takes a number if either receiver has room, so neither holds up the other."""
        if self._for_broker and not self._feed_has_room(EVENTS):
            is_kept = self._for_webhook and self._webhook_has_room()
            self._drop(event, for_broker_alone=is_kept)
            if is_kept:
                self._add(event, for_broker=False)
        elif not self._for_broker and self._for_webhook and not self._webhook_has_room():
            self._drop(event, for_broker_alone=False)
        else:
            self._add(event, self._for_broker)

    def report_dropped(self) -> None:
        """With an overflow event, once there is room for one."""
        # Room for the next event too, or a full outbox would fill with reports alone.
        ledger, room = self._disk.ledger, min(3, self._max_messages)
        if ledger.dropped and (
            self._feed_has_room(EVENTS, room) if self._for_broker else self._webhook_has_room(room)
        ):
            overflow = self._envelope.payload("overflow", stamp_now(), **ledger.dropped)
            self._add(Event(overflow), self._for_broker)
            ledger.dropped = None

    def _feed_has_room(self, feed: str, messages: int = 1) -> bool:
        disk = self._disk
        return (
            disk.progress.waiting.get(feed, 0) + messages <= self._max_messages
            and len(disk.unsaved) + messages <= MAX_UNSAVED
        )

    def _webhook_has_room(self, events: int = 1) -> bool:
        in_memory = min(self.webhook_backlog, len(self._disk.unsaved_entries))
        return (
            self.webhook_backlog + events <= self._max_messages
            and in_memory + events <= MAX_UNSAVED
        )

    def _add(self, event: Event, for_broker: bool) -> None:
        disk = self._disk
        disk.ledger.last_seq += 1
        fields = {**event.payload, "seq": disk.ledger.last_seq}
        payload = json.dumps(fields)
        message_id = disk.add(f"{EVENTS}/{fields['type']}", payload) if for_broker else None
        for topic, companion in event.companions.items() if for_broker else ():
            if self._feed_has_room(topic):
                disk.add(topic, json.dumps(companion))
            else:
                self._status.count("dropped")
                log.error("the %s feed is full; dropped: %s", topic, json.dumps(companion))
        disk.unsaved_entries.append(
            Entry(disk.ledger.last_seq, fields["time"], message_id, payload)
        )
        self.webhook_backlog += self._for_webhook
        redating.note_recorded(disk.progress, fields)

    def _drop(self, event: Event, for_broker_alone: bool) -> None:
        ledger, when = self._disk.ledger, event.payload["time"]
        dropped = ledger.dropped or {"count": 0, "first_time": when, "backlog": "broker"}
        ledger.dropped = {**dropped, "count": dropped["count"] + 1, "last_time": when}
        if not for_broker_alone:
            ledger.dropped.pop("backlog", None)
        self._status.count("dropped")
        log.error("the outbox is full; dropped: %s", json.dumps(event.payload))
