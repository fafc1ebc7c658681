"""Opening the door's SQLite file, and telling damage from a failing disk."""

import sqlite3
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

FILE_NAME = "outbox.sqlite3"
_CAREFUL_STEPS = 1000  # over damage, one key at a time, before striding


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite cannot see, as it keeps no checksums."""


def is_damage(error: Exception) -> bool:
    """As against a full or failing disk, which leaves the file sound."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    broken = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return isinstance(error, DamageError) or code in broken


def connect(path: Path, options: str = "") -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    connection = sqlite3.connect(uri, timeout=1, check_same_thread=False, uri=True)
    connection.text_factory = lambda data: data.decode(errors="replace")
    return connection


def connect_to_read(path: Path) -> sqlite3.Connection:
    """Works on a full or read-only disk too, where SQLite cannot make its shared memory file."""
    with suppress(sqlite3.OperationalError):
        return _tried(connect(path, "mode=ro"))
    # Nobody can be writing there, so the file is read without locks.
    has_log = Path(f"{path}-wal").exists()
    connection = connect(path, "mode=ro&vfs=unix-none" if has_log else "immutable=1&mode=ro")
    connection.execute("PRAGMA locking_mode = EXCLUSIVE")
    return _tried(connection)


def _tried(connection: sqlite3.Connection) -> sqlite3.Connection:
    try:
        connection.execute("PRAGMA user_version").fetchone()
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def has_table(connection: sqlite3.Connection, name: str) -> bool:
    return bool(connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", [name]).fetchone())


def salvage_rows(damaged: Path, table: str, after_key: int = 0) -> Generator[tuple[Any, ...]]:
    """Every row that can still be read, stepping over bad pages. Its key is its first column."""
    select = f"SELECT * FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT 1"
    with suppress(sqlite3.Error), closing(connect(damaged, "mode=rw")) as connection:
        connection.execute("PRAGMA writable_schema = ON")  # or a cut-off file is refused whole
        failures = 0
        while failures < 2 * _CAREFUL_STEPS:
            try:
                row = connection.execute(select, [after_key]).fetchone()
            except OverflowError:
                return
            except sqlite3.DatabaseError:
                failures += 1
                after_key += 1 if failures < _CAREFUL_STEPS else 1 + after_key // 50
                continue
            if row is None:
                return
            after_key, failures = max(after_key + 1, row[0]), 0
            yield row
