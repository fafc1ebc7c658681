"""Whether the demo's door told the truth about the loads that passed it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class _Load:
    unread: list[int]
    direction: str | None
    passage_ids: set[str] = field(default_factory=set)
    has_no_read: bool = False

    @property
    def is_reported(self) -> bool:
        return self.has_no_read or not self.unread


class DemoTally:
    """A wrong read is a fault, and so is a miss that the door does not report as a no-read."""

    def __init__(self) -> None:
        self._loads: list[_Load] = []
        self._passed = 0
        self._wrong: list[str] = []

    def send(self, tag_ids: Sequence[int], direction: str | None = None) -> None:
        self._loads.append(_Load(list(tag_ids), direction))
        self._passed += len(tag_ids)

    def receive(self, event: Mapping[str, Any]) -> None:
        if event["type"] == "no_read":
            known = (load for load in self._loads if event["passage_id"] in load.passage_ids)
            next(known, self._loads[-1]).has_no_read = True
        elif event["type"] == "read":
            tag_id, direction = int(event["id"]), event["direction"]
            load = next((one for one in reversed(self._loads) if tag_id in one.unread), None)
            if load is None:
                self._wrong.append(f"{tag_id} did not pass, or was read twice")
                return
            load.unread.remove(tag_id)
            load.passage_ids.add(event["passage_id"])
            if direction not in (None, load.direction):
                self._wrong.append(f"{tag_id} did not go {direction}")

    @property
    def last_load_is_reported(self) -> bool:
        return self._loads[-1].is_reported

    @property
    def unread(self) -> list[int]:
        return [tag_id for load in self._loads for tag_id in load.unread]

    @property
    def faults(self) -> list[str]:
        silent = (tag_id for load in self._loads if not load.is_reported for tag_id in load.unread)
        return [*self._wrong, *(f"{tag_id} gave neither a read nor a no-read" for tag_id in silent)]

    def __str__(self) -> str:
        if self.faults:
            outcome = f"the door failed: {'; '.join(self.faults)}"
        elif self.unread:
            outcome = f"{len(self.unread)} missed and reported as a no-read, and no ID was wrong"
        else:
            outcome = "exactly those IDs arrived"
        return f"Tags passed: {self._passed}; {outcome}."
