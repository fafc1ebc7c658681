"""The outbox file, together with whatever has yet to reach it. For one thread at a time.

Every change is made in memory and then saved. If saving fails it simply stays in memory, where
it can still be delivered, and is saved with the next change that works.
"""

import logging
import sqlite3
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from edge.outbox import history_tables
from edge.outbox.catching_up import current_progress, import_messages
from edge.outbox.database import FILE_NAME, is_damage
from edge.outbox.history_tables import Entry, Summary
from edge.outbox.recovery import (
    DONE,
    MESSAGES,
    STEP_ROWS,
    SUMMARIES,
    Recovery,
    RecoveryPlace,
    put_place,
    stored_place,
)
from edge.outbox.removals import Removals
from edge.outbox.seq_file import SEQ_FILE_NAME, read_seq, write_seq
from edge.outbox.store import Ledger, Message, Progress, Store
from edge.status import Status

log = logging.getLogger("echodock")

_RETRY_S = 5.0
# IDs handed out before the file could be opened must not meet the ones in it.
_UNOPENED_IDS_PER_S = 1_000_000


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
        self._removals = Removals()
        self._retry_at_s: float | None = None
        self._is_loaded = False
        self.recovery = Recovery(folder)
        if self.recovery.place:
            status.damaged_outbox = self.recovery.files.newest_name
        elif self.ledger.last_seq and not (folder / FILE_NAME).exists():
            log.warning("the outbox has gone, with any events that waited in it: making a new one")
        self.save(durable=False)
        if not self._is_loaded:
            self._skip_unknown_ids()

    @property
    def retry_is_due(self) -> bool:
        return self._retry_at_s is not None and time.monotonic() >= self._retry_at_s

    def add(self, topic: str, payload: str) -> int:
        """Gives the message's ID."""
        self.ledger.last_id += 1
        message = self.unsaved[self.ledger.last_id] = Message(self.ledger.last_id, topic, payload)
        self._count(message.feed, 1)
        return message.id

    def remove(self, message_id: int, feed: str) -> None:
        if self.unsaved.pop(message_id, None) is None:
            self._removals.add(message_id)
        self._count(feed, -1)
        self.recovery.undelivered -= 1

    def messages(self, after_id: int, most: int, feed: str | None) -> list[Message]:
        found: list[Message] = []
        stored_id = max(after_id, self._removals.up_to_id(feed or ""))
        with self.surviving_failure():
            while self.store and not found and (rows := self.store.messages(stored_id, most, feed)):
                found = [row for row in rows if row not in self._removals]
                stored_id = rows[-1].id
        unsaved = (m for m in self.unsaved.values() if m.id > after_id and feed in (None, m.feed))
        if found:  # only a recovery leaves older messages in memory than in the file
            unsaved = (m for m in takewhile(lambda m: m.id < found[-1].id, unsaved))
        merged = {message.id: message for message in [*found, *islice(unsaved, most)]}
        return [merged[key] for key in sorted(merged)[:most] if key <= self.recovery.last_free_id]

    def entries(self, after_seq: int, most: int) -> list[Entry]:
        entries = self._own_entries(after_seq, most)
        if not self.recovery.place:
            return entries
        with self.surviving_failure():
            merged = {
                each.seq: each for each in [*self.recovery.entries(after_seq, most), *entries]
            }
            return [merged[seq] for seq in sorted(merged)[:most]]
        return []

    def _own_entries(self, after_seq: int, most: int) -> list[Entry]:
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
        found = [summary for summary in self.unsaved_summaries if summary.end_byte > after_byte]
        with self.surviving_failure():
            if self.store and self.store.has_history:
                stored = history_tables.summary_after(self.store.connection, after_byte)
                found += [stored] if stored else []
        with self.surviving_failure():
            found += self.recovery.summaries(after_byte, 1)
        return min(found, default=None)

    def save(self, durable: bool, also: Callable[[Store, Progress], None] | None = None) -> None:
        """One transaction. What `also` does to the file and the progress is undone if it fails."""
        if self.notice_deletion():
            also = None
        if self.fault and not (durable or self.retry_is_due):
            with self.surviving_failure():
                if self.store:
                    self._removals.compact(self.store, self.progress.waiting)
            return
        durable = durable or bool(self.fault)
        for _ in range(2):  # again at once if a damaged file has just been given up
            with self.surviving_failure():
                self._write(self._writable_store(), durable, also)
                self.fault = self._retry_at_s = None
                break
            also = None
        if self.recovery.place and not self._is_loaded:  # their backlog can still go out
            with self.surviving_failure():
                self._adopt_old_files()
        if durable:
            is_noted = write_seq(
                self.folder / SEQ_FILE_NAME, self.ledger.last_seq, sync=bool(self.fault)
            )
            self.seq_is_safe = not self.fault or (is_noted and self._is_loaded)

    def notice_deletion(self) -> bool:
        """True if the file has gone. A recovery then begins, from the connection to it."""
        with self.surviving_failure():
            if self.store and self.store.is_deleted:
                self.recovery.files.add_deleted(self.store.connection)
                self.store = None
                self._begin_recovery("its file was deleted")
                self._status.count("outbox_deletions")
                log.error("the outbox file was deleted or replaced: writing it anew")
                return True
            if self.store and self.store.has_lost_log and not self.fault:
                self._retry_at_s = time.monotonic()  # the next save mends it
        return False

    def recover_some(self) -> bool:
        """One step of the recovery, if there is one and it can go on. True if it did."""
        place = self.recovery.place
        if not (place and self._is_loaded):
            return False
        is_awaited = place.stage == MESSAGES and self.recovery.undelivered < STEP_ROWS
        if (self.fault or self.recovery.is_short_of_room) and not is_awaited:
            return False
        with self.surviving_failure():
            if place.stage == MESSAGES:
                self._recover_messages()
            elif place.stage == DONE:
                self._end_recovery()
            else:
                self._recover_history(place)
        return self.recovery.place != place

    def close(self) -> None:
        self._close_store()
        self.recovery.files.close()

    @contextmanager
    def surviving_failure(self) -> Iterator[None]:
        try:
            try:
                yield
            except (sqlite3.Error, UnicodeDecodeError) as error:
                if not is_damage(error):
                    raise
                if not (self.store and self.store.is_deleted and self.notice_deletion()):
                    self._give_up_damaged_file(error)
        except (sqlite3.Error, OSError) as error:
            self._retry_at_s = time.monotonic() + _RETRY_S
            self.fault = str(error)

    def _close_store(self) -> None:
        if self.store:
            self.store.close()
            self.store = None

    def _count(self, feed: str, more: int) -> None:
        waiting = self.progress.waiting
        waiting[feed] = max(waiting.get(feed, 0) + more, 0)
        self.ledger.waiting = sum(waiting.values())

    def _write(
        self, store: Store, durable: bool, also: Callable[[Store, Progress], None] | None
    ) -> None:
        progress = replace(deepcopy(self.progress), last_id=self.ledger.last_id)
        with store.transaction(durable) as connection:
            store.put_record(self.ledger)
            self._removals.apply(store)
            store.put_messages(self.unsaved.values())
            history_tables.add_entries(connection, self.unsaved_entries)
            history_tables.add_summaries(connection, self.unsaved_summaries)
            if self.recovery.place:
                import_messages(store, self.unsaved.values())  # in case the old history lacks them
                put_place(store, self.recovery.place)
            if also:
                also(store, progress)
            store.put_record(progress)
        self.progress = progress
        for saved in (self.unsaved, self.unsaved_entries, self.unsaved_summaries):
            saved.clear()
        # What was delivered from an old file is remembered until the recovery has passed it.
        self._removals.forget_up_to(self.recovery.last_free_id)

    def _writable_store(self) -> Store:
        if self.store and self.store.has_lost_log:
            self.store.empty_log()
            self._close_store()
            self._status.count("outbox_deletions")
            log.error("a log of the outbox file was deleted: making a new one")
        if self.store and not self.store.read_only:
            return self.store
        self._close_store()
        try:
            self.recovery.files.make_way()
            return self._open(read_only=False)
        except sqlite3.Error as error:
            if not is_damage(error):
                with suppress(sqlite3.OperationalError):  # its backlog can still go out
                    self._open(read_only=True)
            raise

    def _open(self, read_only: bool) -> Store:
        self.store = store = Store(self.folder / FILE_NAME, read_only)
        try:
            if not self._is_loaded:
                self._load(store)
            if not read_only:
                # SQLite opens a write-protected file without a word, and would keep it so.
                with store.transaction(durable=False):
                    store.connection.execute("DELETE FROM progress WHERE 0")
        except sqlite3.Error:
            self._close_store()
            raise
        return store

    def _load(self, store: Store) -> None:
        if not self.recovery.resume(stored_place(store)):
            self._adopt_old_files()
            return
        self._adopt(store.ledger, current_progress(store))
        if self.recovery.place and not self.recovery.files.newest_name:
            log.error("the old outbox has gone before all of it was recovered")

    def _adopt(self, ledger: Ledger, progress: Progress) -> None:
        """Join what the file says to what happened while it could not be read."""
        ours, reader = self.ledger, self.progress.reader
        if not (ledger.waiting or self.recovery.place):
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

    def _adopt_old_files(self) -> None:
        self._adopt(*self.recovery.records())
        self._skip_unknown_ids()

    def _skip_unknown_ids(self) -> None:
        self.ledger.last_id = max(self.ledger.last_id, int(time.time() * _UNOPENED_IDS_PER_S))

    def _give_up_damaged_file(self, damage: Exception) -> None:
        self._close_store()
        self.recovery.files.add_damaged()
        self._begin_recovery(f"its file is damaged ({damage})")
        self._status.damaged_outbox = kept = self.recovery.files.newest_name
        log.error("the outbox is damaged (%s): what is whole is recovered from %s", damage, kept)

    def _begin_recovery(self, cause: str) -> None:
        self.recovery.begin()
        self.progress.waiting = dict(Counter(message.feed for message in self.unsaved.values()))
        self.ledger.waiting, self.progress.to_import = len(self.unsaved), None
        self._retry_at_s = time.monotonic() + (_RETRY_S if self.fault else 0)
        self.fault = cause

    def _recover_messages(self) -> None:
        """By way of memory, so that they can be delivered even if nothing can be saved."""
        taken = self.recovery.take_messages()
        for message in taken:
            if not (message in self._removals or message.id in self.unsaved):
                self.unsaved[message.id] = message
                self._count(message.feed, 1)
                self.recovery.undelivered += 1
        self.unsaved = dict(sorted(self.unsaved.items()))
        self.save(durable=False)

    def _recover_history(self, place: RecoveryPlace) -> None:
        reached = place

        def copy(store: Store, progress: Progress) -> None:
            nonlocal reached
            put_place(store, reached := self.recovery.copy_some(store, progress))
            if reached.stage == DONE:  # a message on its way may have been counted out twice
                progress.waiting = store.count_by_feed()
                store.put_record(replace(self.ledger, waiting=sum(progress.waiting.values())))

        # All must be on the card before the old files are retired.
        self.save(durable=place.stage == SUMMARIES, also=copy)
        if not self.fault and self.recovery.place is place:
            self.recovery.place = reached
            self.ledger.waiting = sum(self.progress.waiting.values())

    def _end_recovery(self) -> None:
        self._status.damaged_outbox = self.recovery.files.retire() or self._status.damaged_outbox
        self.recovery.place = None
        log.warning("the outbox is recovered, and %d messages wait", self.ledger.waiting)
