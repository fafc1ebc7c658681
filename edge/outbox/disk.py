"""The outbox file, together with whatever has yet to reach it. For one thread at a time.

Every change is made in memory and then saved. If saving fails it simply stays in memory, where
it can still be delivered, and is saved with the next change that works.
"""

import json
import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from edge.outbox import history_tables
from edge.outbox.database import FILE_NAME, is_damage, salvage_rows
from edge.outbox.history_tables import Entry, Summary, whole
from edge.outbox.seq_file import SEQ_FILE_NAME, read_seq, write_seq
from edge.outbox.store import (
    Ledger,
    Message,
    Progress,
    Store,
    salvage_ledger,
    salvage_messages,
    salvage_progress,
)
from edge.status import Status

log = logging.getLogger("echodock")

_RETRY_S = 5.0
# IDs handed out before the file could be opened must not meet the ones in it.
_UNOPENED_IDS_PER_S = 1_000_000
_MAX_UNREMOVED = 1000


class Disk:
    def __init__(self, folder: Path, reader: str, status: Status) -> None:
        self.folder = folder
        self.store: Store | None = None
        self.ledger = Ledger(last_seq=read_seq(folder / SEQ_FILE_NAME))
        self.progress = Progress(reader=reader)
        self.orphans: list[dict[str, Any]] = []
        self.unsaved: dict[int, Message] = {}
        self.unsaved_entries: list[Entry] = []
        self.unsaved_summaries: list[Summary] = []
        self.fault: str | None = None  # why the last save failed
        self.seq_is_safe = True  # no number handed out so far can be handed out again
        self._status = status
        self._unremoved: set[int] = set()
        self._unremoved_up_to: dict[str, int] = {}  # by feed
        self._retry_at_s: float | None = None
        self._is_loaded = False
        self.save(durable=False)
        if not self._is_loaded:
            self.ledger.last_id = int(time.time() * _UNOPENED_IDS_PER_S)

    @property
    def retry_is_due(self) -> bool:
        return self._retry_at_s is not None and time.monotonic() > self._retry_at_s

    def add(self, topic: str, payload: str) -> int:
        """Gives the message's ID."""
        self.ledger.last_id += 1
        message = self.unsaved[self.ledger.last_id] = Message(self.ledger.last_id, topic, payload)
        self._count(message.feed, 1)
        return message.id

    def remove(self, message_id: int, feed: str) -> None:
        if self.unsaved.pop(message_id, None) is None:
            self._unremoved.add(message_id)
        self._count(feed, -1)

    def messages(self, after_id: int, most: int, feed: str | None) -> list[Message]:
        found: list[Message] = []
        stored_id = max(after_id, self._unremoved_up_to.get(feed or "", 0))
        with self.surviving_failure():
            while self.store and not found and (rows := self.store.messages(stored_id, most, feed)):
                found = [row for row in rows if not self._is_removed(row)]
                stored_id = rows[-1].id
        unsaved = (m for m in self.unsaved.values() if m.id > after_id and feed in (None, m.feed))
        return found or list(islice(unsaved, most))

    def entries(self, after_seq: int, most: int) -> list[Entry]:
        in_memory = [entry for entry in self.unsaved_entries if entry.seq > after_seq][:most]
        with self.surviving_failure():
            if self.store and not self.store.has_history:
                return in_memory
            if self.store:
                stored = history_tables.entries_after(self.store.connection, after_seq, most)
                return stored or in_memory
        # What is in memory must not overtake what could not be read.
        return in_memory if in_memory and in_memory[0].seq == after_seq + 1 else []

    def count_entries(self, after_seq: int) -> int:
        count = sum(entry.seq > after_seq for entry in self.unsaved_entries)
        with self.surviving_failure():
            if self.store and self.store.has_history:
                count += history_tables.count_after(self.store.connection, after_seq)
        return count

    def summary(self, after_byte: int) -> Summary | None:
        found = None
        with self.surviving_failure():
            if self.store and self.store.has_history:
                found = history_tables.summary_after(self.store.connection, after_byte)
        return found or next((s for s in self.unsaved_summaries if s.end_byte > after_byte), None)

    def save(self, durable: bool, also: Callable[[Store, Progress], None] | None = None) -> None:
        """One transaction. What `also` does to the file and to the progress holds only with it."""
        if self.fault and not (durable or self.retry_is_due):
            self._compact_unremoved()
            return
        durable = durable or bool(self.fault)
        for _ in range(2):  # again at once if a damaged file has just been replaced
            with self.surviving_failure():
                self._write(self._writable_store(), durable, also)
                self.fault = self._retry_at_s = None
                break
            also = None
        if durable:
            is_noted = write_seq(
                self.folder / SEQ_FILE_NAME, self.ledger.last_seq, sync=bool(self.fault)
            )
            self.seq_is_safe = not self.fault or (is_noted and self._is_loaded)

    def close(self) -> None:
        if self.store:
            self.store.close()
            self.store = None

    @contextmanager
    def surviving_failure(self) -> Iterator[None]:
        try:
            try:
                yield
            except sqlite3.Error as error:
                if not is_damage(error):
                    raise
                self._replace_damaged_file(error)
        except (sqlite3.Error, OSError) as error:
            self._retry_at_s = time.monotonic() + _RETRY_S
            self.fault = str(error)

    def _count(self, feed: str, more: int) -> None:
        waiting = self.progress.waiting
        waiting[feed] = max(waiting.get(feed, 0) + more, 0)
        self.ledger.waiting = sum(waiting.values())

    def _is_removed(self, message: Message) -> bool:
        up_to_id = self._unremoved_up_to.get(message.feed, 0)
        return message.id <= up_to_id or message.id in self._unremoved

    def _compact_unremoved(self) -> None:
        """Draining a million messages from a read-only disk must not fill the memory with IDs."""
        if not self.store or len(self._unremoved) <= _MAX_UNREMOVED:
            return
        with self.surviving_failure():
            for feed in self.progress.waiting:
                after_id = self._unremoved_up_to.get(feed, 0)
                for message in self.store.messages(after_id, len(self._unremoved), feed):
                    if message.id not in self._unremoved:
                        break
                    self._unremoved.remove(message.id)
                    self._unremoved_up_to[feed] = message.id

    def _write(
        self, store: Store, durable: bool, also: Callable[[Store, Progress], None] | None
    ) -> None:
        progress = replace(deepcopy(self.progress), last_id=self.ledger.last_id)
        with store.transaction(durable) as connection:
            store.put_record(self.ledger)
            store.put_messages(self.unsaved.values())
            store.remove_messages(self._unremoved)
            for feed, last_id in self._unremoved_up_to.items():
                store.remove_up_to(feed, last_id)
            history_tables.add_entries(connection, self.unsaved_entries)
            history_tables.add_summaries(connection, self.unsaved_summaries)
            if also:
                also(store, progress)
            store.put_record(progress)
        self.progress = progress
        for saved in (self.unsaved, self.unsaved_entries, self.unsaved_summaries):
            saved.clear()
        self._unremoved, self._unremoved_up_to = set(), {}

    def _writable_store(self) -> Store:
        if self.store and not self.store.read_only:
            return self.store
        self.close()
        try:
            return self._open(read_only=False)
        except sqlite3.Error as error:
            if not is_damage(error):
                with suppress(sqlite3.OperationalError):  # its backlog can still go out
                    self._open(read_only=True)
            raise

    def _open(self, read_only: bool) -> Store:
        self.store = store = Store(self.folder / FILE_NAME, read_only)
        if not self._is_loaded:
            self._adopt(store.ledger, _brought_up_to_date(store))
        if not read_only:
            try:  # SQLite opens a write-protected file without a word, and would keep it so
                with store.transaction(durable=False):
                    store.connection.execute("DELETE FROM progress WHERE 0")
            except sqlite3.Error:
                self.close()
                raise
        return store

    def _adopt(self, ledger: Ledger, progress: Progress) -> None:
        """Join what the file says to what happened while it could not be read."""
        ours, reader = self.ledger, self.progress.reader
        if not ledger.waiting:
            progress.inherited = []
        elif progress.reader not in ("", reader):
            progress.inherited.append((ledger.last_id, progress.reader))
        waiting = Counter(progress.waiting)
        waiting.update(self.progress.waiting)
        self.unsaved_summaries = [
            summary._replace(end_byte=summary.end_byte + progress.last_summary)
            for summary in self.unsaved_summaries
        ]
        self.progress = replace(
            progress,
            reader=reader,
            waiting=dict(waiting),
            last_summary=progress.last_summary + self.progress.last_summary,
        )
        self.ledger = Ledger(
            last_seq=max(ledger.last_seq, ours.last_seq),
            last_id=max(ledger.last_id, ours.last_id),
            waiting=waiting.total(),
            held=ledger.held + ours.held,
            dropped=ours.dropped or ledger.dropped,
        )
        self._is_loaded, self.orphans = True, ledger.held

    def _replace_damaged_file(self, damage: sqlite3.Error) -> None:
        self.close()
        path = self.folder / FILE_NAME
        kept = path.with_name(f"outbox.damaged-{time.time_ns()}.sqlite3")
        for suffix in ("-wal", "-shm", ""):
            if (part := Path(f"{path}{suffix}")).exists():
                part.rename(f"{kept}{suffix}")
        self._status.damaged_outbox = kept.name
        if not self._is_loaded:
            # With the webhook's place lost, all that is left goes to it again.
            progress = salvage_progress(kept) or Progress(webhook_seq=0)
            self._adopt(salvage_ledger(kept) or Ledger(), progress)
        store = self._open(read_only=False)
        with store.transaction(durable=True) as connection:
            store.put_messages(row for row in salvage_messages(kept) if not self._is_removed(row))
            for row in whole(salvage_rows(kept, "summary")):
                history_tables.add_summaries(connection, [Summary(*row)])
                self.progress.last_summary = max(self.progress.last_summary, row[0])
            recovered, last_id = store.totals()
            waiting = Counter(store.count_by_feed())
            waiting.update(message.feed for message in self.unsaved.values())
            self.progress.waiting, self.ledger.waiting = dict(waiting), waiting.total()
            self.progress.last_id = self.ledger.last_id = max(self.ledger.last_id, last_id)
            self.progress.to_import, self.progress.to_salvage = (0, last_id), (kept.name, 0)
            store.put_record(self.ledger)
            store.put_record(self.progress)
        self._unremoved, self._unremoved_up_to = set(), {}
        log.error(
            "the outbox is damaged (%s): kept as %s; %d messages recovered", damage, kept, recovered
        )


def _brought_up_to_date(store: Store) -> Progress:
    """The stored progress, and whatever release 0.1.0 has done to the file since."""
    ledger, progress = store.ledger, store.progress
    if (progress.last_id, sum(progress.waiting.values())) == (ledger.last_id, ledger.waiting):
        return progress
    progress.waiting = store.count_by_feed()
    if newest := store.newest_event():
        progress.reader = json.loads(newest.payload)["reader"]
    after_id = progress.to_import[0] if progress.to_import else progress.last_id
    progress.to_import = after_id, ledger.last_id
    progress.undated = None  # there is no telling which events it has sent
    return progress
