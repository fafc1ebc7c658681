import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.nanovna import codec, panel
from dsp.plan import SweepPlan

SEGMENT = SweepPlan(1000, 500, 11)
ROWS = b"".join(b"%d -0.250000000 10.500000000 \r\n" % hz for hz in SEGMENT.frequency_hz)
POINTS = b"".join(struct.pack("<I2f", int(hz), -0.25, 10.5) for hz in SEGMENT.frequency_hz)


def test_both_forms_parse():
    assert (codec.parse_rows(codec.lines(ROWS + b"ch> "), SEGMENT) == -0.25 + 10.5j).all()
    assert codec.announces(b"\xbb\x00\x0b\x00", SEGMENT)
    assert not codec.announces(b"\xbf\x00\x0b\x00", SEGMENT)
    assert (codec.parse_binary(POINTS + b"ch> ", SEGMENT) == -0.25 + 10.5j).all()


def test_another_number_of_decimals_is_tolerated():
    rows = codec.lines(ROWS.replace(b"0000000", b""))
    assert (codec.parse_rows(rows, SEGMENT) == -0.25 + 10.5j).all()


def test_bytes_lost_from_text_are_noticed_unless_before_a_decimal_point():
    for start in range(len(ROWS) - 20):
        for count in (1, 2, 5, 19):
            with suppress(ValueError):
                s11 = codec.parse_rows(codec.lines(ROWS[:start] + ROWS[start + count :]), SEGMENT)
                assert set(s11) <= {-0.25 + 10.5j, 0.25 + 10.5j, -0.25 + 0.5j, -0.25 + 1.5j}


def test_an_error_line_is_passed_on():
    with pytest.raises(ValueError, match="frequency range is invalid"):
        codec.parse_rows(["frequency range is invalid"], SEGMENT)


@given(st.integers(2, 3000), st.integers(11, 401))
def test_segments_cover_the_plan_within_the_limit(points, most):
    plan = SweepPlan(50_000, 333_333, points)
    parts = codec.segments(plan, most)
    assert all(2 <= part.points <= most for part in parts)
    assert np.array_equal(np.concatenate([part.frequency_hz for part in parts]), plan.frequency_hz)


@pytest.mark.filterwarnings("error")
@given(st.integers(0, len(POINTS)), st.integers(0, 8), st.binary(max_size=8))
def test_any_damage_is_refused_or_leaves_a_whole_finite_sweep(start, lost, junk):
    text, binary = (data[:start] + junk + data[start + lost :] for data in (ROWS, POINTS))
    for parse in (
        lambda: codec.parse_rows(codec.lines(text), SEGMENT),
        lambda: codec.parse_binary(binary + b"ch> ", SEGMENT),
        lambda: codec.parse_listings(codec.lines(junk), codec.lines(text), SEGMENT),
    ):
        with suppress(ValueError):
            assert np.isfinite(parse()).sum() == SEGMENT.points


@given(st.lists(st.text("Board:p 0149\n", max_size=12)))
def test_any_info_gives_a_usable_limit(info):
    assert codec.Shell.described_by(info, []).most_points >= 11


def test_an_unknown_board_gets_none_of_dislords_mask_bits():
    shell = codec.Shell.described_by(["Model: SV4401A"], ["scan:  usage: scan", "scan_bin: usage"])
    assert (shell.model, shell.can_sweep, shell.is_dislord) == ("SV4401A", True, False)
    assert not codec.Shell.described_by([], ["info:  usage: see scan"]).can_sweep


def test_a_panel_set_by_centre_and_span_is_put_back_so():
    assert panel.sweep_commands(["7000000 -2000 101"]) == ["sweep cw 7000000", "sweep span 2000"]
    assert panel.sweep_commands(["sweep?"]) == []
