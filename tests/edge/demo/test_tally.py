import pytest

from edge.demo.tally import DemoTally


def read(tag_id, passage="b", direction="in"):
    return {"type": "read", "id": str(tag_id), "passage_id": passage, "direction": direction}


def no_read(passage="b"):
    return {"type": "no_read", "id": None, "passage_id": passage}


@pytest.mark.parametrize(
    ("events", "fails", "words"),
    [
        ([read(3), read(2, direction=None)], False, "3; exactly those IDs arrived"),
        ([no_read()], False, "2 missed and reported"),
        ([read(2), no_read()], False, "1 missed and reported"),
        ([read(2)], True, "3 gave neither"),
        ([no_read("a")], True, "2 gave neither"),  # that one is about the load before
        ([read(9), no_read()], True, "9 did not pass"),
        ([read(2), read(3), read(2)], True, "read twice"),
        ([read(2), read(3, direction="out")], True, "3 did not go out"),
    ],
)
def test_only_a_wrong_or_a_silent_outcome_fails_the_demo(events, fails, words):
    tally = DemoTally()
    tally.send([1], "in")
    tally.receive(read(1, "a"))
    tally.send([2, 3], "in")
    for event in events:
        tally.receive(event)
    assert bool(tally.faults) == fails
    assert words in str(tally)
