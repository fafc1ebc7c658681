"""One shipment: which tags it lists, and which have passed. No disk, clock or threads in here."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from edge.events import Direction

# What leaves a shipment in doubt, and has no ID to go by.
_DoubtfulKind = Literal["unread_returns", "one_eyed_passages", "damaged_journal", "interruptions"]
GapKind = Literal["unread", "unread_tags"] | _DoubtfulKind


class Place(NamedTuple):
    """Where a tag that has been read now stands."""

    is_on: bool
    way: Direction | None  # the direction that puts it on; the other takes it off
    event_id: str  # of the read that put it there


@dataclass
class Tally:
    name: str
    expected: dict[int, str | None]  # each ID, with the list's own name for it
    direction: Direction | None  # of loading; if None, each tag's first passage tells
    places: dict[int, Place] = field(default_factory=dict)  # the last to change comes last
    item_column: str | None = None  # of the item list, if the loads were named by one
    unexpected_names: dict[int, str] = field(default_factory=dict)  # from it, once closed
    gaps: Counter[GapKind] = field(default_factory=Counter)
    doubts: dict[int, str] = field(default_factory=dict)  # the passage that left each tag in doubt

    def has_counted(self, tag_id: int, event_id: str) -> bool:
        """A read that was counted just before a crash comes round again."""
        return tag_id in self.places and self.places[tag_id].event_id == event_id

    def change_by(self, tag_id: int, direction: Direction | None, event_id: str) -> Place | None:
        """The tag's new place, if this read moves it."""
        if self.has_counted(tag_id, event_id):
            return None
        before = self.places.get(tag_id)
        way = self.direction or (before and (before.way or self._usual_way())) or direction
        after = Place(direction in (None, way), way, event_id)
        return None if before and before[:2] == after[:2] else after

    def unplaced(self, tag_id: int, event_id: str) -> Place:
        """Of a tag that passed, nobody knows which way: it is not taken to be on the truck."""
        before = self.places.get(tag_id)
        return Place(False, before.way if before else None, event_id)

    def put(self, tag_id: int, place: Place) -> None:
        self.places.pop(tag_id, None)
        self.places[tag_id] = place

    def set_doubt(self, tag_id: int, passage_id: str | None) -> None:
        self.doubts.pop(tag_id, None)
        if passage_id:
            self.doubts[tag_id] = passage_id

    def unknowns(self) -> dict[str, int]:
        """How many loads, tags and passages the lists cannot account for.

        `interruptions` are among the doubtful: the times that the door was not watching.
        """
        nameless = sum(self.gaps[gap] for gap in get_args(_DoubtfulKind))
        return {
            "unread": self.gaps["unread"],
            "unread_tags": self.gaps["unread_tags"],
            "doubtful": len(set(self.doubts.values())) + nameless,
            "interruptions": self.gaps["interruptions"],
        }

    @property
    def is_complete(self) -> bool:
        lists = self.lists()
        return not (lists["missing"] or lists["unexpected"] or any(self.unknowns().values()))

    def lists(self) -> dict[str, list[int]]:
        """Those that passed are in the order of passing, and the missing in that of the list."""
        on = dict.fromkeys(tag_id for tag_id, place in self.places.items() if place.is_on)
        return {
            "seen": [tag_id for tag_id in on if tag_id in self.expected],
            "missing": [tag_id for tag_id in self.expected if tag_id not in on],
            "unexpected": [tag_id for tag_id in on if tag_id not in self.expected],
        }

    def _usual_way(self) -> Direction | None:
        """A tag that passed with no direction is taken to have gone the way that most did."""
        ways = Counter(place.way for place in self.places.values() if place.way)
        return ways.most_common(1)[0][0] if ways else None
