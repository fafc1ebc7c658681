import numpy as np
import pytest

from benchmarks.awkward_passages import set_back, swaying
from dsp.capture import Stream
from dsp.uwb.decoding import tag_search as search
from dsp.uwb.family import USUAL_PLAN

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

AWKWARD = {
    "swaying": lambda stock, **run: swaying(stock.passage([7], **run), 0.025, 1.8, stock.rng),
    "on its side": lambda stock, **run: stock.passage([7], turn_deg=90, **run),
    "set back": lambda stock, **run: set_back(stock.passage([7], range_m=0.3, **run), 0.18),
}


@pytest.mark.parametrize("how", AWKWARD)
def test_an_awkward_tag_is_read_once_refocused(family, stock, monkeypatch, how):
    passages = [AWKWARD[how](stock, speed_m_s=speed) for speed in (0.3, 0.4, 0.5, 0.6)]
    streams = [passage.record(USUAL_PLAN, stock.rng) for passage in passages]
    verdicts = [family.decode(stream) for stream in streams]
    assert [(one.tag_ids, one.unread_tags) for one in verdicts] == [((7,), 0)] * 4
    monkeypatch.setattr(search, "refocused", lambda *_: ())
    assert not all(family.decode(stream).is_read for stream in streams)


def test_a_tag_that_is_set_back_gives_its_own_range(family, stock):
    stream = AWKWARD["set back"](stock).record(USUAL_PLAN, stock.rng)
    assert family.decode(stream).geometry["range_m"] == pytest.approx(0.48, abs=0.03)


def test_two_tags_that_are_set_back_are_both_read(family, stock):
    passage = set_back(stock.passage([5, 6], range_m=0.2, spacing_m=0.6), 0.18)
    assert family.decode(passage.record(USUAL_PLAN, stock.rng)).tag_ids == (5, 6)


def test_a_passage_that_gave_a_read_is_not_refocused(family, stock, monkeypatch):
    monkeypatch.setattr(search, "refocused", lambda *_: pytest.fail("it was refocused"))
    spoilt = stock.air_tag(1, "wrong-length")
    assert family.decode(stock.record([spoilt, 6], range_m=0.3)).tag_ids == (6,)


@pytest.mark.parametrize("empty_sweeps", [3, 5, 9])
def test_a_ghost_is_not_taken_for_a_tag_on_its_side(family, stock, empty_sweeps):
    stream = stock.record([77], load="none", stop_s=4, speed_m_s=1.0)
    middle = stream.time_s.size // 2 + 300
    standing, empty = stream.s21[middle : middle + 710], stream.s21[middle % 71 :]
    s21 = np.r_[standing, empty[: 71 * empty_sweeps]]
    frequency_hz = stream.frequency_hz[middle : middle + s21.size]
    assert not family.decode(Stream(np.arange(s21.size) / 500, frequency_hz, s21)).is_read
