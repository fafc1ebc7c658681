"""The outbox file: SQLite, format 1. Its failures are sqlite3.Error, for the outbox to handle.

The tables `message` and `ledger` are exactly those of release 0.1.0, which ignores all others.
So that release still runs on this file, and `Progress` shows afterwards that it did.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from dsp.errors import InputError
from edge.json_input import parse_json
from edge.outbox import history_tables
from edge.outbox.database import (
    LOG_SUFFIXES,
    Damaged,
    DamageError,
    connect,
    connect_to_read,
    has_table,
    reading_damaged,
    salvage_rows,
)

FORMAT_VERSION = 1
HISTORY_VERSION = 1
EVENTS, SHIPMENT = "events", "shipment"  # two of the feeds
_TABLES = f"""
BEGIN;
CREATE TABLE message (
    id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE TABLE ledger (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_FEED = "substr(topic, 1, instr(topic || '/', '/') - 1)"
_ADDED_TABLES = f"""
BEGIN;
CREATE TABLE progress (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL);
CREATE INDEX message_by_feed ON message ({_FEED});
{history_tables.TABLES}
COMMIT;
"""
# A checkpoint syncs. With this many pages between them, the history makes them no more frequent.
_LOG_PAGES = 4000


class Message(NamedTuple):
    id: int
    topic: str  # under the reader's own
    payload: str

    @property
    def feed(self) -> str:
        return self.topic.partition("/")[0]


@dataclass
class Ledger:
    """What is written along with every change of the messages. It can take no new field."""

    last_seq: int = 0
    last_id: int = 0
    waiting: int = 0  # kept, since counting a million rows would delay start-up
    held: list[dict[str, Any]] = field(default_factory=list)  # what an open passage owes
    dropped: dict[str, Any] | None = None  # the fields of an overflow event not yet recorded


@dataclass
class Progress:
    """The rest of the ledger, written with it."""

    version: int = HISTORY_VERSION
    last_id: int = 0  # behind the ledger's if release 0.1.0 has recorded events since
    waiting: dict[str, int] = field(default_factory=dict)  # messages, by feed
    reader: str = ""
    inherited: list[tuple[int, str]] = field(default_factory=list)  # former names, to which ID
    webhook_seq: int | None = None  # the last event that it took; None if there never was one
    webhook_summary: int = 0
    last_summary: int = 0
    # Work that is done a little at a time:
    to_import: tuple[int, int] | None = None  # messages after one ID and up to another
    to_salvage: tuple[str, int] | None = None  # a damaged file's history, after this seq
    undated: dict[str, Any] | None = None  # see redating.py


_Record = TypeVar("_Record", Ledger, Progress)


def message_crc(topic: str, payload: str) -> int:
    return zlib.crc32(f"{topic} {payload}".encode())


def _read_record(connection: sqlite3.Connection, kind: type[_Record]) -> _Record:
    table = kind.__name__.lower()
    if kind is Progress and not has_table(connection, table):
        return kind()
    row = connection.execute(f"SELECT json FROM {table}").fetchone()
    try:
        fields = parse_json(row[0]) if row else {}
        if (version := fields.get("version", 0)) <= HISTORY_VERSION:
            return kind(**fields)
    except (ValueError, TypeError, AttributeError):
        raise DamageError("the ledger cannot be read") from None
    raise InputError(f"the history has format {version}: is echodock up to date?")


def _inode(path: Path) -> int | None:
    try:
        facts = path.stat()
    except FileNotFoundError:
        return None
    return facts.st_ino if facts.st_size or path.name.endswith(LOG_SUFFIXES) else None


class Store:
    def __init__(self, path: Path, read_only: bool = False) -> None:
        self.read_only = read_only
        self.connection = connection = connect_to_read(path) if read_only else connect(path)
        try:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format {version}: is echodock up to date?")
            if not read_only:
                self._prepare(is_new=version == 0)
            elif version == 0:
                raise sqlite3.OperationalError("the file is empty")
            self.has_history = has_table(connection, "history")
            self.ledger = _read_record(connection, Ledger)
            self.progress = _read_record(connection, Progress)
            logs = [] if read_only else [Path(f"{path}{suffix}") for suffix in LOG_SUFFIXES]
            self._path, self._inode = path, _inode(path)
            self._log_inodes = {log: _inode(log) for log in logs}
        except BaseException:
            connection.close()
            raise

    def _prepare(self, is_new: bool) -> None:
        connection = self.connection
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
        connection.execute(f"PRAGMA journal_size_limit = {2 * _LOG_PAGES * 4096}")
        if is_new:
            connection.executescript(_TABLES)
        if not has_table(connection, "progress"):
            connection.executescript(_ADDED_TABLES)

    @property
    def is_deleted(self) -> bool:
        """Also if it is moved, replaced or emptied: SQLite would write where no restart looks."""
        return _inode(self._path) != self._inode

    @property
    def has_lost_log(self) -> bool:
        return any(_inode(log) != inode for log, inode in self._log_inodes.items())

    def empty_log(self) -> None:
        """Moves what the write-ahead log holds into the file itself."""
        is_busy, *_ = self.connection.execute("PRAGMA wal_checkpoint(FULL)").fetchone()
        if is_busy:
            raise sqlite3.OperationalError("another program is reading the outbox")

    def messages(self, after_id: int, most: int, feed: str | None = None) -> list[Message]:
        rows = self.connection.execute(
            f"SELECT * FROM message WHERE id > :after {f'AND {_FEED} = :feed' if feed else ''} "
            "ORDER BY id LIMIT :most",
            {"after": after_id, "feed": feed, "most": most},
        ).fetchall()
        if any(message_crc(topic, payload) != crc for _, topic, payload, crc in rows):
            raise DamageError("a message fails its checksum")
        return [Message(*row[:3]) for row in rows]

    def newest_event(self) -> Message | None:
        select = f"SELECT id FROM message WHERE {_FEED} = '{EVENTS}' ORDER BY id DESC LIMIT 1"
        row = self.connection.execute(select).fetchone()
        return self.messages(row[0] - 1, 1)[0] if row else None

    @contextmanager
    def transaction(self, durable: bool) -> Iterator[sqlite3.Connection]:
        """`durable` waits for the card. A removal need not, since losing it costs only a resend."""
        connection = self.connection
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        try:
            with connection:
                yield connection
        except sqlite3.OperationalError:
            with suppress(sqlite3.Error):  # lets the next try reuse the log, on a full disk
                connection.execute("PRAGMA wal_checkpoint(RESTART)")
            raise

    def put_messages(self, messages: Iterable[Message]) -> None:
        self.connection.executemany(
            "REPLACE INTO message VALUES (?, ?, ?, ?)",
            ((*message, message_crc(message.topic, message.payload)) for message in messages),
        )

    def remove_messages(self, ids: Iterable[int]) -> None:
        self.connection.executemany("DELETE FROM message WHERE id = ?", zip(ids))

    def remove_up_to(self, feed: str, last_id: int) -> None:
        delete = f"DELETE FROM message WHERE {_FEED} = ? AND id <= ?"
        self.connection.execute(delete, (feed, last_id))

    def put_record(self, record: Ledger | Progress) -> None:
        table = type(record).__name__.lower()
        self.connection.execute(f"REPLACE INTO {table} VALUES (1, ?)", [json.dumps(asdict(record))])

    def count_by_feed(self) -> dict[str, int]:
        return dict(self.connection.execute(f"SELECT {_FEED}, count(*) FROM message GROUP BY 1"))

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self.connection.close()


def _salvage_record(damaged: Damaged, kind: type[_Record]) -> _Record | None:
    with reading_damaged(damaged) as connection:
        return _read_record(connection, kind)
    return None


def salvage_ledger(damaged: Damaged) -> Ledger | None:
    return _salvage_record(damaged, Ledger)


def salvage_progress(damaged: Damaged) -> Progress | None:
    return _salvage_record(damaged, Progress)


def salvage_messages(damaged: Damaged, after_id: int = 0) -> Iterator[Message]:
    """Every message that can still be read and proves whole."""
    for row in salvage_rows(damaged, "message", after_id):
        if len(row) == 4 and message_crc(row[1], row[2]) == row[3]:
            yield Message(*row[:3])
