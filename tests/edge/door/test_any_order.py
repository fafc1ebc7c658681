"""Whatever the order of eye changes, reads, requests, pauses and restarts."""

import itertools

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from dsp.errors import InputError
from dsp.verdict import Reason
from edge.door.crossing import NEXT, Crossing, Seen
from edge.door.schedule import MAX_WAITING_REQUESTS, Schedule
from tests.edge.door.bench_door import QUIET, bench

HAPPENINGS = [*"oib." * 3, *["tag"] * 5, "two tags", "wait", "long wait"]
HAPPENINGS += ["pause", "resume", "resume", "request", "stop", "crash"]


def play(door, happenings):
    """Gives the IDs that were read, which are all different. The door is at rest afterwards."""
    read, fresh = [], itertools.count(100)
    for happening in [*happenings, "resume"]:
        match happening:
            case "tag" | "two tags":
                ids = list(itertools.islice(fresh, 1 if happening == "tag" else 2))
                read += ids if door.capture(*ids) else []
            case "wait" | "long wait":
                door.show(door.eyes * (7 if happening == "wait" else 51))
            case "pause" | "resume":
                door.status.paused = happening == "pause"
                door.show(door.eyes)
            case "request":
                door.schedule.request("asked")
                door.show(door.eyes)
            case "stop" | "crash":
                door.restart(crash=happening == "crash")
            case eyes:
                door.show(eyes)
    door.show(QUIET)
    return read


@settings(max_examples=200)
@given(st.lists(st.sampled_from(HAPPENINGS), min_size=8, max_size=60), st.booleans())
def test_every_id_is_published_once_and_the_next_clean_load_has_its_direction(happenings, inward):
    with bench() as door:
        read = play(door, happenings)
        entry, way_out = "oi" if inward else "io"
        door.show(entry + "b")
        assert door.capture(1)
        door.show(way_out + ".")
        events = door.events()
    published = []
    for event in events:
        assert "ids" not in event or event["reason"] == "backed_out"
        published += [event["id"]] if event["type"] == "read" else event.get("ids", [])
    assert published == [*map(str, read), "1"]
    assert [e["direction"] for e in events if e["id"] == "1"] == ["in" if inward else "out"]


def courses(steps):
    """Where a load can be, a step at a time: 0 outside, 1 to 3 in the beams, 4 inside."""
    return st.lists(st.sampled_from([1, 1, -1]), max_size=steps).map(
        lambda moves: list(
            itertools.takewhile(range(1, 4).count, itertools.accumulate([1, *moves]))
        )
    )


@settings(max_examples=200)
@given(courses(12), st.booleans(), st.booleans(), st.text("oi.", max_size=1), st.integers(0, 12))
def test_a_load_never_gets_a_direction_that_it_did_not_take(course, crosses, inward, blip, read_at):
    """It may waver, and someone may cross either beam 0.3 s before it."""
    course += range(course[-1] + 1, 4) if crosses else range(course[-1] - 1, 0, -1)
    letters = ".obi" if inward else ".ibo"
    assume(blip != letters[3] or max(course) > 1)  # to two eyes, that is one short load
    with bench() as door:
        door.show(blip + "...")
        for step, place in enumerate(course):
            door.show(letters[place])
            if step == read_at % len(course):
                assert door.capture(1)
        door.show(QUIET)
        [event] = door.events()
    taken = ("in" if inward else "out") if crosses else None
    is_clean = course == [1, 2, 3] and blip != letters[3]
    assert event["direction"] in ([taken] if is_clean else [taken, None])
    assert event["type"] == "read" or not crosses


@pytest.mark.parametrize(
    ("story", "wanted"),
    [
        ("o1bib2i", ["in", None]),  # a follower noses in, and retreats before the leader is through
        ("o1bib2o", [None, None]),  # or after; or one goes in and the next out
        ("o1bibo2bi", ["in", "in"]),  # two go in, nose to tail
    ],
)
def test_two_loads_in_one_passage(story, wanted):
    with bench() as door:
        for letter in story + QUIET:
            door.capture(int(letter)) if letter.isdigit() else door.show(letter)
        assert [(event["type"], event["direction"]) for event in door.events()] == [
            ("read", direction) for direction in wanted
        ]


def test_a_load_that_came_during_a_pause_is_read_once_it_ends():
    with bench() as door:
        play(door, ["pause", "o", "b", "resume", "tag", "i"])
        assert [(event["id"], event["direction"]) for event in door.events()] == [("100", "in")]


def test_the_table_has_every_state_that_does_not_end_a_passage():
    ends = {Crossing.THROUGH, Crossing.BACKED_OUT, Crossing.UNSURE}
    assert set(NEXT) == set(itertools.product(set(Crossing) - ends, Seen))
    assert set(NEXT.values()) == set(Crossing)


def test_a_request_that_would_be_forgotten_is_refused_and_the_rest_are_served():
    schedule, names = Schedule(False, read_s=1), list(map(str, range(MAX_WAITING_REQUESTS)))
    for name in names:
        schedule.request(name)
    with pytest.raises(InputError, match="busy"):
        schedule.request("one too many")
    steps = [step for now_s in range(200) for step in schedule.tick(False, now_s)]
    assert [step.request_id for step in steps[::2]] == names


def test_a_door_whose_captures_are_all_unusable_is_not_healthy():
    with bench() as door:
        door.status.set_health("instrument", "ok")
        door.show("o")
        for _ in range(10):
            assert not door.status.may_lose_reads
            door.capture(reason=Reason.BAD_CAPTURE)
        assert door.status.may_lose_reads
        door.capture(reason=Reason.EMPTY_SCENE)
        assert not door.status.may_lose_reads
