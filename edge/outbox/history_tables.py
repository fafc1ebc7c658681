"""The history's tables, format 1. They share the outbox's file, and so its one sync for a read.

`history` has each event as published. `word` is a full-text index of them. `block` sums up each
run of 1,024 numbers, so that neither counting nor a search by time has to read every event.
`summary` has the closed shipments, which take no `seq`.
"""

import json
import logging
import re
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

log = logging.getLogger("echodock")

BLOCK_EVENTS = 1024
MAX_SUMMARY_BYTES = 100_000_000
TABLES = """
CREATE TABLE history (
    seq INTEGER PRIMARY KEY, time TEXT NOT NULL, message_id INTEGER,
    payload TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE TABLE block (
    number INTEGER PRIMARY KEY, events INTEGER NOT NULL,
    earliest TEXT NOT NULL, latest TEXT NOT NULL
);
CREATE VIRTUAL TABLE word USING fts5(
    words, content='', detail=none, columnsize=0, tokenize="ascii tokenchars '#_'"
);
CREATE TABLE summary (
    end_byte INTEGER PRIMARY KEY, after_seq INTEGER NOT NULL, shipment TEXT NOT NULL,
    payload TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE INDEX summary_by_shipment ON summary (shipment);
"""
_SEARCHED_FIELDS = ("name", "shipment", "reason", "type", "direction")


class Entry(NamedTuple):
    seq: int
    time: str
    message_id: int | None  # of its copy for the broker, if it had one
    payload: str


class Summary(NamedTuple):
    end_byte: int  # the size of all summaries so far: both its key and the measure for pruning
    after_seq: int
    shipment: str
    payload: str


def crc(payload: str) -> int:
    return zlib.crc32(payload.encode())


def whole(rows: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
    """Rows that end in a payload and its checksum, less the checksum. A damaged one is left out."""
    for row in rows:
        if isinstance(row[-2], str) and crc(row[-2]) == row[-1]:
            yield row[:-1]
        else:
            log.error("entry %d of the history is damaged, and is left out", row[0])


def words_of(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())


def _indexed_words(payload: str) -> str:
    event: Mapping[str, Any] = json.loads(payload)
    ids = [f"#{tag_id}" for tag_id in [event.get("id"), *event.get("ids", ())] if tag_id]
    text = " ".join(str(event.get(name) or "") for name in _SEARCHED_FIELDS)
    return " ".join([*ids, *words_of(text)])


def add_entries(connection: sqlite3.Connection, entries: Iterable[Entry]) -> None:
    """One whose `seq` is there already is left out."""
    for entry in entries:
        row = (*entry, crc(entry.payload))
        if connection.execute("INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?, ?)", row).rowcount:
            words = _indexed_words(entry.payload)
            connection.execute("INSERT INTO word (rowid, words) VALUES (?, ?)", (entry.seq, words))
            _note_in_block(connection, entry, more_events=1)


def redate_entry(connection: sqlite3.Connection, entry: Entry) -> None:
    connection.execute(
        "UPDATE history SET time = ?, payload = ?, crc = ? WHERE seq = ?",
        (entry.time, entry.payload, crc(entry.payload), entry.seq),
    )
    _note_in_block(connection, entry, more_events=0)


def _note_in_block(connection: sqlite3.Connection, entry: Entry, more_events: int) -> None:
    connection.execute(
        "INSERT INTO block VALUES (:number, :more, :time, :time) ON CONFLICT (number) DO UPDATE "
        "SET events = events + :more, earliest = min(earliest, :time), latest = max(latest, :time)",
        {"number": entry.seq // BLOCK_EVENTS, "more": more_events, "time": entry.time},
    )


def remove_oldest(connection: sqlite3.Connection, count: int) -> list[int]:
    """Gives the numbers of the events removed."""
    select = "SELECT seq, payload FROM history ORDER BY seq LIMIT ?"
    rows = connection.execute(select, [count]).fetchall()
    for seq, payload in rows:
        # The words of a damaged event stay, and do no harm: a search also needs the event.
        with suppress(ValueError, TypeError, AttributeError):
            forget = "INSERT INTO word (word, rowid, words) VALUES ('delete', ?, ?)"
            connection.execute(forget, (seq, _indexed_words(payload)))
        connection.execute("DELETE FROM history WHERE seq = ?", [seq])
        fewer = "UPDATE block SET events = events - 1 WHERE number = ?"
        connection.execute(fewer, [seq // BLOCK_EVENTS])
    connection.execute("DELETE FROM block WHERE events <= 0")
    return [seq for seq, _ in rows]


def count_after(connection: sqlite3.Connection, seq: int) -> int:
    number = seq // BLOCK_EVENTS
    (count,) = connection.execute(
        "SELECT (SELECT count(*) FROM history WHERE seq > ? AND seq < ?)"
        " + (SELECT total(events) FROM block WHERE number > ?)",
        (seq, (number + 1) * BLOCK_EVENTS, number),
    ).fetchone()
    return int(count)


def entries_after(connection: sqlite3.Connection, seq: int, most: int) -> list[Entry]:
    rows = connection.execute("SELECT * FROM history WHERE seq > ? ORDER BY seq", [seq])
    found = [Entry(*row) for _, row in zip(range(most), whole(rows), strict=False)]
    rows.close()
    return found


def add_summaries(connection: sqlite3.Connection, summaries: Iterable[Summary]) -> None:
    for summary in summaries:
        row = (*summary, crc(summary.payload))
        connection.execute("REPLACE INTO summary VALUES (?, ?, ?, ?, ?)", row)
        oldest_byte = summary.end_byte - MAX_SUMMARY_BYTES
        connection.execute("DELETE FROM summary WHERE end_byte < ?", [oldest_byte])


def summary_after(connection: sqlite3.Connection, end_byte: int) -> Summary | None:
    select = "SELECT * FROM summary WHERE end_byte > ? ORDER BY end_byte"
    rows = connection.execute(select, [end_byte])
    row = next(whole(rows), None)
    rows.close()
    return Summary(*row) if row else None
