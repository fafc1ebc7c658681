import base64
import json

import numpy as np

from dsp.capture import Stream
from dsp.family import Reader
from dsp.verdict import EchoMap, Reason, Verdict
from edge.clock import stamp_now
from edge.door.recent import Recent
from edge.door.signals import Captured, Sighting
from edge.web.last_passage import MAX_COLUMNS, echo_picture, main_piece, pieces_to_show, tags_of

DELAY_S = np.linspace(0, 20e-9, 125)


class Door(Recent):
    def judge(self, start_s, outcome, clock_s=0.0, speed_m_s=0.5, passage_id=None):
        """A piece two seconds long, with one bright echo in its middle."""
        time_s = np.linspace(0, 2, 120)
        power_db = np.full((120, DELAY_S.size), -80.0)
        power_db[55:65, 10] = -30
        is_read = isinstance(outcome, int)
        track = np.array([[0.5, 1, 1.5], [9e-9, 8e-9, 9e-9]])
        verdict = Verdict(
            reason=None if is_read else outcome,
            tag_id=outcome if is_read else None,
            geometry={"range_m": 0.3, "speed_m_s": speed_m_s},
            echo_map=EchoMap(time_s, DELAY_S, power_db, (track,)),
        )
        stream = Stream(clock_s + start_s + time_s, np.ones(120), np.ones(120, complex))
        stamp = type(now := stamp_now())(**{**vars(now), "uptime_s": start_s + 2})
        number = self.latest.number + 1 if self.latest else 1
        captured = Captured(stream, Reader(lambda _: verdict), start_s, stamp)
        self.add_sighting(Sighting(number, captured, verdict, 1.0, passage_id))
        return self.latest


def test_the_pieces_of_one_load_make_one_picture_that_the_empty_view_leaves_alone():
    door = Door()
    door.judge(0, 4)
    load = (door.judge(10, 5), door.judge(12, 6), door.judge(14, 6, speed_m_s=2))
    for start_s in range(16, 30, 2):
        door.judge(start_s, Reason.TOO_FAST)
    door.judge(30, Reason.EMPTY_SCENE)
    assert pieces_to_show(door) == load
    assert [(tag["id"], tag["speed_m_s"]) for tag in tags_of(load)] == [("5", 0.5), ("6", 0.5)]
    picture = echo_picture(load)
    tracks = [(track["label"], track["time_s"][1]) for track in picture["tracks"]]
    assert tracks == [("ID 5", 1), ("ID 6", 3)]
    cells = np.frombuffer(base64.b64decode(picture["cells"]), np.uint8).reshape(-1, MAX_COLUMNS)
    assert set(np.argwhere(cells)[:, 0]) == {DELAY_S.size - 1 - 10}
    assert picture["low_db"] + int(cells[-11, MAX_COLUMNS // 2]) == -30
    assert len(json.dumps(picture)) < 30_000


def test_an_empty_view_is_shown_where_it_was_all_that_a_passage_gave():
    door = Door()
    door.judge(0, 4)
    door.add_miss(empty := door.judge(5, Reason.EMPTY_SCENE))
    assert pieces_to_show(door) == (empty,)


def test_with_no_eyes_the_refused_rest_of_a_load_joins_its_read():
    door = Door()
    read = door.judge(0, 4)
    door.add_miss(rest := door.judge(2, Reason.TOO_FAST))
    assert pieces_to_show(door) == (read, rest)
    assert main_piece((read, rest)) is read
    assert [track["label"] for track in echo_picture((read, rest))["tracks"]] == ["ID 4"]


def test_an_unread_load_close_behind_another_does_not_show_its_ids():
    door = Door()
    load = (door.judge(0, 4, passage_id="first"), door.judge(2, 5, passage_id="first"))
    assert pieces_to_show(door) == load
    door.add_miss(unread := door.judge(4, Reason.NO_TAG, passage_id="second"))
    assert pieces_to_show(door) == (unread,)


def test_replayed_files_are_not_joined():
    door = Door()
    door.judge(1000, 4, clock_s=-1000)
    second = door.judge(1002, 5, clock_s=-1002)
    assert pieces_to_show(door) == (second,)
