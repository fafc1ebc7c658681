"""A radar's endless scans, on a clock of the test's own."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from dsp.family import Watching
from dsp.uwb.live import radar_segmenter
from dsp.uwb.live.hearing import Deafness
from tests.edge.door.live_door import Dock, calibrated_reader

PALLET = {"carrier": "conveyor", "load": "cartons", "range_m": 0.6, "speed_m_s": 1.5}


class Radar(Dock):
    def __init__(self):
        super().__init__("pulson")
        self.reader = calibrated_reader("pulson")
        self.segmenter, self.segments = self.reader.segmenter(), []
        self.run(1.5)

    def run(self, seconds, watching=Watching.VIEW, spoil=lambda scans: scans):
        for _ in range(math.ceil(seconds / 0.07)):
            self.now_s += 0.07
            if scans := spoil(self.capture()):
                self.segments += [
                    (self.now_s, segment) for segment in self.segmenter.feed(scans, watching)
                ]

    def pass_by(self, tags, spoil=lambda scans: scans, **run):
        self.run(self.send(tags, **PALLET | run).track.duration_s + 0.6, spoil=spoil)

    def first_read_s(self):
        """By ID."""
        found = {}
        for given_s, segment in self.segments:
            for tag_id in self.reader.read(segment.capture).tag_ids:
                found.setdefault(tag_id, given_s)
        return found


@pytest.fixture
def radar():
    return Radar()


@pytest.mark.parametrize(
    "run",
    [
        {"carrier": "forklift", "range_m": 1.2, "speed_m_s": 3.0},
        {"carrier": "rod", "load": "none", "range_m": 0.4, "speed_m_s": 0.15},
    ],
    ids=["fast", "slow"],
)
def test_a_tag_has_its_segment_within_half_a_second_of_leaving_the_view(radar, run):
    left_s = radar.send([7], **run).passing_s[0] + run["range_m"] / run["speed_m_s"]
    radar.run(left_s + 0.4)
    assert list(radar.first_read_s()) == [7]


def test_a_train_of_more_tags_than_one_decode_takes_is_read_whole(radar):
    radar.pass_by(range(10), speed_m_s=2.5)
    assert sorted(radar.first_read_s()) == list(range(10))


def test_a_load_that_sways_through_a_long_halt_is_read_and_costs_no_more_memory(radar):
    load = radar.send([7], stop_s=math.inf, **PALLET)
    steady_m = load.middle_m
    load.middle_m = lambda t: steady_m(t) + np.outer(0.002 * np.sin(6 * t), [0, 1, 0])
    radar.run(load.track.halted_s + 3)
    kept_bytes = len(pickle.dumps(radar.segmenter))
    radar.run(4)
    assert radar.segmenter.is_busy
    assert len(pickle.dumps(radar.segmenter)) < 1.15 * kept_bytes
    load.move_on(radar.now_s - radar.loads[0][1])
    radar.run(2)
    assert list(radar.first_read_s()) == [7]


def test_a_view_that_never_empties_keeps_only_so_many_scans(radar, monkeypatch):
    monkeypatch.setattr(radar_segmenter, "_MAX_SCANS", 60)
    radar.send([], **PALLET | {"speed_m_s": 0.5})
    radar.run(3)
    [segment] = radar.segmenter.finish()
    assert 20 < np.sum(segment.capture.time_s >= segment.started_s) < 80


def test_what_is_set_down_becomes_part_of_the_door_until_it_is_taken_away(radar):
    radar.set_down(range_m=1.0, along_m=0.2)
    radar.run(4, Watching.BACKGROUND)
    assert not radar.segmenter.is_busy
    radar.pass_by([7])
    radar.parked.clear()
    radar.pass_by([8])
    assert not radar.segmenter.is_busy
    assert list(radar.first_read_s()) == [7, 8]


@pytest.mark.parametrize("gap_s", [0.1, 1.2])
def test_a_gap_in_the_scans_just_after_a_tag_loses_neither_it_nor_the_next(radar, gap_s):
    from_s = radar.now_s + radar.send([7], **PALLET).passing_s[0] + 0.2
    radar.run(3.5, spoil=lambda scans: None if 0 < radar.now_s - from_s < gap_s else scans)
    radar.pass_by([8], spoil=lambda scans: scans[np.flatnonzero(np.arange(scans.time_s.size) != 3)])
    assert list(radar.first_read_s()) == [7, 8]


def test_a_trickle_of_scans_does_not_become_the_empty_door(radar):
    radar.run(3, spoil=lambda scans: scans[:1] if round(radar.now_s / 0.07) % 4 == 0 else None)
    radar.pass_by([7])
    assert list(radar.first_read_s()) == [7]


def test_an_empty_door_is_never_imaged(radar, monkeypatch):
    monkeypatch.setattr(radar_segmenter, "RadarProcessor", None)
    radar.segments.clear()
    radar.run(5)
    assert not radar.segments
    assert not radar.segmenter.is_busy


def test_noise_that_drowns_the_tags_is_a_fault(radar):
    def noisy(scans):
        noise = radar.stock.rng.normal(0, 2000, scans.counts.shape)
        return replace(scans, counts=scans.counts + noise.astype(np.int32))

    radar.run(7, Watching.BACKGROUND, noisy)
    assert radar.segmenter.fault == Deafness.NOISY
