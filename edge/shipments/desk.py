"""Opens and closes a door's shipments, one at a time, and counts each read towards the open one.

It sees a read only after the decoder has settled the ID, so a list cannot make a load look right.
"""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dsp.errors import InputError
from edge.clock import stamp_now
from edge.config.loading import Config
from edge.events import SCHEMA_VERSION, UNREAD_TAG, Direction, is_unread_load
from edge.feeds.items import ItemList
from edge.feeds.tag_ids import door_id_count, require_possible
from edge.shipments import records
from edge.shipments.journal import JOURNAL_NAME, Record, extend_journal, read_journal, write_journal
from edge.shipments.tally import GapKind, Tally
from edge.status import OK, Part, Status

log = logging.getLogger("echodock")

MAX_IDS = 10_000
_MAX_NAME_CHARACTERS = 128


class Shipments:
    """Any thread may use it. `record_summary` must have the summary on disk when it returns.

    Given the door's `config`, it refuses a shipment that this door could not check.
    """

    def __init__(
        self,
        state_dir: Path,
        reader: str,
        record_summary: Callable[[Mapping[str, Any]], None],
        status: Status,
        items: ItemList | None = None,
        config: Config | None = None,
    ) -> None:
        self._path = state_dir / JOURNAL_NAME
        self._reader = reader
        self._record_summary = record_summary
        self._status = status
        self.items = items
        self._config = config
        self._eye_count = len(config.trigger.eyes) if config else 0
        self._was_watching = True
        self._lock = threading.RLock()
        self._tally: Tally | None = None  # of the open shipment, or else of the last
        self._notices: dict[str, Record] = {}  # event ID and time, by each state that it reached
        self._published: str | None = None  # the last state whose summary is in the outbox
        self._file_is_current = False  # if so, a change need only be appended
        self._damage: str | None = None
        self._revocable_passages = 0  # one-eyed ones that the next passage may yet explain
        self._load()

    def open(
        self,
        name: str,
        expected: Mapping[int, str | None],
        direction: Direction | None = None,
        item_column: str | None = None,
    ) -> dict[str, int]:
        """`expected` has the list's own name for each ID, if any. Gives the counts.

        If those names are from an `item_column` of the item list, the summary gives them back.
        """
        if not (name.strip() and name.isprintable() and len(name) <= _MAX_NAME_CHARACTERS):
            raise InputError(
                f"shipment: should be 1 to {_MAX_NAME_CHARACTERS} printable characters"
            )
        if len(expected) > MAX_IDS:
            raise InputError(f"a shipment may list at most {MAX_IDS:,} IDs, not {len(expected):,}")
        if self._config:
            require_possible(max(expected, default=0), door_id_count(self._config))
            if direction and self._eye_count < 2:
                raise InputError(
                    "direction: this door cannot tell which way a load goes, since that takes "
                    "two photo-eyes: leave the direction out"
                )
        tally = Tally(name, dict(expected), direction, item_column=item_column)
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
                write_journal(self._path, records.head(tally), [{"state": "open", **notice}])
            except OSError as error:
                raise InputError(f"the shipment cannot be saved: {error.strerror}") from None
            self._tally, self._notices, self._published = tally, {"open": notice}, None
            self._file_is_current, self._damage, self._revocable_passages = True, None, 0
            self._publish(tally)
            log.info("shipment %s opened, with %d IDs", name, len(expected))
            self._was_watching = True  # so that a spell which has begun counts for this one too
            self.check_watching()
            return _counts(tally)

    def close(self, name: str) -> dict[str, int]:
        unexpected_names = self._name_unexpected()
        with self._lock:
            tally = self._open_tally
            if tally is None or tally.name != name:
                other = f": {tally.name!r} is" if tally else ""
                raise InputError(f"the shipment {name[:_MAX_NAME_CHARACTERS]!r} is not open{other}")
            self.check_watching()
            if unexpected_names:
                tally.unexpected_names = unexpected_names
                self._save(tally, records.names(tally))
            self._notices["closed"] = _notice()
            self._save(tally, {"state": "closed", **self._notices["closed"]})
            self._publish(tally)
            counts = {**_counts(tally), **tally.unknowns(), "complete": tally.is_complete}
            log.info("shipment %s closed: %s", name, counts)
            return counts

    def is_unexpected(self, tag_id: int) -> bool:
        with self._lock:
            return (tally := self._open_tally) is not None and tag_id not in tally.expected

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """No shipment opens or closes meanwhile, so a summary follows the events that it counts."""
        with self._lock:
            yield

    def count(self, event: dict[str, Any]) -> dict[str, Any]:
        """Gives the event, with `shipment` and `expected` if it is a read that was counted."""
        with self._lock:
            tally = self._open_tally
            if tally is None:
                return event
            if event["type"] == "read":
                self._count_read(tally, tag_id := int(event["id"]), event)
                return {**event, "shipment": tally.name, "expected": tag_id in tally.expected}
            if gap := _gap_left_by(event, tally.direction):
                self._add_gaps(tally, gap, 1)
            return event

    def count_restart(self) -> None:
        """Anything may have passed while no daemon ran."""
        with self._lock:
            self._count_interruption("the door was restarted")

    def check_watching(self) -> None:
        """Call it often. Each spell in which a load could pass with no event counts once."""
        with self._lock:
            cause = self._why_not_watching()
            if cause and self._was_watching:
                self._count_interruption(cause)
            self._was_watching = cause is None

    def count_one_eyed(self, passage_id: str, tag_ids: Sequence[int]) -> None:
        """A passage that one eye missed: it turned back, or it went through and that eye is dead.

        Its tags are in doubt until they pass again. One with no tag is usually a person who leant
        into a beam, and is forgotten if the next passage shows that both eyes work.
        """
        with self._lock:
            if (tally := self._open_tally) is None:
                return
            for tag_id in tag_ids:
                self._set_doubt(tally, tag_id, passage_id)
            if not tag_ids:
                self._revocable_passages += 1
                self._add_gaps(tally, "one_eyed_passages", 1)

    def settle_one_eyed(self, both_eyes_work: bool) -> None:
        """Call it after each passage between two eyes that is not one-eyed."""
        with self._lock:
            revocable, self._revocable_passages = self._revocable_passages, 0
            if revocable and both_eyes_work and (tally := self._open_tally):
                self._add_gaps(tally, "one_eyed_passages", -revocable)

    def summary(self) -> dict[str, Any] | None:
        """Of the open shipment as it stands, or else of the last."""
        with self._lock:
            return self._summary(self._tally) if self._tally else None

    def view(self, max_rows: int) -> dict[str, Any] | None:
        """For the page: each list's length and first rows, with names. The latest reads lead."""
        with self._lock:
            if (tally := self._tally) is None:
                return None
            view: dict[str, Any] = {
                "shipment": tally.name,
                "state": self._state,
                "complete": tally.is_complete,
                **tally.unknowns(),
            }
            for key, ids in _id_lists(tally).items():
                shown = (ids if key == "missing" else ids[::-1])[:max_rows]
                rows = [{"id": str(one), "name": self._name_of(tally, one)} for one in shown]
                view[key] = {"count": len(ids), "rows": rows}
            return view

    def _name_unexpected(self) -> dict[int, str]:
        """The item list's file is read outside the lock, so that no read waits for it."""
        with self._lock:
            tally = self._open_tally
            unexpected = set(tally.lists()["unexpected"]) if tally else set()
        if not (tally and tally.item_column and self.items and unexpected):
            return {}
        try:
            named = self.items.read_file().texts_by_id(tally.item_column)
            return {tag_id: name for tag_id, name in named if name and tag_id in unexpected}
        except InputError as error:
            log.warning("the unexpected loads of %s go without names: %s", tally.name, error)
            return {}

    def _why_not_watching(self) -> str | None:
        """Beams that work give every load an event, whatever the state of the instrument."""
        if self._status.paused:
            return "the door is paused"
        parts: tuple[Part, ...] = ("beams",) if self._eye_count else ("instrument", "decoder")
        faults = (self._status.health(part) for part in parts)
        return next((fault for fault in faults if fault not in (OK, "starting")), None)

    def _count_interruption(self, cause: str) -> None:
        if tally := self._open_tally:
            log.warning("shipment %s must be checked by hand: %s", tally.name, cause)
            self._add_gaps(tally, "interruptions", 1)

    def _count_read(self, tally: Tally, tag_id: int, read: Mapping[str, Any]) -> None:
        """A crash between two of these changes leaves a doubt too many, and never one too few."""
        if tally.has_counted(tag_id, read["event_id"]):
            return
        place = tally.change_by(tag_id, read["direction"], read["event_id"])
        if (self._eye_count == 2 or tally.direction) and not read["direction"]:
            self._set_doubt(tally, tag_id, read.get("passage_id", read["event_id"]))
            place = tally.unplaced(tag_id, read["event_id"])
        if place:
            tally.put(tag_id, place)
            self._save(tally, records.place(tally, tag_id))
        if read["direction"] and tag_id in tally.doubts:
            self._set_doubt(tally, tag_id, None)

    def _set_doubt(self, tally: Tally, tag_id: int, passage_id: str | None) -> None:
        tally.set_doubt(tag_id, passage_id)
        self._save(tally, records.doubt(tally, tag_id))

    def _add_gaps(self, tally: Tally, gap: GapKind, more: int) -> None:
        tally.gaps[gap] += more
        self._save(tally, records.gaps(tally))

    @property
    def _state(self) -> str:
        return "closed" if "closed" in self._notices else "open"

    @property
    def _open_tally(self) -> Tally | None:
        return self._tally if self._state == "open" else None

    def _name_of(self, tally: Tally, tag_id: int) -> str | None:
        item = self.items.get(tag_id) if self.items else None
        listed, described = tally.expected.get(tag_id), item.name if item else None
        return (listed or described) if tally.item_column else (described or listed)

    def _summary(self, tally: Tally) -> dict[str, Any]:
        return {
            "schema": SCHEMA_VERSION,
            "reader": self._reader,
            **self._notices[self._state],
            "shipment": tally.name,
            "state": self._state,
            "complete": tally.is_complete,
            **tally.unknowns(),
            **{key: list(map(str, ids)) for key, ids in _id_lists(tally).items()},
            **_names(tally),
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
                changes = records.changes_so_far(tally)
                changes += [{"state": state, **notice} for state, notice in self._notices.items()]
                write_journal(
                    self._path, records.head(tally), [*changes, {"published": self._published}]
                )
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
        self._tally = tally = records.tally_of(head)
        self._notices = {"open": _notice()}
        for change in changes:
            match change:
                case {"state": state, **notice}:
                    self._notices[state] = {str(key): value for key, value in notice.items()}
                case {"published": state}:
                    self._published = state
                case _ if not records.replay(tally, change):
                    self._damage = f"{self._path} is damaged, so the count may be wrong"
        if self._damage:
            tally.gaps["damaged_journal"] = 1
        self._status.set_health("shipments", self._damage or OK)
        self._publish(tally)


def _gap_left_by(no_read: Mapping[str, Any], loading: Direction | None) -> GapKind | None:
    """A load that comes off the truck with its tag hidden looks just like an empty forklift."""
    is_load = is_unread_load(no_read)
    if not is_load and no_read.get("reason") != UNREAD_TAG:
        return None
    if loading and no_read["direction"] not in (None, loading):
        return "unread_returns"
    return "unread" if is_load else "unread_tags"


def _notice() -> Record:
    return {"event_id": str(uuid.uuid4()), **asdict(stamp_now())}


def _names(tally: Tally) -> dict[str, object]:
    if tally.item_column is None:
        return {}
    names = {str(one): name for one, name in (tally.expected | tally.unexpected_names).items()}
    return {"item_column": tally.item_column, "names": names}


def _id_lists(tally: Tally) -> dict[str, list[int]]:
    return {**tally.lists(), "doubtful_ids": list(tally.doubts)}


def _counts(tally: Tally) -> dict[str, int]:
    return {key: len(ids) for key, ids in tally.lists().items()}
