import subprocess
import sys
from pathlib import Path

import pytest

from tests.edge.planning.lines import answers, printed, refusal

LAYOUT = "crowding layout pair.csv"


@pytest.fixture(autouse=True)
def pair(tmp_path):
    (tmp_path / "pair.csv").write_text(
        "name,x_m,y_m,angle_deg,load_re,load_im\n$a_$,0,0,0,20,-60\nb,0,0.084,0,20,-60\n"
    )


@pytest.mark.parametrize(
    ("option", "load_ohm"),
    [
        ("--load short", 0),
        ("--load matched", 75.63 - 70.63j),
        ("--load 5-j9", 5 - 9j),
        ("", 20 - 60j),
    ],
)
def test_two_dipoles_are_a_two_port(option, load_ohm):
    [found] = answers(f"{LAYOUT} {option} --matrix")
    own, mutual = (complex(*z) for z in found["z_matrix_ohm"][0])
    expected = own - mutual**2 / (own + load_ohm)
    assert complex(*found["z_in_ohm"][0]) == pytest.approx(expected, abs=0.01)


def test_a_sweep_passes_through_the_single_frequency_and_is_plotted():
    [found] = answers(f"{LAYOUT} --load matched --sweep-hz 862e6,922e6,3 --plot pair.svg")
    low, middle, high = found["sweep"]["z_in_ohm"]
    assert middle == found["z_in_ohm"]
    assert low[0][1] < middle[0][1] < high[0][1]
    assert "Power into each chip" in Path("pair.svg").read_text()


def test_the_field_and_the_chips_sensitivity_decide_what_reads():
    weak, strong = (
        answers(f"{LAYOUT} --sensitivity-dbm -18 --field-v-m {field}")[0] for field in (1, 10)
    )
    assert (weak["read_rate"], strong["read_rate"]) == (0, 1)
    assert strong["power_dbm"][0] == pytest.approx(weak["power_dbm"][0] + 20)


def test_close_dipoles_get_a_warning_and_crossing_ones_a_refusal():
    Path("pair.csv").write_text("name,x,y,angle\nfar,1,1,0\nlid,0,0,0\nside,0,0.087,90\n")
    assert "only 2 mm apart" in printed(f"{LAYOUT} --sweep-hz 8e8,9e8,2 --matrix")
    assert "'lid' (line 3) and 'side' (line 4) touch" in refusal(f"{LAYOUT} --length-m 0.18")


def test_stats_give_a_line_for_each_density():
    line = "crowding stats --tags 10 --side-wavelengths 1,4 --load short --layouts 15"
    dense, sparse = answers(f"{line} --bands-mhz 3,30 --plot stats.svg")
    assert dense["share_matched"] < 0.5 < 0.9 < sparse["share_matched"]
    assert dense["read_rate"] < sparse["read_rate"]
    assert dense["share_with_band"][1] < dense["share_with_band"][0] <= dense["share_matched"]
    assert "Bandwidth at least" in Path("stats.svg").read_text()
    assert "matched across  3 MHz 100.0 %" in printed("crowding stats --tags 1 --side-m 1")


def test_a_larger_area_takes_more_tags():
    small, large = answers("crowding capacity --side-m 0.4,0.9 --samples 200 --plot most.svg")
    assert 1 < small["most_tags"] < large["most_tags"]
    assert large["read_rate"] >= 0.95
    assert f"{large['most_tags']} tags" in Path("most.svg").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{LAYOUT} --load open", "short|matched"),
        (f"{LAYOUT} --load -5", "negative resistance"),
        (f"{LAYOUT} --load nan", "a load must"),
        (f"{LAYOUT} --diameter-mm 20", "diameter"),
        (f"{LAYOUT} --sweep-hz 8e8,3e9,9", "wavelengths long"),
        (f"{LAYOUT} --margin-db 3 --sensitivity-dbm -20", "not both"),
        ("crowding stats", "--side-wavelengths"),
        ("crowding stats --side-m 0.1", "dipole lengths"),
        ("crowding stats --side-m inf", "--side-m"),
        ("crowding stats --side-m 50 --tags 2000 --layouts 9999", "tags times layouts"),
    ],
)
def test_bad_options_are_refused(line, cause):
    assert cause in refusal(line)


def test_neither_the_daemon_nor_the_help_loads_the_planning_tools():
    code = (
        "import sys, edge.daemon, edge.commands.run, edge.commands.antenna, edge.commands.crowding;"
        "print([m for m in sys.modules if m.startswith(('dsp.antenna', 'dsp.crowding'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_thick_wire_gets_a_warning():
    Path("one.csv").write_text("x,y,angle\n0,0,0\n")
    [thin], [thick] = (answers(f"crowding layout one.csv --diameter-mm {mm}") for mm in (0.01, 1))
    assert thin["warnings"] == []
    assert "10 % or more off" in thick["warnings"][0]
