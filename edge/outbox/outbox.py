"""Numbers events and keeps them until they are acknowledged, whatever the disk does.

Every change is made in memory and then saved. If saving fails it simply stays in memory, where
the publisher can still reach it, and is saved with the next change that works.
"""

import json
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from edge.clock import stamp_now
from edge.events import Envelope, Event
from edge.outbox.seq_file import read_seq, write_seq
from edge.outbox.store import Ledger, Message, Store, is_damage, salvage_ledger, salvage_messages
from edge.status import OK, Status

log = logging.getLogger("echodock")

_MOST_UNSAVED = 10_000
_RETRY_S = 5.0
# IDs handed out before the file could be opened must not meet the ones in it.
_UNOPENED_IDS_PER_S = 1_000_000


class Outbox:
    """Any thread may use it. When full it keeps what it has, and counts what it turns away."""

    def __init__(
        self, folder: Path, most_messages: int, envelope: Envelope, status: Status
    ) -> None:
        self.on_record: Callable[[], None] = lambda: None
        self._path, self._seq_path = folder / "outbox.sqlite3", folder / "last-seq"
        self._most_messages = most_messages
        self._envelope = envelope
        self._status = status
        self._lock = threading.Lock()
        self._store: Store | None = None
        self._unsaved: dict[int, Message] = {}
        self._unremoved: set[int] = set()
        self._retry_at_s: float | None = None
        self._ledger = Ledger(last_seq=read_seq(self._seq_path))
        self._ledger_is_loaded = False
        self._orphans: list[dict[str, Any]] = []
        self._save(durable=False)
        if not self._ledger_is_loaded:
            self._ledger.last_id = int(time.time() * _UNOPENED_IDS_PER_S)

    def take_orphans(self) -> list[dict[str, Any]]:
        """Reads that an earlier run was holding when it died. The caller must record them."""
        with self._lock:
            orphans, self._orphans = self._orphans, []
        return orphans

    def record(self, events: Iterable[Event], held: Sequence[dict[str, Any]] = ()) -> None:
        """On disk when this returns. `held` replaces the reads that await their direction."""
        with self._lock:
            self._ledger.held = [*self._orphans, *held]
            self._report_dropped()
            for event in events:
                if self._has_room(1 + len(event.companions)):
                    self._add(event)
                else:
                    self._drop(event)
            self._save(durable=True)
        self.on_record()

    def waiting(self, after_id: int, most: int) -> list[Message]:
        """The oldest unacknowledged messages past `after_id`."""
        with self._lock:
            if self._retry_at_s is not None and time.monotonic() > self._retry_at_s:
                self._save(durable=True)
            found: list[Message] = []
            with self._surviving_failure():
                while self._store and not found and (rows := self._store.messages(after_id, most)):
                    found = [row for row in rows if row.id not in self._unremoved]
                    after_id = after_id if found else rows[-1].id
            unsaved = (message for message in self._unsaved.values() if message.id > after_id)
            return found or list(islice(unsaved, most))

    def acknowledge(self, message_ids: Iterable[int]) -> None:
        with self._lock:
            for message_id in message_ids:
                if self._unsaved.pop(message_id, None) is None:
                    self._unremoved.add(message_id)
                self._ledger.waiting = max(self._ledger.waiting - 1, 0)
            self._save(durable=self._report_dropped() or bool(self._unsaved))

    def close(self) -> None:
        with self._lock:
            self._save(durable=True)
            if self._unsaved:
                log.error("%d messages could be neither saved nor sent", len(self._unsaved))
                for message in self._unsaved.values():
                    log.error("unsent on %s: %s", message.topic, message.payload)
            if self._store:
                self._store.close()

    def _has_room(self, messages: int) -> bool:
        return (
            self._ledger.waiting + messages <= self._most_messages
            and len(self._unsaved) + messages <= _MOST_UNSAVED
        )

    def _add(self, event: Event) -> None:
        ledger = self._ledger
        ledger.last_seq += 1
        own = {f"events/{event.payload['type']}": {**event.payload, "seq": ledger.last_seq}}
        for topic, payload in {**own, **event.companions}.items():
            ledger.last_id += 1
            ledger.waiting += 1
            self._unsaved[ledger.last_id] = Message(ledger.last_id, topic, json.dumps(payload))

    def _drop(self, event: Event) -> None:
        when = event.payload["time"]
        dropped = self._ledger.dropped or {"count": 0, "first_time": when}
        self._ledger.dropped = {**dropped, "count": dropped["count"] + 1, "last_time": when}
        self._status.count("dropped")
        log.error("the outbox is full; dropped: %s", json.dumps(event.payload))

    def _report_dropped(self) -> bool:
        # Room for the next event too, or a full outbox would fill with reports alone.
        if not self._ledger.dropped or not self._has_room(min(3, self._most_messages)):
            return False
        self._add(Event(self._envelope.payload("overflow", stamp_now(), **self._ledger.dropped)))
        self._ledger.dropped = None
        return True

    def _save(self, durable: bool) -> None:
        for _ in range(2):  # again at once if a damaged file has just been replaced
            with self._surviving_failure():
                store = self._store or self._open()
                store.write(self._ledger, self._unsaved.values(), self._unremoved, durable)
                self._unsaved.clear()
                self._unremoved.clear()
                self._retry_at_s = None
                full = f"full at {self._most_messages} messages: new events are being dropped"
                self._status.set_health("outbox", full if self._ledger.dropped else OK)
                break
        if durable:
            write_seq(self._seq_path, self._ledger.last_seq)
        self._status.backlog = self._ledger.waiting

    def _open(self) -> Store:
        self._store = Store(self._path)
        self._adopt(self._store.ledger)
        return self._store

    def _adopt(self, stored: Ledger) -> None:
        """Join what the file says to what happened while it could not be read."""
        if not self._ledger_is_loaded:
            ours = self._ledger
            self._ledger = replace(
                stored,
                last_seq=max(stored.last_seq, ours.last_seq),
                last_id=max(stored.last_id, ours.last_id),
                waiting=stored.waiting + ours.waiting,
                held=stored.held + ours.held,
                dropped=ours.dropped or stored.dropped,
            )
            self._ledger_is_loaded, self._orphans = True, stored.held

    @contextmanager
    def _surviving_failure(self) -> Iterator[None]:
        try:
            try:
                yield
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self._replace_damaged_file(error)
        except (sqlite3.Error, OSError) as error:
            self._retry_at_s = time.monotonic() + _RETRY_S
            self._status.set_health(
                "outbox", f"cannot be written, so events are in memory: {error}"
            )

    def _replace_damaged_file(self, damage: sqlite3.Error) -> None:
        if self._store:
            self._store.close()
            self._store = None
        kept = self._path.with_name(f"outbox.damaged-{time.time_ns()}.sqlite3")
        for suffix in ("-wal", "-shm", ""):
            if (part := Path(f"{self._path}{suffix}")).exists():
                part.rename(f"{kept}{suffix}")
        self._status.damaged_outbox = kept.name
        self._adopt(salvage_ledger(kept) or Ledger())
        store = self._open()
        whole = (row for row in salvage_messages(kept) if row.id not in self._unremoved)
        store.write(self._ledger, whole, (), durable=True)
        recovered, last_id = store.totals()
        self._unremoved.clear()
        self._ledger.waiting = recovered + len(self._unsaved)
        self._ledger.last_id = max(self._ledger.last_id, last_id)
        self._retry_at_s = 0.0  # the corrected ledger is yet to be saved
        log.error(
            "the outbox is damaged (%s): kept as %s; %d messages recovered", damage, kept, recovered
        )
