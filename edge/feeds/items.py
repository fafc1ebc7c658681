"""The item list: which thing each tag is on. It follows its file without a restart."""

import logging
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

from dsp.errors import InputError
from edge.feeds.gs1 import gs1_fault
from edge.feeds.item_file import Item, ItemColumns, ItemFile, is_well_formed
from edge.feeds.packed_items import PackedItems
from edge.feeds.tag_ids import MAX_ID_COUNT
from edge.status import OK, Status

log = logging.getLogger("echodock")

_POLL_S = 1.0


def uri_warning(path: Path, items: Mapping[int, Item]) -> str | None:
    wrong = [item.uri for item in items.values() if item.uri and gs1_fault(item.uri)]
    if not wrong:
        return None
    others = f" (and {len(wrong) - 1} more)" if wrong[1:] else ""
    return f"{path}: {wrong[0]}{others} is no valid GS1 identifier: {gs1_fault(wrong[0])}"


def _version_of(path: Path) -> tuple[int, ...] | None:
    try:
        facts = path.stat()
    except OSError:
        return None
    return facts.st_ino, facts.st_size, facts.st_ctime_ns


class ItemList:
    """InputError if the file is malformed at the start. A bad edit later keeps the old list.

    If the file is well formed but its IDs are in doubt, the door starts and reads without names.
    """

    def __init__(
        self,
        path: Path,
        status: Status,
        columns: ItemColumns | None = None,
        id_count: Callable[[], int] = lambda: MAX_ID_COUNT,
    ) -> None:
        self._columns = columns
        self._id_count = id_count
        self._path = path
        self._status = status
        self._stopping = threading.Event()
        self._loaded = self._seen = _version_of(path)
        self._items = PackedItems({})
        self.headings: list[str] = []  # empty while no list is in use
        if fault := self._load():
            if not is_well_formed(path, columns):
                raise InputError(fault)
            self._show(fault)

    def get(self, tag_id: int) -> Item | None:
        return self._items.get(tag_id)

    def read_file(self) -> ItemFile:
        """Reads the file again, for the columns that are not kept in memory."""
        return ItemFile(self._path, self._columns, self._id_count())

    def run(self) -> None:
        while not self._stopping.wait(_POLL_S):
            self.look()

    def stop(self) -> None:
        self._stopping.set()

    def look(self) -> None:
        # A file that changed since the last look may be half written, so wait for the next.
        before, self._seen = self._seen, _version_of(self._path)
        if self._seen != before or self._seen == self._loaded:
            return
        self._loaded = self._seen
        if fault := self._load(warns_of_uris=True):
            self._show(fault)

    def _load(self, warns_of_uris: bool = False) -> str | None:
        """Why the file is refused, if it is."""
        try:
            items, self.headings = self._read()
        except InputError as error:
            return str(error)
        self._items = PackedItems(items)
        self._status.set_health("items", OK)
        if warns_of_uris and (warning := uri_warning(self._path, items)):
            log.warning("%s", warning)
        return None

    def _show(self, fault: str) -> None:
        outcome = "the old list is kept" if self.headings else "no list is in use"
        self._status.set_health("items", f"{outcome}: {fault}")

    def _read(self) -> tuple[dict[int, Item], list[str]]:
        file = self.read_file()
        items = file.items()
        if lines := file.lines_passed_over:
            log.info("%s: %d rows have no ID, from line %d on", self._path, len(lines), lines[0])
        return items, file.headings
