"""Reading the history. Each call has a connection of its own, so none can delay a read."""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import AwareDatetime, Field

from dsp.errors import EchodockError
from dsp.settings import Settings
from edge.clock import time_text
from edge.outbox.database import FILE_NAME, connect_to_read, has_table
from edge.outbox.history_tables import BLOCK_EVENTS, count_after, whole, words_of

MAX_PAGE = 1000
MAX_SEQ = 2**62
_SEARCH_S = 0.04
_FEW = 2000
_BLOCKS_AT_ONCE = 4  # between looks at the clock
Seq = Annotated[int, Field(ge=0, le=MAX_SEQ)]


class HistoryError(EchodockError):
    """The history cannot be read."""


class Query(Settings):
    """`after` and `before` are exclusive, `since` and `until` inclusive."""

    after: Seq = 0
    before: Seq | None = None
    since: AwareDatetime | None = None
    until: AwareDatetime | None = None
    id: int | None = Field(None, ge=0, lt=10**40)  # also finds the `ids` of a no-read
    text: str = Field("", max_length=200)  # whole words, all of which must occur
    newest_first: bool = False
    limit: int = Field(100, ge=1)


@dataclass(frozen=True)
class Page:
    """`next` goes on from here, as `after` or (newest first) as `before`. None at the end.

    A search that takes long stops early, so a short page need not be the last.
    """

    payloads: list[str]
    next: int | None

    @property
    def events(self) -> list[dict[str, Any]]:
        return [json.loads(payload) for payload in self.payloads]


class History:
    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME

    def page(self, query: Query) -> Page:
        limit = min(query.limit, MAX_PAGE)
        deadline_s = time.monotonic() + _SEARCH_S
        payloads: list[str] = []
        with self._reading() as connection:
            if connection is None:
                return Page([], None)
            is_quick = _is_quick(connection, query)
            select, values = _selection(query, is_quick)
            spans = _spans(connection, query, is_quick)
            for number, (first, last) in enumerate(spans, 1):
                rows = connection.execute(select, {**values, "first": first, "last": last})
                for seq, payload in whole(rows):
                    if len(payloads) == limit:
                        return Page(payloads, seq + 1 if query.newest_first else seq - 1)
                    payloads.append(payload)
                if number < len(spans) and time.monotonic() > deadline_s:
                    return Page(payloads, first if query.newest_first else last)
        return Page(payloads, None)

    def events(self, query: Query) -> Iterator[dict[str, Any]]:
        """Of all pages, whatever the query's limit."""
        query = query.but(limit=MAX_PAGE)
        while True:
            page = self.page(query)
            yield from page.events
            if page.next is None:
                return
            query = query.but(**{"before" if query.newest_first else "after": page.next})

    def count(self, after: int, until: int) -> int:
        """Of the events after one `seq` and up to another."""
        with self._reading() as connection:
            if connection is None:
                return 0
            return max(count_after(connection, after) - count_after(connection, until), 0)

    def summaries(self, name: str | None = None, limit: int = 100) -> list[dict[str, Any]]:
        """Of closed shipments, the newest first."""
        with self._reading() as connection:
            if connection is None:
                return []
            named = "WHERE shipment = :name" if name else ""
            rows = connection.execute(
                f"SELECT end_byte, payload, crc FROM summary {named}"
                " ORDER BY end_byte DESC LIMIT :limit",
                {"name": name, "limit": limit},
            )
            return [json.loads(payload) for _, payload in whole(rows)]

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection | None]:
        """None if there is no history yet."""
        try:
            if not self._path.exists():
                yield None
                return
            with closing(connect_to_read(self._path)) as connection:
                connection.execute("BEGIN")  # one view for the whole call
                yield connection if has_table(connection, "history") else None
        except (sqlite3.Error, OSError) as error:
            raise HistoryError(f"cannot read the history in {self._path}: {error}") from None


def _time_bounds(query: Query) -> dict[str, str]:
    def text(moment: datetime | None, otherwise: str) -> str:
        try:
            return time_text(moment.astimezone(UTC)) if moment else otherwise
        except OverflowError:  # at an end of the calendar
            return f"{moment:%4Y}"

    return {"since": text(query.since, ""), "until": text(query.until, "~")}


def _terms(query: Query) -> list[str]:
    """For the full-text index. A word has no quotes, so users' text cannot become its syntax."""
    terms = [f'("{word}" OR "#{word}")' for word in dict.fromkeys(words_of(query.text))]
    if query.text.strip() and not terms:
        terms = ['"#"']  # punctuation alone is in no event
    return terms + ([] if query.id is None else [f'"#{query.id}"'])


def _is_quick(connection: sqlite3.Connection, query: Query) -> bool:
    """Whether every row that it meets is wanted, or else it meets few."""
    terms = _terms(query)
    if len(terms) <= 1 and not (query.since or query.until):
        return True
    beyond_few = "SELECT rowid FROM word(?) LIMIT 1 OFFSET ?"
    return any(not connection.execute(beyond_few, (term, _FEW)).fetchone() for term in terms)


def _selection(query: Query, is_quick: bool) -> tuple[str, dict[str, str]]:
    terms, in_span = _terms(query), "BETWEEN :first AND :last"
    if is_quick and terms:
        terms = [" AND ".join(terms)]
        key, source = "word.rowid", "word(:term0) CROSS JOIN history ON seq = word.rowid"
        wanted = f"{key} {in_span}"
    elif terms:  # the index's own AND would look past the end of the span for its next match
        having = (
            f"SELECT rowid FROM word(:term{n}) WHERE rowid {in_span}" for n in range(len(terms))
        )
        key, source, wanted = "seq", "history", f"seq IN ({' INTERSECT '.join(having)})"
    else:
        key, source, wanted = "seq", "history", f"seq {in_span}"
    select = (
        f"SELECT seq, payload, crc FROM {source} WHERE {wanted} AND time BETWEEN :since AND :until "
        f"ORDER BY {key} {'DESC' if query.newest_first else 'ASC'}"
    )
    return select, {**{f"term{n}": term for n, term in enumerate(terms)}, **_time_bounds(query)}


def _spans(connection: sqlite3.Connection, query: Query, is_quick: bool) -> list[tuple[int, int]]:
    """The runs of `seq` worth looking through, each short enough to be quick, in that order."""
    first, last = query.after + 1, MAX_SEQ if query.before is None else query.before - 1
    if is_quick:
        return [(first, last)]
    numbers = connection.execute(
        "SELECT number FROM block WHERE number BETWEEN :first AND :last "
        "AND latest >= :since AND earliest <= :until ORDER BY number",
        {"first": first // BLOCK_EVENTS, "last": last // BLOCK_EVENTS, **_time_bounds(query)},
    )
    runs: list[list[int]] = []
    for (number,) in numbers:
        if runs and number < runs[-1][0] + _BLOCKS_AT_ONCE:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    spans = [
        (max(first, low * BLOCK_EVENTS), min(last, (high + 1) * BLOCK_EVENTS - 1))
        for low, high in runs
    ]
    return spans[::-1] if query.newest_first else spans
