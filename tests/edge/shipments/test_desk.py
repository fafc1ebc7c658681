import shutil
import uuid
import zlib
from pathlib import Path
from unittest import mock

import pytest

from dsp.errors import InputError
from dsp.verdict import Reason
from edge.events import SetAside
from edge.shipments.desk import Shipments
from edge.status import Status
from tests.edge.shipments.doors import TWO_EYES, door_config


class Desk:
    def __init__(self, folder, config=None):
        self.folder, self.config, self.published = folder, config, []
        self.journal = folder / "shipment.journal"
        self.restart()

    def restart(self):
        self.status = Status("door-7", "line")
        self.shipments = Shipments(
            self.folder, "door-7", self.published.append, self.status, config=self.config
        )

    def open(self, *ids, direction=None):
        return self.shipments.open("T-1", dict.fromkeys(ids), direction)

    def read(self, tag_id, direction=None, event_id=None):
        event = {"type": "read", "id": str(tag_id), "direction": direction}
        return self.shipments.count({**event, "event_id": event_id or str(uuid.uuid4())})

    def no_read(self, reason, direction=None, **fields):
        event = {"type": "no_read", "reason": reason, "direction": direction, **fields}
        assert self.shipments.count(event) == event

    def unknowns(self):
        summary = self.shipments.summary()
        return [summary[key] for key in ("unread", "unread_tags", "doubtful", "complete")]

    def lists(self):
        summary = self.shipments.summary()
        return ["".join(summary[key]) for key in ("seen", "missing", "unexpected")]


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(
    ("direction", "story", "wanted"),
    [
        (None, "2? 9? 1? 2?", ["21", "3", "9"]),
        (None, "1> 9> 9<", ["1", "23", ""]),
        (None, "1< 9< 9>", ["1", "23", ""]),
        (None, "1> 1< 1<", ["", "123", ""]),
        (None, "1> 1< 1> 2> 2< 2?", ["12", "3", ""]),
        (None, "1> 9? 9<", ["1", "23", ""]),  # it went on as the others did
        (None, "1> 9> 9?", ["1", "23", "9"]),  # it may still be on the truck
        ("out", "9> 1> 2<", ["2", "13", ""]),  # what is unloaded first does not count
    ],
)
def test_the_lists_follow_the_loads(desk, direction, story, wanted, restarts):
    desk.open(1, 2, 3, direction=direction)
    for tag, way in story.split():
        read = desk.read(tag, {">": "in", "<": "out", "?": None}[way])
        assert (read["shipment"], read["expected"]) == ("T-1", tag != "9")
        if restarts:
            desk.restart()
    assert desk.lists() == wanted
    desk.shipments.close("T-1")
    desk.restart()
    assert [summary["state"] for summary in desk.published] == ["open", "closed"]
    assert desk.published[1] == desk.shipments.summary()
    assert "shipment" not in desk.read(9)
    assert (desk.lists(), desk.shipments.is_unexpected(9)) == (wanted, False)


@pytest.mark.parametrize(
    ("reason", "fields", "wanted"),
    [
        *[(reason, {}, [2, 0, 0, False]) for reason in ("no_tag", "no_capture", "repeated")],
        ("no_tag", {"direction": "out"}, [2, 0, 0, False]),
        *[
            (reason, {"direction": "in"}, [0, 0, 2, False])  # a load may have come back off
            for reason in (*Reason, "unread_tag")
        ],
        ("out_of_range", {"direction": "in"}, [0, 0, 0, True]),
        ("unread_tag", {}, [0, 2, 0, False]),
        ("no_tag", {"request_id": "asked"}, [0, 0, 0, True]),
        *[(reason, {"ids": ["9"]}, [0, 0, 0, True]) for reason in ("backed_out", *SetAside)],
    ],
)
def test_what_passed_unread_keeps_a_shipment_from_being_complete(desk, reason, fields, wanted):
    desk.no_read(reason, **fields)  # before it opens
    desk.open(1, direction="out")
    desk.read(1, "out")
    for _ in range(2):
        desk.no_read(reason, **fields)
        desk.restart()
    assert desk.shipments.close("T-1")["complete"] == wanted[-1]
    desk.no_read(reason, **fields)
    assert (desk.unknowns(), desk.lists()) == (wanted, ["1", "", ""])
    assert desk.published[-1] == desk.shipments.summary()
    desk.open()
    assert desk.unknowns() == [0, 0, 0, True]


@pytest.mark.parametrize(
    ("trigger", "part", "interruptions"),
    [
        (TWO_EYES, "pause", 2),
        (TWO_EYES, "beams", 2),
        (TWO_EYES, "instrument", 0),  # each load then has its no-read
        ({}, "pause", 2),
        ({}, "instrument", 2),
        ({}, "decoder", 2),
        ({}, "broker", 0),
    ],
)
def test_each_spell_in_which_a_load_could_pass_unseen_counts_once(
    tmp_path, trigger, part, interruptions
):
    desk = Desk(tmp_path, door_config(tmp_path, trigger=trigger))
    desk.open(1)
    desk.read(1, "out")
    for is_out in (False, True, True, False, True, False):
        if part == "pause":
            desk.status.paused = is_out
        else:
            desk.status.set_health(part, "at fault" if is_out else "ok")
        desk.shipments.check_watching()
    desk.restart()
    assert desk.shipments.summary()["interruptions"] == interruptions
    assert desk.unknowns() == [0, 0, interruptions, not interruptions]


def test_a_pause_counts_for_every_shipment_that_it_touches(desk):
    desk.open()
    desk.status.paused = True
    assert desk.shipments.close("T-1")["interruptions"] == 1
    desk.open()
    desk.status.paused = False
    assert desk.shipments.close("T-1")["interruptions"] == 1
    desk.open()
    assert desk.shipments.close("T-1")["complete"]


def test_a_restart_counts_against_an_open_shipment_alone_and_publishes_nothing(desk):
    desk.shipments.count_restart()
    desk.open()
    desk.restart()
    desk.shipments.count_restart()
    assert (desk.unknowns(), len(desk.published)) == ([0, 0, 1, False], 1)
    desk.shipments.close("T-1")
    desk.restart()
    desk.shipments.count_restart()
    assert desk.shipments.summary() == desk.published[-1]


@pytest.mark.parametrize(("trigger", "doubtful"), [(TWO_EYES, ["1"]), ({}, [])])
def test_a_read_that_two_eyes_gave_no_direction_is_doubtful_until_it_has_one(
    tmp_path, trigger, doubtful
):
    desk = Desk(tmp_path, door_config(tmp_path, trigger=trigger))
    desk.open(1)
    desk.read(1)
    desk.restart()
    assert desk.shipments.summary()["doubtful_ids"] == doubtful
    assert desk.lists() == (["", "1", ""] if doubtful else ["1", "", ""])
    assert desk.unknowns() == [0, 0, len(doubtful), not doubtful]
    desk.read(1, "out")
    desk.restart()
    assert desk.unknowns() == [0, 0, 0, True]


@pytest.mark.parametrize("trigger", [{}, {"mode": "beam", "outer_pin": 17}])
def test_a_door_without_two_eyes_says_that_it_cannot_tell_a_direction(tmp_path, trigger):
    desk = Desk(tmp_path, door_config(tmp_path, trigger=trigger))
    with pytest.raises(InputError, match="cannot tell which way"):
        desk.open(1, direction="out")
    assert desk.published == []


def test_an_id_that_the_doors_tags_cannot_have_is_refused(tmp_path):
    desk = Desk(tmp_path, door_config(tmp_path))
    with pytest.raises(InputError, match="1048576 is no ID of this door's tags"):
        desk.open(1, 2**20)
    assert desk.open(0, 2**20 - 1)["missing"] == 2


def test_a_read_that_a_crash_sends_round_again_counts_once(desk):
    desk.open(1)
    desk.read(1, "in")
    desk.read(1, "out", event_id="held")
    desk.restart()
    desk.read(1, None, event_id="held")
    assert desk.lists() == ["", "1", ""]


def test_one_shipment_is_open_at_a_time(desk):
    desk.open(1)
    desk.read(1)
    assert desk.open(1) == {"seen": 1, "missing": 0, "unexpected": 0}
    with pytest.raises(InputError, match="close it first"):
        desk.open(1, 2)
    with pytest.raises(InputError, match="'T-1' is"):
        desk.shipments.close("T-2")
    assert (desk.status.shipment, len(desk.published)) == ("T-1", 1)


def test_a_power_cut_at_any_byte_loses_only_the_unfinished_change(desk):
    desk.open(1, 2)
    opened_bytes = desk.journal.stat().st_size
    desk.read(1)
    read_bytes = desk.journal.stat().st_size
    desk.shipments.close("T-1")
    whole, summary = desk.journal.read_bytes(), desk.published[-1]
    closed_bytes = whole.index(b"\n", read_bytes) + 1
    for size in [*range(opened_bytes, len(whole), 7), closed_bytes]:
        desk.journal.write_bytes(whole[:size])
        desk.published.clear()
        desk.restart()
        assert desk.lists()[0] == ("1" if size >= read_bytes else "")
        assert desk.published == ([summary] if size >= closed_bytes else [])
        desk.read(2)
        desk.restart()
        assert ("2" in desk.lists()[0]) == (size < closed_bytes)
        assert desk.status.health("shipments") == "ok"


@pytest.mark.parametrize(("sound", "damaged"), [(b"[[1,", b"[[7,"), (b'"id":1', b'"id":7')])
def test_damage_is_reported_and_makes_up_no_id(desk, sound, damaged):
    desk.open(1)
    desk.read(1)
    desk.journal.write_bytes(desk.journal.read_bytes().replace(sound, damaged))
    desk.restart()
    assert "damaged" in desk.status.health("shipments")
    assert desk.shipments.summary() is None or desk.lists() == ["", "1", ""]


def test_deeply_nested_json_in_the_journal_is_damage(desk):
    nested = b"[" * 100_000
    desk.journal.write_bytes(b"%08x %s\n" % (zlib.crc32(nested), nested))
    desk.restart()
    assert "is damaged" in desk.status.health("shipments")


def test_a_shipment_whose_journal_was_damaged_is_never_complete(desk):
    desk.open(1)
    desk.no_read("no_tag")
    desk.journal.write_bytes(desk.journal.read_bytes().replace(b"unread", b"unreal"))
    desk.restart()
    desk.read(1)
    desk.restart()
    assert desk.unknowns() == [0, 0, 1, False]


def test_a_failing_disk_is_reported_and_caught_up_with(desk):
    full = OSError(28, "No space left on device")
    with mock.patch("os.fsync", side_effect=full), pytest.raises(InputError, match="No space"):
        desk.open(1, 2)
    desk.open(1, 2)
    with mock.patch("os.open", side_effect=OSError(30, "Read-only file system")):
        assert desk.read(1)["expected"]
    assert "Read-only" in desk.status.health("shipments")
    desk.read(2)
    desk.restart()
    assert desk.lists() == ["12", "", ""]


def test_format_1_opens_and_a_later_one_is_refused(desk):
    shutil.copy(Path(__file__).parents[1] / "stored/shipment-1.journal", desk.journal)
    desk.restart()
    assert (desk.lists(), desk.status.shipment, desk.published) == (["1", "2", "9"], "T-1", [])
    assert desk.shipments.summary()["unread"] == 0
    desk.no_read("poor_fit")
    desk.restart()
    assert (desk.lists(), desk.shipments.summary()["unread"]) == (["1", "2", "9"], 1)
    desk.journal.write_bytes(b'%08x {"version":3}\n' % zlib.crc32(b'{"version":3}'))
    with pytest.raises(InputError, match="up to date"):
        desk.restart()


@pytest.mark.parametrize("direction", [None, "out"])
@pytest.mark.parametrize(
    ("story", "seen", "doubtful_ids"),
    [("1< 9?", "1", ["9"]), ("1< 1?", "", ["1"]), ("1< 1? 1<", "1", []), ("1< 9? 9>", "1", [])],
)
def test_between_two_eyes_only_a_direction_puts_a_tag_on_the_truck(
    tmp_path, direction, story, seen, doubtful_ids
):
    desk = Desk(tmp_path, door_config(tmp_path, trigger=TWO_EYES))
    desk.open(1, direction=direction)
    for tag, way in story.split():
        desk.read(tag, {">": "in", "<": "out", "?": None}[way])
        desk.restart()
    assert desk.lists()[::2] == [seen, ""]
    assert desk.shipments.summary()["doubtful_ids"] == doubtful_ids
