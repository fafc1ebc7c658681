"""Opens and closes a door's shipments, one at a time, and counts each read towards the open one.

It sees a read only after the decoder has settled the ID, so a list cannot make a load look right.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dsp.errors import InputError
from edge.clock import stamp_now
from edge.events import SCHEMA_VERSION, Direction
from edge.feeds.items import ItemList
from edge.shipments.journal import Record, extend_journal, read_journal, write_journal
from edge.shipments.tally import Place, Tally
from edge.status import OK, Status

log = logging.getLogger("echodock")

MAX_IDS = 10_000
_MAX_NAME_CHARACTERS = 128


class Shipments:
    """Any thread may use it. `record_summary` must have the summary on disk when it returns."""

    def __init__(
        self,
        state_dir: Path,
        reader: str,
        record_summary: Callable[[Mapping[str, Any]], None],
        status: Status,
        items: ItemList | None = None,
    ) -> None:
        self._path = state_dir / "shipment.journal"
        self._reader = reader
        self._record_summary = record_summary
        self._status = status
        self._items = items
        self._lock = threading.Lock()
        self._tally: Tally | None = None  # of the open shipment, or else of the last
        self._notices: dict[str, Record] = {}  # event ID and time, by each state that it reached
        self._published: str | None = None  # the last state whose summary is in the outbox
        self._file_is_current = False  # if so, a change need only be appended
        self._damage: str | None = None
        self._load()

    def open(
        self, name: str, expected: Mapping[int, str | None], direction: Direction | None = None
    ) -> dict[str, int]:
        """`expected` has the list's own name for each ID, if any. Gives the counts."""
        if not (name.strip() and name.isprintable() and len(name) <= _MAX_NAME_CHARACTERS):
            raise InputError(
                f"shipment: should be 1 to {_MAX_NAME_CHARACTERS} printable characters"
            )
        if len(expected) > MAX_IDS:
            raise InputError(f"a shipment may list at most {MAX_IDS:,} IDs, not {len(expected):,}")
        tally = Tally(name, dict(expected), direction)
        with self._lock:
            if now := self._open_tally:
                if (now.name, now.expected.keys(), now.direction) != (
                    name,
                    expected.keys(),
                    direction,
                ):
                    raise InputError(f"the shipment {now.name!r} is open: close it first")
                return _counts(now)  # a request sent again, since its answer was lost
            notice = _notice()
            try:
                write_journal(self._path, _head(tally), [{"state": "open", **notice}])
            except OSError as error:
                raise InputError(f"the shipment cannot be saved: {error.strerror}") from None
            self._tally, self._notices, self._published = tally, {"open": notice}, None
            self._file_is_current, self._damage = True, None
            self._publish(tally)
            log.info("shipment %s opened, with %d IDs", name, len(expected))
            return _counts(tally)

    def close(self, name: str) -> dict[str, int]:
        with self._lock:
            tally = self._open_tally
            if tally is None or tally.name != name:
                other = f": {tally.name!r} is" if tally else ""
                raise InputError(f"the shipment {name[:_MAX_NAME_CHARACTERS]!r} is not open{other}")
            self._notices["closed"] = _notice()
            self._save(tally, {"state": "closed", **self._notices["closed"]})
            self._publish(tally)
            log.info("shipment %s closed: %s", name, counts := _counts(tally))
            return counts

    def is_unexpected(self, tag_id: int) -> bool:
        with self._lock:
            return (tally := self._open_tally) is not None and tag_id not in tally.expected

    def count(self, event: dict[str, Any]) -> dict[str, Any]:
        """Gives the event, with `shipment` and `expected` if it is a read that was counted."""
        with self._lock:
            tally = self._open_tally
            if tally is None or event["type"] != "read":
                return event
            tag_id = int(event["id"])
            if place := tally.change_by(tag_id, event["direction"], event["event_id"]):
                tally.put(tag_id, place)
                self._save(tally, _move(tag_id, place))
            return {**event, "shipment": tally.name, "expected": tag_id in tally.expected}

    def summary(self) -> dict[str, Any] | None:
        """Of the open shipment as it stands, or else of the last."""
        with self._lock:
            return self._summary(self._tally) if self._tally else None

    def view(self, max_rows: int) -> dict[str, Any] | None:
        """For the page: each list's length and first rows, with names. The latest reads lead."""
        with self._lock:
            if (tally := self._tally) is None:
                return None
            view: dict[str, Any] = {"shipment": tally.name, "state": self._state}
            for key, ids in tally.lists().items():
                shown = (ids if key == "missing" else ids[::-1])[:max_rows]
                rows = [{"id": str(one), "name": self._name_of(tally, one)} for one in shown]
                view[key] = {"count": len(ids), "rows": rows}
            return view

    @property
    def _state(self) -> str:
        return "closed" if "closed" in self._notices else "open"

    @property
    def _open_tally(self) -> Tally | None:
        return self._tally if self._state == "open" else None

    def _name_of(self, tally: Tally, tag_id: int) -> str | None:
        item = self._items.get(tag_id) if self._items else None
        return (item.name if item else None) or tally.expected.get(tag_id)

    def _summary(self, tally: Tally) -> dict[str, Any]:
        return {
            "schema": SCHEMA_VERSION,
            "reader": self._reader,
            **self._notices[self._state],
            "shipment": tally.name,
            "state": self._state,
            **{key: list(map(str, ids)) for key, ids in tally.lists().items()},
        }

    def _publish(self, tally: Tally) -> None:
        """The state is saved first, so after a crash in between this is simply done again."""
        self._status.shipment = tally.name if self._state == "open" else None
        if self._published != self._state:
            self._record_summary(self._summary(tally))
            self._published = self._state
            self._save(tally, {"published": self._state})

    def _save(self, tally: Tally, change: Record) -> None:
        try:
            if self._file_is_current:
                self._file_is_current = False
                extend_journal(self._path, change)
            else:
                changes = [_move(tag_id, place) for tag_id, place in tally.places.items()]
                changes += [{"state": state, **notice} for state, notice in self._notices.items()]
                write_journal(self._path, _head(tally), [*changes, {"published": self._published}])
        except OSError as error:
            fault = f"cannot be saved, so a restart would lose its latest changes: {error.strerror}"
            self._status.set_health("shipments", fault)
        else:
            self._file_is_current = True
            self._status.set_health("shipments", self._damage or OK)

    def _load(self) -> None:
        try:
            head, *changes = read_journal(self._path)
        except FileNotFoundError:
            return
        except OSError as error:
            self._status.set_health("shipments", f"cannot read {self._path}: {error.strerror}")
            return
        if head is None:
            self._status.set_health(
                "shipments", f"{self._path} is damaged: open the shipment again"
            )
            return
        self._tally = tally = Tally(head["shipment"], dict(head["expected"]), head["direction"])
        self._notices = {"open": _notice()}
        for change in changes:
            match change:
                case {"id": tag_id, "place": place}:
                    tally.put(tag_id, Place(*place))
                case {"state": state, **notice}:
                    self._notices[state] = {str(key): value for key, value in notice.items()}
                case {"published": state}:
                    self._published = state
                case _:
                    self._damage = f"{self._path} is damaged, so the count may be wrong"
        self._status.set_health("shipments", self._damage or OK)
        self._publish(tally)


def _notice() -> Record:
    return {"event_id": str(uuid.uuid4()), **asdict(stamp_now())}


def _head(tally: Tally) -> Record:
    expected = list(tally.expected.items())
    return {"shipment": tally.name, "direction": tally.direction, "expected": expected}


def _move(tag_id: int, place: Place) -> Record:
    return {"id": tag_id, "place": place}


def _counts(tally: Tally) -> dict[str, int]:
    return {key: len(ids) for key, ids in tally.lists().items()}
