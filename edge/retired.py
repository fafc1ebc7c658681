"""Released code of the daemon that nothing of ours calls. Only the table of moves leads here."""

from collections.abc import Iterable
from pathlib import Path

from edge.outbox.store import Ledger, Message, Store
from edge.shipments.list_file import Choices, ListReader


def store_write(
    self: Store, ledger: Ledger, added: Iterable[Message], removed_ids: Iterable[int], durable: bool
) -> None:
    """One transaction."""
    with self.transaction(durable):
        self.put_messages(added)
        self.remove_messages(removed_ids)
        self.put_record(ledger)


def store_totals(self: Store) -> tuple[int, int]:
    """How many messages there are and the highest ID, by reading them all."""
    count, last_id = self.connection.execute("SELECT count(*), max(id) FROM message").fetchone()
    return count, last_id or 0


def read_list(path: Path, data: bytes, id_heading: str = "") -> dict[int, str | None]:
    """Each ID with its name, if the file has names. `path` is only what messages call it."""
    return ListReader(path, Choices(id_heading)).read(data)
