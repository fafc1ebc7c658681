"""Tells a subscriber which events are resends, and where it has missed some."""

import logging
from collections import OrderedDict
from collections.abc import Callable

from edge.outbox.seq_file import RESTORE_JUMP

log = logging.getLogger("echodock")

_REMEMBERED = 100_000
_MIN_RESTORE_GAP = 0.99 * RESTORE_JUMP  # the old card went on a little after its backup


class Sequences:
    """`on_gap` is told the reader, the `seq` before a gap, and the last one in it."""

    def __init__(self, on_gap: Callable[[str, int, int], None] = lambda *_: None) -> None:
        self._on_gap = on_gap
        self._seen: OrderedDict[str, None] = OrderedDict()
        self._newest: dict[str, tuple[int, str]] = {}  # by reader: seq and time

    def is_new(self, reader: str, event_id: str, seq: int, time: str) -> bool:
        """Logs a warning for each gap."""
        if event_id in self._seen:
            return False
        self._seen[event_id] = None
        if len(self._seen) > _REMEMBERED:
            self._seen.popitem(last=False)
        newest_seq, newest_time = self._newest.get(reader, (seq - 1, time))
        if seq > newest_seq + 1:
            self._on_gap(reader, newest_seq, seq - 1)
        if seq == newest_seq + 2:
            log.warning("%r: event %d was missed", reader, seq - 1)
        elif seq > newest_seq + _MIN_RESTORE_GAP:
            log.warning(
                "%r: numbers jump from %d to %d, as after a restore", reader, newest_seq, seq
            )
        elif seq > newest_seq + 2:
            log.warning("%r: events %d to %d were missed", reader, newest_seq + 1, seq - 1)
        elif seq <= newest_seq:
            if time <= newest_time:  # replayed, or resent from before we began to listen
                return True
            cause = "was its state erased, or do two doors share the name?"
            log.warning("%r: numbers went back from %d to %d: %s", reader, newest_seq, seq, cause)
        self._newest[reader] = seq, time
        return True
