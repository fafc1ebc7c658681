"""Copies what is whole in the old files into a new outbox, in short steps.

First come the broker's messages, then the history, then the shipments' summaries. The place that
it has reached is saved with the rows, so it goes on from there after any interruption. The place
has a table of its own, which earlier releases ignore.
"""

import shutil
import sqlite3
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from edge.outbox import history_tables
from edge.outbox.catching_up import salvage_entries, salvage_summaries
from edge.outbox.database import MAX_KEY, has_table, reading_damaged
from edge.outbox.history_tables import Entry, Summary
from edge.outbox.old_files import OldFiles
from edge.outbox.store import (
    Ledger,
    Message,
    Progress,
    Store,
    salvage_ledger,
    salvage_messages,
    salvage_progress,
)

MESSAGES, HISTORY, SUMMARIES, DONE = "message", "history", "summary", "done"
_NEXT_STAGE = {MESSAGES: HISTORY, HISTORY: SUMMARIES, SUMMARIES: DONE}
STEP_ROWS = 200  # a read waits for one step at most
_STEP_SUMMARIES = 10  # each may have a megabyte
_RESERVE_BYTES, _RESERVE_SHARE = 50_000_000, 0.05  # the lesser stays free for new reads
_Row = TypeVar("_Row", Message, Entry, Summary)


class RecoveryPlace(NamedTuple):
    newest_file: str
    stage: str = MESSAGES
    after_key: int = 0

    def after(self, rows: list[_Row], most: int) -> "RecoveryPlace":
        if len(rows) < most:
            return RecoveryPlace(self.newest_file, _NEXT_STAGE[self.stage])
        return self._replace(after_key=rows[-1][0])


def stored_place(store: Store) -> RecoveryPlace | None:
    if not has_table(store.connection, "recovery"):
        return None
    row = store.connection.execute("SELECT newest_file, stage, after_key FROM recovery").fetchone()
    is_sound = row and row[1] in (*_NEXT_STAGE, DONE) and isinstance(row[2], int)
    return RecoveryPlace(*row) if is_sound else None


def put_place(store: Store, place: RecoveryPlace) -> None:
    store.connection.execute(
        "CREATE TABLE IF NOT EXISTS recovery "
        "(id INTEGER PRIMARY KEY CHECK (id = 1), newest_file TEXT, stage TEXT, after_key INTEGER)"
    )
    store.connection.execute("REPLACE INTO recovery VALUES (1, ?, ?, ?)", place)


class Recovery:
    """`place` is None unless one is under way. Reading raises only if the disk fails."""

    def __init__(self, folder: Path) -> None:
        self.files = OldFiles(folder)
        self.place = RecoveryPlace(self.files.newest_name) if self.files.newest_name else None
        self.undelivered = 0  # of the messages taken so far
        self._folder = folder

    def begin(self) -> None:
        """From the start, as whatever was copied before is now in an old file itself."""
        self.place, self.undelivered = RecoveryPlace(self.files.newest_name), 0

    def resume(self, stored: RecoveryPlace | None) -> bool:
        """False if the outbox file has yet to hear of the newest damaged one."""
        if self.place and (not stored or stored.newest_file != self.place.newest_file):
            return False
        if stored and (self.place or stored.stage != DONE):
            self.place = stored
        return True

    @property
    def last_free_id(self) -> int:
        """A later message must wait, or it would overtake some that are still in the old files."""
        return self.place.after_key if self.place and self.place.stage == MESSAGES else MAX_KEY

    @property
    def is_short_of_room(self) -> bool:
        try:
            usage = shutil.disk_usage(self._folder)
        except OSError:
            return True
        return usage.free < min(_RESERVE_BYTES, _RESERVE_SHARE * usage.total)

    def records(self) -> tuple[Ledger, Progress]:
        """The newest that can be read, made to agree with the last rows."""
        connections = self.files.connections()
        ledgers = (salvage_ledger(connection) for connection in connections)
        ledger = next((each for each in ledgers if each and each.last_id + each.last_seq), Ledger())
        progresses = (salvage_progress(connection) for connection in connections)
        # With the webhook's place lost, all that is left goes to it again.
        progress = next((p for p in progresses if p and p.reader), Progress(webhook_seq=0))
        ledger.last_id = max(ledger.last_id, self._last_key(MESSAGES))
        for entry in self.entries(max(self._last_key(HISTORY) - 1, ledger.last_seq), 1):
            ledger.last_seq = entry.seq
        progress.last_summary = max(progress.last_summary, self._last_key(SUMMARIES))
        progress.waiting, progress.to_import = {}, None
        return ledger, progress

    def take_messages(self) -> list[Message]:
        """They must be saved together with the new place."""
        assert self.place
        messages = self._first(salvage_messages, self.place.after_key, STEP_ROWS)
        self.place = self.place.after(messages, STEP_ROWS)
        return messages

    def copy_some(self, store: Store, progress: Progress) -> RecoveryPlace:
        """Of the history or the summaries, within a transaction. Gives the place that follows."""
        assert self.place
        if self.place.stage == HISTORY:
            entries = self.entries(self.place.after_key, STEP_ROWS)
            history_tables.add_entries(store.connection, entries)
            return self.place.after(entries, STEP_ROWS)
        summaries = self.summaries(self.place.after_key, _STEP_SUMMARIES)
        history_tables.add_summaries(store.connection, summaries)
        progress.last_summary = max([progress.last_summary, *(s.end_byte for s in summaries)])
        return self.place.after(summaries, _STEP_SUMMARIES)

    def entries(self, after_seq: int, most: int) -> list[Entry]:
        return self._first(salvage_entries, after_seq, most)

    def summaries(self, after_byte: int, most: int) -> list[Summary]:
        return self._first(salvage_summaries, after_byte, most)

    def _first(
        self, salvage: Callable[[sqlite3.Connection, int], Iterator[_Row]], after: int, most: int
    ) -> list[_Row]:
        rows: dict[int, _Row] = {}
        for connection in self.files.connections():
            for row in islice(salvage(connection, after), most):
                rows.setdefault(row[0], row)
        return [rows[key] for key in sorted(rows)[:most]]

    def _last_key(self, table: str) -> int:
        keys = [0]
        for damaged in self.files.connections():
            with reading_damaged(damaged) as connection:
                keys += connection.execute(f"SELECT max(rowid) FROM {table}").fetchone()
        return max(key for key in keys if key is not None and key < MAX_KEY // 2)
