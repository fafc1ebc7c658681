"""Keeps the history within its bounds."""

import logging
import shutil
from pathlib import Path

from edge.outbox import history_tables
from edge.outbox.store import Store

log = logging.getLogger("echodock")

_BATCH = 64  # removing events one by one would wear the card
_MIN_FREE_BYTES = 100_000_000
_KEPT_ON_A_FULL_DISK = 10_000


class Pruner:
    def __init__(self, folder: Path, most_events: int) -> None:
        self._folder = folder
        self._max_events = most_events
        self._has_warned = False

    def prune(self, store: Store, added: int, still_needed: int) -> list[int]:
        """Within the transaction that `added` events. Gives the numbers of those removed."""
        count = history_tables.count_after(store.connection, 0)
        excess = count - max(self._max_events, still_needed)
        if excess < min(_BATCH, 1 + self._max_events // 10):
            excess = 0
        spare = count - max(_KEPT_ON_A_FULL_DISK, still_needed)
        if not excess and spare >= _BATCH and self._is_short_of_room(store):
            if not self._has_warned:
                log.warning("the disk is nearly full, so the history stays at %d events", count)
                self._has_warned = True
            excess = _BATCH
        if not excess:
            return []
        return history_tables.remove_oldest(store.connection, min(excess, added + _BATCH))

    def _is_short_of_room(self, store: Store) -> bool:
        """Whether the file is about to grow into the last of the disk, which a backlog may need."""
        (free_pages,) = store.connection.execute("PRAGMA freelist_count").fetchone()
        return free_pages < _BATCH and shutil.disk_usage(self._folder).free < _MIN_FREE_BYTES
