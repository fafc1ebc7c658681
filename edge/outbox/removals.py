"""Messages that were delivered, and have yet to be removed from the outbox file."""

from collections.abc import Iterable

from edge.outbox.store import Message, Store

_MAX_IDS = 1000


class Removals:
    def __init__(self) -> None:
        self._ids: set[int] = set()
        self._up_to_id: dict[str, int] = {}  # by feed: all of its messages up to this one

    def __contains__(self, message: Message) -> bool:
        return message.id <= self.up_to_id(message.feed) or message.id in self._ids

    def add(self, message_id: int) -> None:
        self._ids.add(message_id)

    def up_to_id(self, feed: str) -> int:
        return self._up_to_id.get(feed, 0)

    def compact(self, store: Store, feeds: Iterable[str]) -> None:
        """Draining a million messages from a read-only disk must not fill the memory with IDs."""
        if len(self._ids) <= _MAX_IDS:
            return
        for feed in feeds:
            for message in store.messages(self.up_to_id(feed), len(self._ids), feed):
                if message.id not in self._ids:
                    break
                self._ids.remove(message.id)
                self._up_to_id[feed] = message.id

    def apply(self, store: Store) -> None:
        """Within a transaction."""
        store.remove_messages(self._ids)
        for feed, last_id in self._up_to_id.items():
            store.remove_up_to(feed, last_id)

    def forget_up_to(self, last_id: int) -> None:
        self._ids = {each for each in self._ids if each > last_id}
        self._up_to_id = {feed: each for feed, each in self._up_to_id.items() if each > last_id}
