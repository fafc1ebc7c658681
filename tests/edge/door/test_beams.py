import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.sections import TriggerSection
from edge.door.beams import Beams
from edge.door.signals import Closed, Opened, Stuck

TWO = TriggerSection(mode="beam", outer_pin=1, inner_pin=2, stuck_s=3)
ONE = TriggerSection(mode="beam", outer_pin=1)
OPENED, IN, OUT, BACKED_OUT = Opened(True), Closed("in"), Closed("out"), Closed(backed_out=True)


def signals(settings, story, step_s=0.1):
    """A letter a step: o and i for the eye that is blocked, b for both, a dot for neither."""
    beams, found = Beams(settings), []
    letters = "".join(letter * round(step_s * 200) for letter in story) + "." * 200
    for tick, letter in enumerate(letters):
        found += beams.update({"outer": letter in "ob", "inner": letter in "ib"}, tick / 200)
    return found


@pytest.mark.parametrize(
    ("story", "wanted"),
    [
        ("obi", [OPENED, IN]),
        ("ibo", [OPENED, OUT]),
        ("o..i", [OPENED, IN]),  # a load shorter than the beams are apart
        ("o.obi", [OPENED, IN]),  # a gap in the load
        ("obobibi", [OPENED, IN]),
        ("o", [OPENED, BACKED_OUT]),
        ("obibo", [OPENED, BACKED_OUT]),
        ("ibi", [OPENED, BACKED_OUT]),
        ("obi.obi.ibo", [OPENED, IN, OPENED, IN, OPENED, OUT]),
        ("b", [OPENED, Closed()]),
        ("ob", [OPENED, Closed()]),
    ],
)
def test_two_eyes_give_direction(story, wanted):
    assert signals(TWO, story) == wanted


def test_one_eye_gives_passages_with_no_direction():
    assert signals(ONE, "o..o........o") == [Opened(), Closed(), Opened(), Closed()]


def test_bounces_are_no_passage():
    assert signals(TWO, "o.i.b.o.", step_s=0.01) == []


def test_a_stuck_beam_ends_its_passage_and_is_reported_until_all_is_clear():
    assert signals(TWO, "o" * 40 + "bi.obi") == [
        *[OPENED, Closed(), Stuck(("outer",)), Stuck(())],
        *[OPENED, IN],
    ]


@given(st.text("oib.", max_size=40))
def test_every_passage_that_opens_closes(story):
    kinds = [type(signal) for signal in signals(TWO, story) if not isinstance(signal, Stuck)]
    assert kinds == [Opened, Closed] * (len(kinds) // 2)
