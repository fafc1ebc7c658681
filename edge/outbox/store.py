"""The outbox file: SQLite, format 1. Its failures are sqlite3.Error, for the outbox to handle."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dsp.errors import InputError

FORMAT_VERSION = 1
_TABLES = f"""
BEGIN;
CREATE TABLE message (
    id INTEGER PRIMARY KEY, topic TEXT NOT NULL, payload TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE TABLE ledger (id INTEGER PRIMARY KEY CHECK (id = 1), json TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""
_CAREFUL_STEPS = 1000  # over damage, one ID at a time, before striding
_SELECT = "SELECT id, topic, payload, crc FROM message WHERE id > ? ORDER BY id LIMIT ?"


class Message(NamedTuple):
    id: int
    topic: str  # under the reader's own
    payload: str


@dataclass
class Ledger:
    """What is written along with every change of the messages."""

    last_seq: int = 0
    last_id: int = 0
    waiting: int = 0  # kept, since counting a million rows would delay start-up
    held: list[dict[str, Any]] = field(default_factory=list)  # reads that await their direction
    dropped: dict[str, Any] | None = None  # the fields of an overflow event not yet recorded


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite cannot see, as it keeps no checksums."""


def is_damage(error: Exception) -> bool:
    """As against a full or failing disk, which leaves the file sound."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    broken = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return isinstance(error, DamageError) or code in broken


def _crc(topic: str, payload: str) -> int:
    return zlib.crc32(f"{topic} {payload}".encode())


def _connect(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=1, check_same_thread=False)
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection


def _read_ledger(connection: sqlite3.Connection) -> Ledger:
    row = connection.execute("SELECT json FROM ledger").fetchone()
    try:
        return Ledger(**json.loads(row[0])) if row else Ledger()
    except (ValueError, TypeError):
        raise DamageError("the ledger cannot be read") from None


class Store:
    def __init__(self, path: Path) -> None:
        self._connection = connection = _connect(path)
        try:
            version = connection.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT_VERSION:
                raise InputError(f"{path} has format {version}: is echodock up to date?")
            connection.execute("PRAGMA journal_mode = WAL")
            if version == 0:
                connection.executescript(_TABLES)
            self.ledger = _read_ledger(connection)
        except BaseException:
            connection.close()
            raise

    def messages(self, after_id: int, most: int) -> list[Message]:
        rows = self._connection.execute(_SELECT, (after_id, most)).fetchall()
        if any(_crc(topic, payload) != crc for _, topic, payload, crc in rows):
            raise DamageError("a message fails its checksum")
        return [Message(*row[:3]) for row in rows]

    def write(
        self, ledger: Ledger, added: Iterable[Message], removed_ids: Iterable[int], durable: bool
    ) -> None:
        """One transaction. `durable` waits for the card; a lost removal is only a resend."""
        connection = self._connection
        connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        try:
            with connection:
                connection.executemany(
                    "INSERT OR REPLACE INTO message VALUES (?, ?, ?, ?)",
                    ((*message, _crc(message.topic, message.payload)) for message in added),
                )
                connection.executemany("DELETE FROM message WHERE id = ?", zip(removed_ids))
                connection.execute(
                    "REPLACE INTO ledger VALUES (1, ?)", [json.dumps(asdict(ledger))]
                )
        except sqlite3.OperationalError:
            with suppress(sqlite3.Error):  # lets the next try reuse the log, on a full disk
                connection.execute("PRAGMA wal_checkpoint(RESTART)")
            raise

    def totals(self) -> tuple[int, int]:
        """How many messages there are and the highest ID, by reading them all."""
        count, last_id = self._connection.execute(
            "SELECT count(*), max(id) FROM message"
        ).fetchone()
        return count, last_id or 0

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.close()


def salvage_ledger(damaged: Path) -> Ledger | None:
    with suppress(sqlite3.Error), closing(_connect(damaged)) as connection:
        return _read_ledger(connection)
    return None


def salvage_messages(damaged: Path) -> Iterator[Message]:
    """Every message that can still be read and proves whole, stepping over bad pages."""
    with suppress(sqlite3.Error), closing(_connect(damaged)) as connection:
        connection.execute("PRAGMA writable_schema = ON")  # or a cut-off file is refused whole
        after_id, failures = 0, 0
        while failures < 2 * _CAREFUL_STEPS:
            try:
                row = connection.execute(_SELECT, (after_id, 1)).fetchone()
            except sqlite3.DatabaseError:
                failures += 1
                after_id += 1 if failures < _CAREFUL_STEPS else 1 + after_id // 50
                continue
            if row is None:
                return
            after_id, failures = max(after_id + 1, row[0]), 0
            if _crc(row[1], row[2]) == row[3]:
                yield Message(*row[:3])
