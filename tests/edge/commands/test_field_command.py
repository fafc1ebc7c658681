import json

import pytest
from click.testing import CliRunner

from dsp.errors import InputError
from edge.commands.field import command
from tests.support import run_echodock


def field(*arguments):
    done = CliRunner().invoke(command, [*arguments, "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def test_it_plots_and_sums_up(tmp_path):
    path = tmp_path / "field.png"
    done = run_echodock("field", "--probe", "fixed", "--paper", "--plot", path)
    assert "13.2% of the bare plate's 30.4" in done.stdout
    assert path.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "option",
    ["--metal=copper", "--coil=circle", "--drive-khz=80", "--depth-mm=1", "--lift-off-mm=1.5"],
)
def test_each_choice_counts(option):
    assert field(option)["notch_peak_a_per_m"] != pytest.approx(4.15, rel=0.03)


def test_notches_are_given_as_places_or_as_cells():
    assert field()["notch_peak_a_per_m"] == pytest.approx(4.15, rel=0.03)
    assert field("--pattern=1011", "--pitch-mm=1") == field("--notches-mm=1.5,-1.5,0.5")
    assert "skin depth" in field("--metal=aluminium")["warnings"][0]


@pytest.mark.parametrize(
    "arguments",
    [
        "--notches-mm=nan",
        "--notches-mm=1,1",
        "--notches-mm=a",
        "--notches-mm=1e9",
        "--pattern=000",
        "--pattern=12",
        "--pattern=1 --notches-mm=0",
        "--pitch-mm=nan",
        "--depth-mm=-1",
    ],
)
def test_bad_input_is_refused(arguments):
    with pytest.raises(InputError):
        field(*arguments.split())
