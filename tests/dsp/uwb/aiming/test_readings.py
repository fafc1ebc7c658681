"""Aiming names the cause of simulated scenes whose cause is known."""

import pytest

from dsp.uwb.aiming.findings import AimFinding, advice
from dsp.uwb.aiming.readings import Aimer
from tests.dsp.uwb.aiming.held_tags import Rig

TAG = 600_613
FLAWS = {
    "slow": "slow_laminate",
    "fast": "fast_laminate",
    "no-load": "missing_load",
    "reversed": "reversed",
    "no-delay-line": "no_delay_line",
    "no-code": "no_code",
}


@pytest.fixture(params=[("pulson", 2), ("litevna", 2), ("litevna", 1)], ids=str)
def rig(request):
    instrument, tag_format = request.param
    return Rig(instrument, 3, tag_format)


def test_each_way_of_making_a_tag_badly_is_named(rig):
    bodies = [rig.hold(rig.tag(TAG, flaw)) for flaw in FLAWS]
    empty, *flawed, other = rig.readings([*bodies, rig.hold(rig.tag(TAG + 1))], TAG)
    assert (empty.findings, other.findings) == (["nothing_new"], ["other_code"])
    assert [reading.findings for reading in flawed] == [[finding] for finding in FLAWS.values()]
    assert flawed[0].stretch == pytest.approx(0.09, abs=0.015)
    assert other.stretch is None


def test_a_good_tag_matches_in_a_swaying_hand_on_a_crate_and_any_way_up(rig):
    ways = [{"sway_m": 0.01}, {"behind_m": 0}, {"turn_deg": 180}, {"turn_deg": 90}]
    _, *held = rig.readings([rig.hold(rig.tag(TAG), **way) for way in ways], TAG)
    for reading in held:
        assert reading.findings == ["match"]
        assert reading.range_m == pytest.approx(rig.range_m, abs=0.2)
    assert "upside down" in advice(AimFinding.MATCH, held[0].good, 0)


def test_a_tag_that_leans_is_weak_and_at_45_degrees_is_gone(rig):
    tag = rig.tag(TAG)
    _, leaning, gone = rig.readings([rig.hold(tag, turn_deg=turn) for turn in (39, 45)], TAG)
    assert (leaning.findings, gone.findings) == (["match", "weak_code"], ["nothing_new"])
    assert all("leans" in advice(one.findings[-1], one.good, 0) for one in (leaning, gone))


def test_with_no_id_a_code_is_told_from_a_bare_board_and_its_level_follows_the_range(rig):
    tag = rig.tag(TAG)
    bodies = [rig.hold(tag), rig.hold(tag, 2 * rig.range_m), rig.hold(rig.tag(TAG, "no-code"))]
    _, near, far, bare = rig.readings(bodies)
    assert [one.findings for one in (near, far, bare)] == [["code"], ["code"], ["no_code"]]
    assert near.code_db - far.code_db == pytest.approx(12, abs=3)
    assert far.range_m - near.range_m == pytest.approx(rig.range_m, abs=0.06)


def test_a_missing_delay_line_is_not_claimed_where_a_load_would_look_the_same(rig):
    _, reading = rig.readings([rig.hold(rig.tag(TAG, "no-delay-line"), behind_m=0)], TAG)
    assert reading.findings == ["no_gap"]


def test_what_stood_in_the_empty_door_is_not_seen_as_a_tag_when_it_leaves(rig):
    aimer = Aimer(rig.format, TAG)
    aimer.feed(rig.capture(rig.hold(rig.tag(TAG), 0.8, sway_m=0)))
    assert aimer.feed(rig.capture(start_s=110)).findings[-1] == "view_changed"


@pytest.mark.parametrize(
    ("instrument", "fault", "finding"),
    [
        ("pulson", "dead-receiver", "dead_receiver"),
        ("pulson", "antenna-off", "strong_leak"),  # a bare connector reflects all
        ("pulson", "strong-leak", "strong_leak"),
        ("litevna", "dead-receiver", "dead_receiver"),
        ("litevna", "antenna-off", "weak_leak"),
        ("litevna", "strong-leak", "strong_leak"),
    ],
)
def test_a_fault_of_the_door_comes_first(instrument, fault, finding):
    rig = Rig(instrument, 3)
    rig.door.faults.arm(fault)
    [reading] = rig.readings([])
    assert reading.findings[0] == finding


def test_antennas_that_are_knocked_askew_show_a_weak_code():
    rig = Rig("pulson", 3)
    rig.door.faults.arm("antenna-moved")
    _, reading = rig.readings([rig.hold(rig.tag(TAG))], TAG)
    assert reading.findings == ["match", "weak_code"]
