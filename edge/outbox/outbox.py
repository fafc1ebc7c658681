"""Numbers events, and keeps them until the broker and the webhook have them, and in the history.

The broker's backlog is a queue of messages in several feeds, named by the first level of their
topics. The webhook's backlog is the part of the history after the last event that it took.
"""

import json
import logging
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edge.events import Envelope, Event
from edge.outbox import catching_up, redating
from edge.outbox.admission import MAX_UNSAVED, Admission
from edge.outbox.disk import Disk
from edge.outbox.history import History
from edge.outbox.history_tables import Entry, Summary
from edge.outbox.pruning import Pruner
from edge.outbox.store import EVENTS, SHIPMENT, Message, Progress, Store
from edge.status import OK, Status

log = logging.getLogger("echodock")

INHERITED = "inherited"  # what waits from before the door was renamed, of any feed
_CATCH_UP_STEP = 200  # events: a read waits for one step at most
_CATCH_UP_AT_START_S = 1.0
_RECOVERY_AT_STOP_S = 10.0  # well within systemd's patience


@dataclass(frozen=True)
class Batch:
    """For the webhook: events, and then perhaps the summary of a shipment that closed."""

    entries: list[Entry]
    summary: Summary | None


class Outbox:
    """Any thread may use it. When full it keeps what it has, and counts what it turns away.

    `most_messages` bounds each feed, and the webhook's backlog.
    """

    def __init__(
        self,
        folder: Path,
        most_messages: int,
        envelope: Envelope,
        status: Status,
        *,
        history_events: int = 1_000_000,
        for_broker: bool = True,
        for_webhook: bool = False,
    ) -> None:
        self.on_record: Callable[[], None] = lambda: None
        self.on_event: Callable[[str], None] = lambda _: None  # once saved, and under the lock
        self.folder = folder
        self.news_for_webhook = threading.Event()
        self.history = History(folder)
        self._max_messages = most_messages
        self._envelope = envelope
        self._status = status
        self._for_broker, self._for_webhook = for_broker, for_webhook
        self._lock = threading.Lock()
        self._pruner = Pruner(folder, history_events)
        self._offered: dict[int, str] = {}  # the feed of each message on its way, by ID
        self._disk = Disk(folder, envelope.reader, status)
        self._admission = Admission(
            self._disk, most_messages, envelope, status, for_broker, for_webhook
        )
        with self._using():
            self._warn_of_leftovers()
            self._place_webhook()
        deadline_s = time.monotonic() + _CATCH_UP_AT_START_S
        while self.tend() and time.monotonic() < deadline_s:
            pass

    @property
    def last_seq(self) -> int:
        return self._disk.ledger.last_seq

    @property
    def feeds(self) -> list[str]:
        """Those in which messages wait."""
        with self._lock:
            progress = self._disk.progress
            waiting = [feed for feed, count in progress.waiting.items() if count]
            return [INHERITED, *waiting] if waiting and progress.inherited else waiting

    @property
    def webhook_is_behind(self) -> bool:
        progress = self._disk.progress
        has_summary = progress.last_summary > progress.webhook_summary
        return self._admission.webhook_backlog > 0 or has_summary or bool(self._disk.recovery.place)

    def take_orphans(self) -> list[dict[str, Any]]:
        """Events that an earlier run was holding when it died. The caller must record them."""
        with self._lock:
            orphans, self._disk.orphans = self._disk.orphans, []
        return orphans

    def record(self, events: Iterable[Event], held: Sequence[dict[str, Any]] = ()) -> None:
        """On disk when this returns. `held` replaces what a crash would leave as orphans."""
        with self._using() as disk:
            disk.ledger.held = [*disk.orphans, *held]
            last_seq = self.last_seq
            self._admission.report_dropped()
            for event in events:
                self._admission.offer(event)
            self._save_events_after(last_seq)
        self._announce()

    def record_summary(self, summary: Mapping[str, Any]) -> None:
        """A shipment's state. It takes no `seq`, and a full outbox does not turn it away."""
        payload, is_closed = json.dumps(summary), summary["state"] == "closed"
        with self._using() as disk:
            if self._is_repeat(summary):
                return
            if self._for_broker:
                disk.add(SHIPMENT, payload)
            if is_closed:
                disk.progress.last_summary += len(payload)
                disk.unsaved_summaries.append(
                    Summary(disk.progress.last_summary, self.last_seq, summary["shipment"], payload)
                )
            disk.save(durable=True)
        self._announce()

    def waiting(self, after_id: int, most: int, feed: str | None = None) -> list[Message]:
        """The oldest unacknowledged messages past `after_id`: of one feed, or else of all."""
        with self._lock:
            disk = self._disk
            if self._catch_up() and redating.is_due(disk.progress):
                return []
            inherited_id = disk.progress.inherited[-1][0] if disk.progress.inherited else 0
            if feed == INHERITED:
                found = [m for m in disk.messages(after_id, most, None) if m.id <= inherited_id]
            else:
                found = disk.messages(max(after_id, inherited_id if feed else 0), most, feed)
            if disk.progress.to_import and not disk.fault:  # none leaves before the history has it
                found = [message for message in found if message.id <= disk.progress.to_import[0]]
            self._offered.update((message.id, message.feed) for message in found)
            if found and disk.progress.undated:
                events = [message for message in found if message.feed == EVENTS]
                self._note_leaving(
                    json.loads(events[-1].payload)["seq"] if events else 0,
                    max((m.id for m in found if m.feed not in (EVENTS, SHIPMENT)), default=0),
                )
            self._show_health()
            return found

    def reader_of(self, message: Message) -> str:
        """The door that recorded it, which differs from ours on a card that was copied."""
        if message.feed == EVENTS:
            return str(json.loads(message.payload)["reader"])
        former = (name for last_id, name in self._disk.progress.inherited if message.id <= last_id)
        return next(former, self._envelope.reader)

    def acknowledge(self, message_ids: Iterable[int]) -> None:
        with self._using() as disk:
            for message_id in message_ids:
                disk.remove(message_id, self._offered.pop(message_id, EVENTS))
            self._save_after_delivery()

    def past_events(self, after_seq: int, most: int) -> list[Entry]:
        """From the history, to be sent again."""
        with self._lock:
            self._catch_up()
            return self._leaving(self._disk.entries(after_seq, most))

    def webhook_batch(self, most: int) -> Batch | None:
        """What the webhook should be sent next, if anything."""
        with self._using() as disk:
            if self._catch_up():
                return None
            self._place_webhook()
            posted_seq = disk.progress.webhook_seq or 0
            entries = disk.entries(posted_seq, most)
            summary = disk.summary(disk.progress.webhook_summary)
            if summary:
                earlier = [entry for entry in entries if entry.seq <= summary.after_seq]
                entries, summary = earlier, None if len(earlier) == most else summary
            return Batch(self._leaving(entries), summary) if entries or summary else None

    def acknowledge_batch(self, batch: Batch) -> None:
        with self._using() as disk:
            if batch.entries:
                disk.progress.webhook_seq = batch.entries[-1].seq
            if batch.summary:
                disk.progress.webhook_summary = batch.summary.end_byte
            self._admission.webhook_backlog -= len(batch.entries)
            self._save_after_delivery()

    def tend(self) -> bool:
        """Tries a failed disk again, and does a step of any long job. True if more is to do."""
        with self._lock:
            return self._catch_up()

    def close(self) -> None:
        with self._using() as disk:
            disk.save(durable=True)
            self._recover_deleted_file()
            unsent = [(message.topic, message.payload) for message in disk.unsaved.values()]
            if self._for_webhook:
                posted_seq = disk.progress.webhook_seq or 0
                unsent += [
                    ("the webhook", e.payload) for e in disk.unsaved_entries if e.seq > posted_seq
                ]
            if unsent:
                log.error("%d messages could be neither saved nor sent", len(unsent))
            for place, payload in unsent:
                log.error("unsent on %s: %s", place, payload)
        self._disk.close()

    @contextmanager
    def _using(self) -> Iterator[Disk]:
        with self._lock:
            yield self._disk
            self._show_state()

    def _show_state(self) -> None:
        disk, status = self._disk, self._status
        status.history_events = disk.count_entries(0)
        if self._for_webhook:
            self._admission.webhook_backlog = disk.count_entries(disk.progress.webhook_seq or 0)
            status.webhook_backlog = self._admission.webhook_backlog
        self._show_health()

    def _show_health(self) -> None:
        disk, health = self._disk, OK
        if disk.fault:
            health = f"cannot be written, so events are in memory: {disk.fault}"
        elif disk.recovery.place:
            health = f"recovering from {disk.recovery.files.newest_name or 'its deleted file'}"
            health += ", which needs more room on the disk" * disk.recovery.is_short_of_room
        elif disk.ledger.dropped:
            health = f"full at {self._max_messages} messages: new events are being dropped"
        self._status.set_health("outbox", health)
        self._status.backlog = disk.ledger.waiting
        self._status.feed_backlogs = {EVENTS: 0, **disk.progress.waiting}

    def _announce(self) -> None:
        self.on_record()
        self.news_for_webhook.set()

    def _warn_of_leftovers(self) -> None:
        disk = self._disk
        for name in dict.fromkeys(name for _, name in disk.progress.inherited):
            log.warning("the backlog has events of %s, which go out under that name", name)
        if disk.ledger.waiting and not self._for_broker:
            log.warning("%d messages wait for a broker, and there is none", disk.ledger.waiting)

    def _recover_deleted_file(self) -> None:
        """A deleted file is gone for good once its connection is closed."""
        disk, deadline_s = self._disk, time.monotonic() + _RECOVERY_AT_STOP_S
        while disk.recovery.files.has_deleted:
            if time.monotonic() > deadline_s or not disk.recover_some():
                log.error("the rest of the deleted outbox is lost")
                disk.save(durable=True)
                return

    def _place_webhook(self) -> None:
        """A new webhook starts with the events that the broker has not had."""
        disk = self._disk
        if self._for_webhook and disk.progress.webhook_seq is None and disk.recovery.place:
            disk.progress.webhook_seq = 0  # there is no telling yet which those are
        elif self._for_webhook and disk.progress.webhook_seq is None:
            oldest = disk.messages(0, 1, EVENTS)
            first_seq = json.loads(oldest[0].payload)["seq"] if oldest else self.last_seq + 1
            if disk.unsaved_entries:
                first_seq = min(first_seq, disk.unsaved_entries[0].seq)
            disk.progress.webhook_seq = first_seq - 1
            disk.progress.webhook_summary = disk.progress.last_summary
            disk.save(durable=False)

    def _is_repeat(self, summary: Mapping[str, Any]) -> bool:
        """After a crash, a shipment may be closed a second time."""
        newest = self._disk.summary(self._disk.progress.last_summary - 1)
        before = json.loads(newest.payload) if newest else {}
        return all(before.get(key, ()) == summary.get(key) for key in ("event_id", "state"))

    def _save_after_delivery(self) -> None:
        last_seq = self.last_seq
        self._admission.report_dropped()
        if self.last_seq > last_seq:
            self._save_events_after(last_seq)
        else:
            self._disk.save(durable=False)

    def _save_events_after(self, last_seq: int) -> None:
        disk = self._disk
        added, removed = len(disk.unsaved_entries), list[int]()
        new = [entry.payload for entry in disk.unsaved_entries if entry.seq > last_seq]
        needed = min(self._admission.webhook_backlog, self._max_messages)
        disk.save(True, lambda store, _: removed.extend(self._pruner.prune(store, added, needed)))
        if disk.fault:
            removed = [entry.seq for entry in disk.unsaved_entries[:-MAX_UNSAVED]]
            del disk.unsaved_entries[:-MAX_UNSAVED]
        if not disk.seq_is_safe:
            self._flag_events_after(last_seq)
        for payload in new:
            self.on_event(payload)
        posted_seq = disk.progress.webhook_seq or 0
        if self._for_webhook and (missed := [seq for seq in removed if seq > posted_seq]):
            self._status.count("webhook_dropped", len(missed))
            log.error("the webhook's backlog is full: it misses %d to %d", missed[0], missed[-1])

    def _flag_events_after(self, last_seq: int) -> None:
        """Marks their numbers as provisional, since nothing on disk says that they are taken."""
        disk = self._disk
        for index, entry in enumerate(disk.unsaved_entries):
            if entry.seq > last_seq:
                payload = json.dumps({**json.loads(entry.payload), "seq_provisional": True})
                disk.unsaved_entries[index] = entry._replace(payload=payload)
                if message := disk.unsaved.get(entry.message_id or 0):
                    disk.unsaved[message.id] = message._replace(payload=payload)

    def _leaving(self, entries: list[Entry]) -> list[Entry]:
        if entries:
            self._note_leaving(entries[-1].seq)
        return entries

    def _note_leaving(self, seq: int, epcis_id: int = 0) -> None:
        # This needs no sync: after a power cut it is another boot, and nothing is corrected.
        if redating.note_leaving(self._disk.progress, seq, epcis_id):
            self._disk.save(durable=False)

    def _catch_up(self) -> bool:
        disk = self._disk
        disk.notice_deletion()
        if disk.retry_is_due:
            disk.save(durable=True)
            self._show_state()
        if disk.recovery.place:
            has_advanced = disk.recover_some()
            self._show_state()
            return has_advanced
        if self._has_long_job():
            disk.save(durable=False, also=self._do_step)
            self._show_state()
        return self._has_long_job()

    def _has_long_job(self) -> bool:
        progress = self._disk.progress
        is_due = progress.to_import or progress.to_salvage or redating.is_due(progress)
        return bool(is_due) and not self._disk.fault

    def _do_step(self, store: Store, progress: Progress) -> None:
        if progress.to_import:
            catching_up.import_some(store, progress, _CATCH_UP_STEP)
        elif redating.is_due(progress):
            redating.redate_some(store, progress, _CATCH_UP_STEP)
        elif progress.to_salvage:
            catching_up.salvage_some(store, progress, self._disk.folder, _CATCH_UP_STEP)
