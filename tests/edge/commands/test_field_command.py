import pytest

from tests.edge.in_process import echodock, records, refused


def field(*arguments):
    [found] = records("field", *arguments)
    return found


def test_it_plots_and_sums_up(tmp_path):
    path = tmp_path / "field.png"
    done = echodock("field", "--probe", "fixed", "--paper", "--plot", path)
    assert "13.2% of the bare plate's 30.4" in done.out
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
    ("arguments", "cause"),
    [
        ("--notches-mm=nan", "within 150 mm"),
        ("--notches-mm=1,1", "mm apart"),
        ("--notches-mm=a", "numbers with commas"),
        ("--notches-mm=1e9", "within 150 mm"),
        ("--pattern=000", "1 to 64 notches"),
        ("--pattern=12", "only 0 and 1"),
        ("--pattern=1 --notches-mm=0", "not both"),
        ("--pitch-mm=nan", "--pitch-mm"),
        ("--depth-mm=-1", "depth_mm"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    assert cause in refused("field", *arguments.split())
