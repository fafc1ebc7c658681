"""A door's endless stream, on a clock of the test's own."""

import math
import pickle

import numpy as np
import pytest

from dsp.capture import Stream
from dsp.family import Watching, make_family
from dsp.uwb.family import USUAL_PLAN
from dsp.uwb.live import stepped_segmenter
from firmware_sim.analogue.noise import complex_noise
from firmware_sim.analogue.vna_noise import USUAL_S21_NOISE_DB, s21_noise
from firmware_sim.dock import propagation
from firmware_sim.dock.door import Door, DoorSettings
from firmware_sim.stock import make_stock


class LiveDoor:
    def __init__(self, stock, reader, points_per_s=500):
        self.stock, self.reader, self.segmenter = stock, reader, reader.segmenter()
        self.points_per_s, self.count = points_per_s, 0
        self.loads, self.crate, self.segments = [], None, []

    @property
    def now_s(self):
        return self.count / self.points_per_s

    def send(self, tags, **run):
        load = self.stock.passage(tags, **run).load
        self.loads.append((self.now_s, load))
        return load

    def run(self, seconds, watching=Watching.VIEW):
        """As the daemon does: between passages the analyser sweeps only when the segmenter asks."""
        count = self.count + np.arange(round(seconds * self.points_per_s))
        index, time_s, rng = count % 71, count / self.points_per_s, self.stock.rng
        frequency_hz = USUAL_PLAN.frequency_hz[index]
        echo, shadow = np.zeros(count.size, complex), np.zeros(count.size)
        for start_s, load in self.loads:
            own_echo, own_shadow = load.effect(USUAL_PLAN, index, time_s - start_s)
            echo, shadow = echo + own_echo, np.maximum(shadow, own_shadow)
        if self.crate:
            echo += propagation.cloud_echo(frequency_hz, np.zeros((count.size, 3)), *self.crate)
        s21 = self.stock.door.s21(USUAL_PLAN, index, time_s, echo, shadow)
        s21 += s21_noise(rng, frequency_hz, USUAL_S21_NOISE_DB)
        stream = Stream(time_s, frequency_hz, s21 + self.stock.door.wifi(frequency_hz, rng))
        swept, step = 0, self.points_per_s // 20
        for first in range(0, count.size, step):
            points = stream[first : first + step]
            self.count += points.s21.size
            if watching is not Watching.BACKGROUND or self.segmenter.wants_background(self.now_s):
                self.take(self.segmenter.feed(points, watching))
                swept += points.s21.size
        return swept / count.size

    def take(self, segments):
        self.segments += [
            (self.now_s, segment, self.reader.read(segment.capture)) for segment in segments
        ]

    def pass_between_beams(self, tags, **run):
        self.segmenter.begin()
        self.run(self.send(tags, **run).track.duration_s, Watching.PASSAGE)
        self.take(self.segmenter.finish())

    @property
    def ids(self):
        return list(dict.fromkeys(tag for *_, verdict in self.segments for tag in verdict.tag_ids))


@pytest.fixture(scope="module")
def reader(standards, family):
    return family.reader(USUAL_PLAN, standards)


@pytest.fixture
def door(stock, reader):
    door = LiveDoor(stock, reader)
    door.run(2.5)
    assert door.segmenter.is_ready
    return door


@pytest.mark.parametrize("points_per_s", [300, 5000])
@pytest.mark.parametrize(("range_m", "speed_m_s"), [(0.3, 0.25), (0.4, 0.8), (0.7, 0.3)])
def test_a_tag_has_its_segment_as_it_leaves_the_view(
    stock, reader, points_per_s, range_m, speed_m_s
):
    door = LiveDoor(stock, reader, points_per_s)
    door.run(3)
    load = door.send([7], range_m=range_m, speed_m_s=speed_m_s)
    door.run(load.track.duration_s + 1)
    out_of_view_s = 3 + load.passing_s[0] + range_m / speed_m_s  # 45 degrees off
    read_s = [given_s for given_s, _, verdict in door.segments if verdict.tag_ids == (7,)]
    assert door.ids == [7]
    assert read_s[0] < out_of_view_s + 0.4


def test_a_train_of_more_tags_than_one_decode_takes_is_read_whole(door):
    door.run(door.send(range(14), range_m=0.3).track.duration_s + 1)
    assert door.ids == list(range(14))


def test_an_empty_door_that_drifts_gives_nothing_and_still_reads(stock, reader):
    stock.door = Door(DoorSettings(drift=10))
    door = LiveDoor(stock, reader)
    door.run(200)
    assert not door.segments
    door.run(door.send([7], range_m=0.6).track.duration_s)
    assert door.ids == [7]


def test_what_is_set_down_becomes_part_of_the_door_until_it_is_taken_away(door):
    rng = door.stock.rng
    door.crate = rng.uniform(-0.2, 0.2, (12, 3)) + [0.2, 1.2, 0], complex_noise(rng, 0.1, 12)  # noqa: RUF005
    door.run(12)
    door.segments.clear()
    door.run(5)
    door.run(door.send([7]).track.duration_s + 1)
    door.crate = None
    door.run(1)
    door.run(door.send([8]).track.duration_s + 1)
    assert door.ids == [7, 8]


def test_a_load_that_stands_is_read_at_once_and_costs_nothing_more(stock, reader, monkeypatch):
    monkeypatch.setattr(stepped_segmenter, "_MAX_SWEEPS", 100)  # so that it fills sooner
    door = LiveDoor(stock, reader)
    door.run(2.5)
    load = door.send([7], stop_s=math.inf)
    door.run(load.track.halted_s + 3)
    assert door.ids == [7]
    first_s = door.segments[0][0]
    door.run(20)
    segments, kept_bytes = len(door.segments), len(pickle.dumps(door.segmenter))
    door.run(40)
    assert len(pickle.dumps(door.segmenter)) < 1.2 * kept_bytes
    assert len(door.segments) == segments <= 2

    load.move_on(door.now_s - door.loads[0][0])
    door.run(6)
    # Each segment of this tag dates from its arrival, so the door publishes it once.
    assert all(
        segment.started_s < first_s for _, segment, verdict in door.segments if verdict.tag_ids
    )
    door.run(door.send([8]).track.duration_s + 1)
    assert door.ids == [7, 8]


def test_between_beams_the_analyser_mostly_rests_and_each_load_has_only_its_own_tags(stock, reader):
    door = LiveDoor(stock, reader)
    assert 0.01 < door.run(200, Watching.BACKGROUND) < 0.06
    door.pass_between_beams([7], stop_s=12)
    assert door.ids == [7]
    door.segments.clear()
    door.pass_between_beams([8], speed_m_s=1.0)
    assert door.ids == [8]
    door.segments.clear()
    door.pass_between_beams([], load="none")
    assert {verdict.reason for *_, verdict in door.segments} == {"empty_scene"}
    assert 0.01 < door.run(130, Watching.BACKGROUND) < 0.06


def test_a_passage_between_beams_ends_with_one_segment_of_all_of_it(door):
    door.pass_between_beams([], load="metal", range_m=0.6)
    _, segment, verdict = door.segments[-1]
    assert segment.is_whole
    assert np.ptp(segment.capture.time_s) > door.loads[0][1].track.duration_s
    assert verdict.reason == "no_tag"


def test_a_read_command_in_the_midst_of_a_passage_loses_no_tag(door):
    door.run(door.send([7], speed_m_s=0.6).passing_s[0] + 0.5)
    assert not door.ids
    door.segmenter.begin()
    door.run(3)
    assert door.ids == [7]


def test_a_view_that_never_holds_still_does_not_keep_the_analyser_sweeping(door):
    door.send([], speed_m_s=0.02, load="cartons")
    assert door.run(150, Watching.BACKGROUND) < 0.25


def test_a_doors_reader_has_its_range_limit_and_the_calibrations_length():
    stock = make_stock(make_family("uwb", {"sections": 24}), seed=2)
    reader = make_family("uwb", {"max_range_m": 0.6}).reader(USUAL_PLAN, stock.standards())
    assert reader.max_range_m == 0.6
    assert reader.read(stock.record([2**25], range_m=0.3, speed_m_s=0.3)).tag_ids == (2**25,)
