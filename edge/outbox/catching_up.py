"""Fills the history with events from elsewhere, a few at a time so that reads go on meanwhile.

Each function runs within a transaction, and notes in `progress` how far it has come.
"""

import json
from contextlib import closing
from itertools import islice
from pathlib import Path

from edge.outbox import history_tables
from edge.outbox.database import salvage_rows
from edge.outbox.history_tables import Entry, whole
from edge.outbox.store import Progress, Store


def import_some(store: Store, progress: Progress, most: int) -> None:
    """From a backlog that release 0.1.0 left."""
    assert progress.to_import
    after_id, last_id = progress.to_import
    messages = [message for message in store.messages(after_id, most) if message.id <= last_id]
    for message in messages:
        if message.feed == "events":
            event = json.loads(message.payload)
            entry = Entry(event["seq"], event["time"], message.id, message.payload)
            history_tables.add_entries(store.connection, [entry])
    progress.to_import = (messages[-1].id, last_id) if len(messages) == most else None


def salvage_some(store: Store, progress: Progress, folder: Path, most: int) -> None:
    """From a damaged file that was set aside."""
    assert progress.to_salvage
    name, after_seq = progress.to_salvage
    with closing(salvage_rows(folder / name, "history", after_seq)) as salvaged:
        rows = list(islice(salvaged, most))
    for *_, message_id, payload in whole(rows):
        event = json.loads(payload)  # the checksum vouches for this alone
        entry = Entry(event["seq"], event["time"], message_id, payload)
        history_tables.add_entries(store.connection, [entry])
    progress.to_salvage = (name, max(rows[-1][0], after_seq + 1)) if len(rows) == most else None
