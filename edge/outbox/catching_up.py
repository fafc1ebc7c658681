"""Fills the history with events from elsewhere, a few at a time so that reads go on meanwhile.

Each function that changes a store runs within a transaction.
"""

import json
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from edge.outbox import history_tables
from edge.outbox.database import Damaged, salvage_rows
from edge.outbox.history_tables import Entry, Summary, whole
from edge.outbox.store import EVENTS, Message, Progress, Store


def _entry(message_id: object, payload: str) -> Entry:
    """The checksum vouches for the payload alone."""
    event = json.loads(payload)
    known_id = message_id if isinstance(message_id, int) else None
    return Entry(event["seq"], event["time"], known_id, payload)


def import_messages(store: Store, messages: Iterable[Message]) -> None:
    events = (_entry(each.id, each.payload) for each in messages if each.feed == EVENTS)
    history_tables.add_entries(store.connection, events)


def current_progress(store: Store) -> Progress:
    """The stored progress, corrected for whatever release 0.1.0 has done to the file since."""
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


def import_some(store: Store, progress: Progress, most: int) -> None:
    """From a backlog that release 0.1.0 left."""
    assert progress.to_import
    after_id, last_id = progress.to_import
    messages = [message for message in store.messages(after_id, most) if message.id <= last_id]
    import_messages(store, messages)
    progress.to_import = (messages[-1].id, last_id) if len(messages) == most else None


def salvage_entries(damaged: Damaged, after_seq: int) -> Iterator[Entry]:
    for seq, *_, message_id, payload in whole(salvage_rows(damaged, "history", after_seq)):
        if (entry := _entry(message_id, payload)).seq == seq:
            yield entry


def salvage_summaries(damaged: Damaged, after_byte: int) -> Iterator[Summary]:
    for end_byte, after_seq, *_, payload in whole(salvage_rows(damaged, "summary", after_byte)):
        known_seq = after_seq if isinstance(after_seq, int) else 0
        yield Summary(end_byte, known_seq, json.loads(payload)["shipment"], payload)


def salvage_some(store: Store, progress: Progress, folder: Path, most: int) -> None:
    """From a damaged file that an earlier release set aside, and had not finished with."""
    assert progress.to_salvage
    name, after_seq = progress.to_salvage
    damaged = folder / name
    entries = list(islice(salvage_entries(damaged, after_seq), most)) if damaged.exists() else []
    history_tables.add_entries(store.connection, entries)
    progress.to_salvage = (name, entries[-1].seq) if len(entries) == most else None
