"""Whose load a uwb tag was on, from segments that overlap and come at any time."""

from types import SimpleNamespace

import numpy as np
import pytest

from dsp.capture import RadarScans
from dsp.verdict import Approach, Reason, Verdict
from edge.clock import Stamp
from edge.config.sections import TriggerSection
from edge.door.beams import Beams
from edge.door.passages import Passages
from edge.door.signals import Captured, Closed, Opened, Sighting
from edge.events import Envelope


def tag(tag_id, at_s, range_m=0.8, speed_m_s=2.0, half_stay_s=0.1):
    return tag_id, range_m, speed_m_s, at_s, half_stay_s


def standing(tag_id, from_s, until_s):
    return tag(tag_id, (from_s + until_s) / 2, 0.5, 0.0, (until_s - from_s) / 2)


class Door:
    def __init__(self, repeat_s=0.0):
        self.passages, self.events = Passages(Envelope("door-7", "uwb"), 1.5, repeat_s), []

    def open(self, since_s, two_eyes=True, request_id=None):
        self.passages.open(Opened(two_eyes, request_id, since_s))

    def close(self, until_s, direction="in", **more):
        closed = Closed(direction, until_s=until_s, transit_s=0.5, **more)
        self.events += self.passages.close(closed, "ok")

    def segment(self, from_s, until_s, *tags, unread=0, reason=None, **more):
        approaches = [
            Approach(n, m, v, -1.5, at_s - from_s, half_s) for n, m, v, at_s, half_s in tags
        ]
        first, *later = dict.fromkeys(one.tag_id for one in approaches) or [None]
        verdict = Verdict(
            reason, "", first, later_ids=tuple(later), unread_tags=unread, approaches=approaches
        )
        scans = RadarScans(np.array([from_s, until_s], float), np.zeros((2, 1), int), 0, 11)
        stamp = Stamp("2026-01-01T00:00:00.000Z", True, "", until_s)
        captured = Captured(scans, SimpleNamespace(max_range_m=1.2), from_s, stamp, **more)
        self.events += self.passages.judge(Sighting(0, captured, verdict, 0))

    def load(self, since_s, *tags, direction="in", **more):
        """It breaks the beams for 2 s."""
        self.open(since_s)
        self.segment(since_s - 3, since_s + 2, *tags, **more)
        self.close(since_s + 2, direction)

    def outcomes(self):
        self.events += self.passages.settle()
        return [
            " ".join(
                [one["id"] or one["reason"], *one.get("ids", []), one["direction"] or ""]
            ).strip()
            for one in self.events
        ]


@pytest.fixture
def door():
    return Door()


def test_a_read_tells_how_and_when_its_tag_passed(door):
    door.load(10, tag(1, 10.75))
    wanted = {"range_m": 0.8, "speed_m_s": 2.0, "level_db": -1.5, "closest_ago_s": 1.25}
    assert wanted.items() <= door.events[0].items()


@pytest.mark.parametrize(
    ("other", "outcomes"),
    [
        (tag(9, 11, range_m=1.3), ["out_of_range 9", "no_tag in"]),
        (tag(9, 9), ["not_this_load 9", "no_tag in"]),
        (tag(9, 11, half_stay_s=4), ["not_this_load 9", "no_tag in"]),  # it waited out the load
        (standing(9, 10.1, 12), ["stood_still 9", "no_tag in"]),
        (standing(9, 10.1, 10.8), ["stood_still 9", "no_tag in"]),  # until the load hid it
        (standing(9, 11.2, 12), ["stood_still 9", "no_tag in"]),
        (tag(9, 11, 0.6, 0.1, 1.5), ["stood_still 9", "no_tag in"]),  # fitted with a crawl
        (standing(9, 10.7, 11.3), ["9 in"]),  # it came with the load, halted, and left with it
        (tag(9, 10.01, range_m=0.3), ["9"]),  # before the load's front could be at the antennas
    ],
)
def test_only_a_tag_that_went_through_with_the_load_is_its_read(door, other, outcomes):
    door.load(10, other)
    assert door.outcomes() == outcomes
    assert len({event["passage_id"] for event in door.events}) == 1


def test_a_parked_tag_that_seems_to_crawl_is_not_given_to_a_passage_that_has_closed(door):
    door.open(10)
    door.close(11.2)
    door.segment(7, 12.4, tag(9, 11.1, 1.15, 0.28, 1.0), is_between_loads=True)
    assert door.outcomes()[-1] == "stood_still 9"


def test_a_load_that_turned_while_its_tag_stood_at_the_antennas_has_backed_out(door):
    door.open(10)
    door.segment(9, 15, standing(9, 12.2, 14.4))
    door.close(16.6, None, turned_s=13.3)
    assert door.outcomes() == ["backed_out 9"]


def test_a_tag_that_comes_after_the_beams_have_cleared_is_withdrawn(door):
    door.open(10)
    door.segment(9, 13, tag(1, 11), tag(9, 12.5))
    door.close(12)
    assert door.outcomes() == ["not_this_load 9", "1 in"]


def test_a_tag_that_first_seemed_too_far_is_read_once_a_fuller_segment_shows_it(door):
    door.segment(9, 10, tag(1, 9.9, range_m=1.25))
    door.segment(9, 11, tag(1, 10, range_m=1.1))
    assert door.outcomes() == ["1"]


def test_tailgating_loads_keep_their_own_tags(door):
    door.load(10, tag(1, 11))
    door.segment(10, 12.2, tag(1, 11.05), is_between_loads=True)
    door.load(12.3, tag(1, 11.1), tag(2, 11.5), direction="out")
    door.load(14.5, tag(2, 11.5), tag(3, 15.5), direction="out")
    assert door.outcomes() == ["1 in", "2 in", "no_tag out", "3 out"]
    assert door.events[0]["passage_id"] == door.events[1]["passage_id"]


@pytest.mark.parametrize(
    ("story", "outcomes"),
    [
        ("oob1bbiibbooobb2bii", ["1 in", "2 in"]),
        ("oob1bbiibbooobbbii", ["1 in", "no_tag in"]),
        ("oobbbiibbooobb2bii", ["2 in", "no_tag in"]),
        ("oobbbiibbooobbbii", ["no_tag in", "no_tag in"]),
        ("oob1bbibbbbobbbii", ["1 in"]),  # light between a load and its forklift
        ("oob1bbiiiibbb1boo", ["backed_out 1"]),
        ("oob1bbiibbooobb2biiiibbb2boo", ["1", "2"]),  # only the second turns back
        ("oob1bbiiiibbb2boo", ["1", "2"]),  # one goes in, and another comes out
        ("oob1bbiiiibb1boob1bii", ["1 in"]),  # it wavers, and goes in after all
    ],
)
def test_loads_that_share_a_passage(door, story, outcomes):
    """A letter each 0.2 s: o and i for the blocked eye, b for both. A digit is a passing tag."""
    beams, now_s, tags = (
        Beams(TriggerSection(outer_pin=1, inner_pin=2, mode="beam", debounce_s=0)),
        10,
        [],
    )
    for letter in story + "....":
        if letter.isdigit():
            tags.append(tag(int(letter), now_s))
            continue
        now_s += 0.2
        for signal in beams.update({"outer": letter in "ob", "inner": letter in "ib"}, now_s):
            if isinstance(signal, Opened):
                door.passages.open(signal)
            else:
                door.segment(10, now_s, *tags, reason=None if tags else Reason.NO_TAG)
                door.events += door.passages.close(signal, "ok")
    assert door.outcomes() == outcomes


@pytest.mark.parametrize(
    ("tags", "outcomes"), [([tag(1, 11)], ["1"]), ([], ["no_tag"])], ids=["read", "unread"]
)
@pytest.mark.parametrize(
    ("outer_s", "inner_s", "went_through"),
    [
        ((10.05, 11.6), (10, 11.9), True),  # it goes in as someone leaves the inner beam
        ((10, 11.95), (10.35, 11.9), True),  # or someone steps into the outer one behind it
        ((10, 12.5), (10.35, 11.6), False),  # it comes at speed, and backs out slowly
    ],
)
def test_someone_in_a_beam_does_not_make_a_load_back_out(
    door, outer_s, inner_s, went_through, tags, outcomes
):
    beams = Beams(TriggerSection(outer_pin=1, inner_pin=2, mode="beam"))
    spans_s = {"outer": outer_s, "inner": inner_s}
    for now_s in np.arange(10, 13.5, 0.01):
        blocked = {side: from_s <= now_s < to_s for side, (from_s, to_s) in spans_s.items()}
        for signal in beams.update(blocked, now_s):
            if isinstance(signal, Opened):
                door.passages.open(signal)
            else:
                door.segment(10, now_s, *tags, reason=None if tags else Reason.NO_TAG)
                door.events += door.passages.close(signal, "ok")
    assert door.outcomes() == (outcomes if went_through else ["backed_out 1"] * len(tags))


def test_a_late_tag_of_a_load_that_backed_out_is_no_read(door):
    door.open(10)
    door.close(12, None, backed_out=True)
    door.segment(10, 13, tag(1, 11), is_between_loads=True)
    assert door.outcomes() == ["backed_out 1"]


def test_a_tag_between_loads_is_set_aside_once_unless_a_lone_eye_then_sees_its_load(door):
    for _ in range(2):
        door.segment(4, 6, tag(9, 5), is_between_loads=True)
        assert door.outcomes() == ["not_this_load 9"]
    door.segment(9, 10, tag(1, 9.75), is_between_loads=True)
    door.open(10, two_eyes=False)
    door.close(11, None)
    assert door.outcomes() == ["not_this_load 9", "1"]


def test_a_tag_that_stood_beside_one_load_is_read_when_it_leaves_on_the_next(door):
    door.load(10, standing(9, 10, 12))
    door.load(12.2, tag(9, 12.6, speed_m_s=0.5))
    assert door.outcomes() == ["stood_still 9", "no_tag in", "9 in"]


@pytest.mark.parametrize("from_s", [9, 40])
def test_a_tag_that_goes_in_and_comes_out_later_is_read_twice(door, from_s):
    door.segment(9, 11, tag(7, 10))
    door.segment(9, 12, tag(7, 10.2))
    door.segment(from_s, 42, tag(7, 41))
    assert door.outcomes() == ["7", "7"]
    assert door.events[0]["passage_id"] != door.events[1]["passage_id"]


def test_a_tag_that_stayed_in_view_is_not_read_again_as_it_leaves_but_as_it_returns(door):
    door.segment(9, 13, standing(7, 10, 13))
    door.segment(99, 102, tag(7, 100), resumes_s=13)
    assert door.outcomes() == ["7"]
    door.segment(130, 132, tag(7, 131), resumes_s=13)
    assert door.outcomes() == ["7", "7"]


@pytest.mark.parametrize(("from_s", "then"), [(19.5, "7 out"), (21, "no_tag out")])
def test_a_tag_set_down_just_past_the_door_is_read_if_it_comes_back(door, from_s, then):
    """One that only moves on, as something else comes out, dates from its segment's start."""
    door.load(10, tag(7, 11))
    door.open(20)
    door.segment(from_s, 22, tag(7, 21), resumes_s=12.5)
    door.close(22, "out")
    assert door.outcomes()[0] == "7 in"
    assert door.outcomes()[1:] == [then]


def test_repeat_s_holds_back_a_repeat_but_no_return_beside_a_parked_or_a_new_tag():
    door = Door(repeat_s=30)
    door.load(10, tag(1, 11))
    door.load(15, tag(1, 16))
    door.load(20, standing(9, 20, 22), tag(1, 21), tag(2, 21.2), direction="out")
    assert door.outcomes() == ["1 in", "repeated 1 in", "stood_still 9", "2 out", "1 out"]


def test_a_read_command_is_answered_with_what_is_there_and_doubles_nothing_else(door):
    door.segment(8, 10, tag(1, 9), standing(2, 9, 10))
    door.open(10, two_eyes=False, request_id="asked")
    door.segment(8, 11, tag(1, 9), standing(2, 9, 11), tag(3, 10.5))
    door.close(11, None)
    door.segment(9, 12, tag(3, 10.5))
    assert door.outcomes() == ["1", "2", "2", "3"]
    assert [event.get("request_id") for event in door.events] == [None, None, "asked", "asked"]


def test_a_pause_in_the_midst_of_a_load_neither_doubles_it_nor_calls_it_unread(door):
    for until_s, closed in (11.5, {"direction": None, "is_cut_short": True}), (13, {}):
        door.open(10)
        door.segment(10, until_s, tag(1, 11))
        door.close(until_s, **closed)
    assert door.outcomes() == ["1"]


@pytest.mark.parametrize("has_beams", [True, False])
@pytest.mark.parametrize(
    ("first", "second", "outcomes"),
    [
        ({"unread": 1}, [], ["1", "unread_tag"]),
        ({"unread": 1}, [tag(2, 11.3)], ["1", "2"]),
        ({"unread": 2}, [tag(2, 11.3)], ["1", "2", "unread_tag"]),
        ({"unread": 1}, [tag(2, 12.5)], ["1", "2", "unread_tag"]),  # it was not in that segment
    ],
)
def test_a_further_tag_is_told_once_unless_a_later_segment_reads_it(
    door, has_beams, first, second, outcomes
):
    if has_beams:
        door.open(10)
    for _ in range(2):
        door.segment(10, 11.5, tag(1, 11), **first)
    door.segment(10, 13, tag(1, 11), *second)
    door.close(14, None)
    assert door.outcomes() == outcomes
    assert len({event["passage_id"] for event in door.events}) == 1


def test_a_damaged_tag_in_a_segment_of_its_own_is_told_beside_its_loads_read(door):
    door.open(10)
    door.segment(10, 11, reason=Reason.CHECK_FAILED)
    door.segment(11, 12, tag(1, 11.5))
    door.close(12)
    door.load(20, reason=Reason.CHECK_FAILED)
    assert door.outcomes() == ["1 in", "unread_tag in", "check_failed in"]
