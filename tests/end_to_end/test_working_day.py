"""A few loads of the working day go through a real daemon, and then its events are falsified."""

from copy import deepcopy

import pytest

from benchmarks.working_day.counting import FAULTS, count
from benchmarks.working_day.day import ShiftPlan


def test_a_short_shift_is_counted_right_and_so_is_each_falsehood(tmp_path):
    scenes = ["ordinary", "untagged", "back-out", "ordinary"]
    script, outcome = ShiftPlan("radar", 1, 0, len(scenes), scenes).play(tmp_path)

    def faults(falsify):
        told = deepcopy(outcome)
        read = next(event for event in told.events if event["type"] == "read")
        no_read = next(event for event in told.events if event.get("reason") == "no_tag")
        falsify(told, read, no_read, *told.summaries.values())
        totals = count(script, told).totals
        return {name: totals[name] for name in [*FAULTS, "missed"] if totals[name]}

    counts = count(script, outcome)
    assert (counts.loads.total(), counts.tags.total(), counts.tags_read.total()) == (4, 2, 2)
    assert counts.totals["no_read_given"] == 1
    assert counts.delays_s == [pytest.approx(5, abs=5)] * 2
    assert not counts.has_faults

    turned_id = str(script.actors[2].tag_ids[0])
    back = {"in": "out", "out": "in"}[script.actors[0].direction]
    end_s = script.end_s
    for falsify, expected in [
        (lambda told, read, *_: told.events.append(read), {}),  # only sent again
        (lambda told, read, *_: told.events.append({**read, "event_id": "x"}), {"doubled": 1}),
        (lambda told, read, *_: read.update(direction=back), {"wrongly_directed": 1}),
        (
            lambda told, read, *_: read.update(id=str(int(read["id"]) ^ 1)),
            {"wrong": 1, "missed": 1, "missed_in_silence": 1},
        ),
        (
            lambda told, read, *_: told.events.append(
                {**read, "event_id": "x", "id": turned_id, "uptime_s": end_s}
            ),
            {"wrong": 1},
        ),
        (
            lambda told, read, *_: told.events.remove(read),
            {"lost": 1, "missed": 1, "missed_in_silence": 1},
        ),
        (lambda told, read, no_read, _: no_read.update(uptime_s=end_s), {"missed_in_silence": 1}),
        (lambda *told: told[-1]["seen"].append(turned_id), {"wrongly_shipped": 1}),
        (lambda *told: told[-1].update(complete=True), {"wrongly_complete": 1}),
    ]:
        assert faults(falsify) == expected


def test_a_parked_tag_that_flashes_as_a_load_shadows_it_is_not_read(tmp_path):
    """In the last of these scenes, its flash fits the track of a tag at 1.3 m/s."""
    counts = count(*ShiftPlan("radar", 1, 0, 4, ["parked"]).play(tmp_path))
    assert counts.tags_read.total() == 4
    assert not counts.has_faults
