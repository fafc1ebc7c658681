import pytest

from dsp.verdict import Reason, Verdict
from edge.clock import Stamp
from edge.door.passages import Passages
from edge.door.signals import Captured, Closed, Opened, Sighting
from edge.events import Envelope


@pytest.fixture
def passages():
    return Passages(Envelope("door-7", "line"), gap_s=1.5)


def see(passages, *outcomes, takes_s=0.5):
    """Back-to-back captures, each an ID or a reason. Gives the IDs that become events."""
    ids = []
    for number, outcome in enumerate(outcomes):
        verdict = Verdict(outcome) if isinstance(outcome, Reason) else Verdict(tag_id=outcome)
        stamp = Stamp("2026-01-01T00:00:00.000Z", True, "", (number + 1) * takes_s)
        sighting = Sighting(number, Captured(None, None, number * takes_s, stamp), verdict, 0)
        ids += [int(payload["id"]) for payload in passages.judge(sighting)]
    return ids


EMPTY = Reason.EMPTY_SCENE


@pytest.mark.parametrize(
    ("outcomes", "ids"),
    [
        ([EMPTY, Reason.POOR_FIT], []),
        ([0] * 9, [0]),
        ([1, EMPTY, Reason.POOR_FIT, 1], [1]),
        ([1, EMPTY, EMPTY, EMPTY, 1], [1, 1]),
        ([1, 2, 1], [1, 2, 1]),
    ],
)
def test_continuous_passages(passages, outcomes, ids):
    assert see(passages, *outcomes) == ids


def test_a_sweep_longer_than_the_gap_is_no_gap(passages):
    assert see(passages, 1, 1, 1, takes_s=2.1) == [1]


def test_within_a_passage_each_tag_gives_one_event(passages):
    passages.open(Opened())
    assert see(passages, 1, 1, 2, EMPTY, EMPTY, EMPTY, EMPTY, 1) == [1, 2]
    assert passages.close(Closed(), "ok") == []
    passages.open(Opened())
    assert see(passages, 1) == [1]


def test_reads_wait_for_their_direction(passages):
    passages.open(Opened(awaits_direction=True))
    assert see(passages, 1, 2) == []
    events = passages.close(Closed("out"), "ok")
    assert [(event["id"], event["direction"]) for event in events] == [("1", "out"), ("2", "out")]


def test_a_no_read_gives_the_nearest_miss_or_the_instruments_fault(passages):
    passages.open(Opened())
    see(passages, EMPTY, Reason.CHECK_FAILED, Reason.POOR_FIT, EMPTY)
    assert passages.close(Closed(), "ok")[0]["reason"] == "check_failed"
    passages.open(Opened())
    [event] = passages.close(Closed(), "unplugged")
    assert (event["reason"], event["detail"]) == ("no_capture", "instrument: unplugged")
