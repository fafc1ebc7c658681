"""A shipment behind the real beams, read loop and outbox."""

import json
import threading
from unittest import mock

import pytest

from edge.clock import stamp_now
from edge.events import Envelope
from tests.edge.door.bench_door import QUIET, bench


@pytest.fixture
def door():
    with bench() as door:
        door.shipments.open("T-1", {1: None, 2: None})
        yield door


def play(door, story):
    """Letters as for `show`. A digit is a tag that is read, and a space ends a passage."""
    for letter in f"{story} ".replace(" ", QUIET):
        door.capture(int(letter)) if letter.isdigit() else door.show(letter)


@pytest.mark.parametrize(
    ("story", "unread", "doubtful", "doubtful_ids"),
    [
        ("i1bo i2bo", 0, 0, []),
        ("i1bo ibo i2bo", 1, 0, []),
        ("i1bo i9bi i2bo", 0, 0, []),  # both eyes saw it turn back
        ("i1 i1bo i2bo", 0, 0, []),  # it hesitated at one beam, and then went through
        ("i1bo i i2bo", 0, 0, []),  # someone leant into a beam
        ("i1bo i2bo i8 i9", 0, 2, ["8", "9"]),  # the outer eye dies
        ("i1bo i2bo i89", 0, 1, ["8", "9"]),
        ("i1bo i2bo i", 0, 1, []),
        ("i1bo i i i i2bo", 1, 2, []),  # it was dead for three loads, and is mended
        ("i1bo i9 i2bo", 0, 1, ["9"]),  # or for one
    ],
)
def test_a_shipment_is_complete_only_if_every_passage_is_accounted_for(
    door, story, unread, doubtful, doubtful_ids
):
    play(door, story)
    door.restart(crash=True)
    summary = door.shipments.summary()
    assert (summary["seen"], summary["unexpected"]) == (["1", "2"], [])
    told = [summary[key] for key in ("unread", "doubtful", "doubtful_ids", "complete")]
    assert told == [unread, doubtful, doubtful_ids, not (unread or doubtful)]


@pytest.mark.parametrize("story", ["i1bobi", "ibob1i"])
def test_a_load_that_reverses_beyond_the_first_eye_and_is_read_once_is_not_shipped(door, story):
    door.shipments.close("T-1")
    door.shipments.open("T-2", {1: None}, "out")
    play(door, story)
    summary = door.shipments.summary()
    assert (summary["seen"], summary["doubtful_ids"], summary["complete"]) == ([], ["1"], False)


def test_a_summary_never_overtakes_a_read_that_it_counts(door):
    closing = threading.Thread(target=door.shipments.close, args=["T-1"])
    record = door.outbox.record

    def record_late(events, held):
        if events:
            closing.start()
            closing.join(0.2)
        record(events, held)

    with mock.patch.object(door.outbox, "record", record_late):
        play(door, "i1bo")
    closing.join()
    *_, read, summary = (json.loads(one.payload) for one in door.outbox.waiting(0, 10))
    assert (read["shipment"], read["id"], summary["seen"]) == ("T-1", "1", ["1"])


@pytest.mark.parametrize(
    ("reasons", "shown"),
    [
        (["out_of_range"], []),
        (["stood_still", None], [True]),
        (["not_this_load", "no_tag"], [False]),
        ([None, "unread_tag"], [False]),
    ],
)
def test_the_light_ignores_a_tag_that_is_set_aside_but_not_one_that_is_unread(door, reasons, shown):
    envelope = Envelope("door-7", "uwb")
    events = [
        envelope.payload("no_read", stamp_now(), passage_id="same", reason=reason)
        if reason
        else envelope.payload("read", stamp_now(), passage_id="same", id="1")
        for reason in reasons
    ]
    with (
        mock.patch.object(door.passages, "close", return_value=events),
        mock.patch.object(door.lights, "show") as show,
    ):
        play(door, "ibo")
    assert [call.kwargs["read"] for call in show.call_args_list] == shown


@pytest.mark.parametrize(
    ("story", "told"),
    [("ib", ["no_capture"]), ("ib9", ["9"]), ("ibo.", ["no_capture"]), ("ibi" + QUIET, [])],
)
def test_a_kill_leaves_an_open_passage_its_reads_or_else_one_no_read(door, story, told):
    play(door, "i1bo i2bo")
    for letter in story:
        door.capture(int(letter)) if letter.isdigit() else door.show(letter)
    door.eyes = "."
    for _ in range(2):
        door.restart(crash=True)
    events = [event for event in door.events() if "type" in event]
    assert [event["id"] or event["reason"] for event in events] == ["1", "2", *told]
    summary = door.shipments.summary()
    assert (summary["unread"], summary["complete"]) == (told.count("no_capture"), not told)
