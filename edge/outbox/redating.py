"""Corrects the time of events that were stamped before the clock was set.

Within one boot, uptime says how long ago an event was. An event that any receiver has been
offered is left as it is, since a resend must be the same as the original.
"""

import json
from dataclasses import asdict, dataclass
from datetime import datetime, timedelta
from typing import Any

from edge.clock import EARLIEST_TIME, Stamp, stamp_now, time_text
from edge.feeds.epcis import EPCIS_TOPIC, redated
from edge.outbox import history_tables
from edge.outbox.store import Message, Progress, Store

_NTP_TRUST = 2


@dataclass
class _Undated:
    """Kept in `Progress.undated` while events of this boot may yet be corrected."""

    boot_id: str
    trust: int  # the least of any of them
    left_seq: int  # events up to here have left, or need nothing
    left_epcis_id: int = 0
    done_seq: int = 0  # how far the correction under way has come


def _trust(time: str, clock_synced: bool) -> int:
    """0 for a clock that is certainly wrong, 1 for one that may be right, 2 for NTP's."""
    return 0 if time < EARLIEST_TIME else _NTP_TRUST if clock_synced else 1


def note_recorded(progress: Progress, event: dict[str, Any]) -> None:
    trust = _trust(event["time"], event["clock_synced"])
    if trust == _NTP_TRUST:
        return
    if progress.undated and progress.undated["boot_id"] == event["boot_id"]:
        progress.undated["trust"] = min(progress.undated["trust"], trust)
    else:
        progress.undated = asdict(_Undated(event["boot_id"], trust, event["seq"] - 1))


def note_leaving(progress: Progress, seq: int = 0, epcis_id: int = 0) -> bool:
    """True if that is news, which should be saved before they leave."""
    if not (undated := progress.undated):
        return False
    before = dict(undated)
    undated["left_seq"] = max(undated["left_seq"], seq)
    undated["left_epcis_id"] = max(undated["left_epcis_id"], epcis_id)
    return undated != before


def is_due(progress: Progress) -> bool:
    if not progress.undated:
        return False
    now = stamp_now()
    if now.boot_id != progress.undated["boot_id"]:
        progress.undated = None
        return False
    return bool(_trust(now.time, now.clock_synced) > progress.undated["trust"])


def redate_some(store: Store, progress: Progress, most: int) -> None:
    """Within a transaction."""
    assert progress.undated
    undated, now = _Undated(**progress.undated), stamp_now()
    after_seq = max(undated.left_seq, undated.done_seq)
    entries = history_tables.entries_after(store.connection, after_seq, most)
    for entry in entries:
        undated.done_seq = entry.seq
        if event := _corrected(json.loads(entry.payload), now):
            entry = entry._replace(time=event["time"], payload=json.dumps(event))
            history_tables.redate_entry(store.connection, entry)
            store.put_messages(_corrected_messages(store, entry, undated.left_epcis_id, now))
    if len(entries) < most:
        undated.trust, undated.done_seq = _trust(now.time, now.clock_synced), 0
    progress.undated = None if undated.trust == _NTP_TRUST else asdict(undated)


def _corrected(event: dict[str, Any], now: Stamp) -> dict[str, Any] | None:
    is_better = _trust(now.time, now.clock_synced) > _trust(event["time"], event["clock_synced"])
    if not is_better or event["boot_id"] != now.boot_id:
        return None
    age = timedelta(seconds=now.uptime_s - event["uptime_s"])
    return {
        **event,
        "time": time_text(datetime.fromisoformat(now.time) - age),
        "clock_synced": now.clock_synced,
        "uncorrected_time": event.get("uncorrected_time", event["time"]),
    }


def _corrected_messages(
    store: Store, entry: history_tables.Entry, left_epcis_id: int, now: Stamp
) -> list[Message]:
    """An event's EPCIS message has the ID after its own."""
    if entry.message_id is None:
        return []
    corrected = []
    for message in store.messages(entry.message_id - 1, 2):
        if message.id == entry.message_id:
            corrected.append(message._replace(payload=entry.payload))
        elif message.topic == EPCIS_TOPIC and message.id == entry.message_id + 1 > left_epcis_id:
            original = json.loads(message.payload)
            epcis = redated(original, entry.time)
            # A clock set by hand is still not NTP's, so what marks that stays.
            epcis = epcis if now.clock_synced else {**original, **epcis}
            corrected.append(message._replace(payload=json.dumps(epcis)))
    return corrected
