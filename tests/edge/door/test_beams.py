import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config.sections import TriggerSection
from edge.door.beams import Beams
from edge.door.signals import Closed, Opened, Stuck

TWO = TriggerSection(mode="beam", outer_pin=1, inner_pin=2, stuck_s=3)
ONE = TriggerSection(mode="beam", outer_pin=1)
OPENED, IN, OUT, BACKED_OUT = Opened(True), Closed("in"), Closed("out"), Closed(backed_out=True)


def signals(settings, story, step_s=0.1, beams=None):
    """A letter a step: o and i for the eye that is blocked, b for both, a dot for neither."""
    beams, found = beams or Beams(settings), []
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
        ("obo", [OPENED, BACKED_OUT]),
        ("obibo", [OPENED, Closed()]),  # a follower retreats; or one goes in and the next out
        ("i...obi", [OPENED, Closed()]),  # someone crosses the inner beam just before a load
        ("i...o.i", [OPENED, Closed()]),  # or just before a short one
        ("ibobi", [OPENED, Closed()]),
        ("obo.i", [OPENED, Closed()]),
        ("o.i.o.i", [OPENED, IN]),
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


QUIET = "." * 6


@pytest.mark.parametrize(("working", "dead"), [("o", "inner"), ("i", "outer")])
def test_an_eye_that_stays_clear_is_a_fault_by_the_third_passage(working, dead):
    beams = Beams(TWO)
    assert signals(TWO, (working + QUIET) * 3, beams=beams)[1::2] == [*[BACKED_OUT] * 2, Closed()]
    assert f"the {dead} eye" in beams.fault


def test_an_eye_that_stays_blocked_is_too_however_long_stuck_s_is():
    patient = TWO.model_copy(update={"stuck_s": 600})
    assert signals(patient, "i" + "biiiiii" * 3)[:3] == [OPENED, Closed(), Stuck(("inner",))]
    assert signals(patient, "o" + "bo" * 9 + "bi") == [OPENED, IN]  # the slats of a cage


def test_an_eye_that_works_again_ends_the_fault_and_gives_direction_at_once():
    beams = Beams(TWO)
    assert signals(TWO, ("o" + QUIET) * 4 + "obi", beams=beams)[-1] == IN
    assert beams.fault is None


def test_sound_traffic_is_no_fault():
    beams = Beams(TWO)
    signals(TWO, QUIET.join(["obi"] * 4 + ["o", "o", "o.i", "o", "obo", "o", "o"]), beams=beams)
    assert beams.fault is None


def test_a_load_that_was_in_the_door_at_the_start_has_no_direction():
    found = signals(TWO, "i" + QUIET + "ibo", beams=Beams(TWO, blocked_at_start=True))
    assert found == [OPENED, Closed(), OPENED, OUT]


def test_beams_that_never_settle_hold_no_read_for_ever():
    assert signals(TWO, "o." * 40) == [OPENED, Closed(), OPENED, Closed()]


def test_pins_that_cannot_be_read_let_the_door_read_on():
    beams = Beams(TWO.model_copy(update={"debounce_s": 0}))
    assert beams.update({"outer": True, "inner": False}, 0) == [OPENED]
    assert beams.lose_sight() == [Closed(), Stuck(("outer", "inner"))]
    assert beams.update({"outer": False, "inner": False}, 1) == [Stuck(())]


@given(st.text("oib.", max_size=40))
def test_every_passage_that_opens_closes(story):
    kinds = [type(signal) for signal in signals(TWO, story) if not isinstance(signal, Stuck)]
    assert kinds == [Opened, Closed] * (len(kinds) // 2)
