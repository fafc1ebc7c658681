import numpy as np
import pytest

from drivers.files.dipole_layout import read_layout
from dsp.errors import InputError


def test_a_spreadsheets_layout_is_read_in_its_own_units(tmp_path):
    path = tmp_path / "layout.csv"
    path.write_text(
        "Pallet 4\nName;X (mm);Y (mm);Z (cm);Angle (°);Tilt;load_re;load_im\n"
        "Käse;12,5;0;3;90;0;20;-150\n;0;100;0;0;90;0;0\n",
        encoding="cp1252",
    )
    given = read_layout(path)
    assert given.layout.centres_m == pytest.approx(np.array([[0.0125, 0, 0.03], [0, 0.1, 0]]))
    assert given.layout.axes == pytest.approx(np.array([[0, 1, 0], [0, 0, 1]]))
    assert given.labels == ["'Käse' (line 3)", "2 (line 4)"]
    assert given.loads_ohm.tolist() == [20 - 150j, 0]


def test_an_even_row_and_facts_about_the_goods_are_no_fault(tmp_path):
    (tmp_path / "a.csv").write_text("x,y,angle,Weight (kg)\n0,0,0,2\n1,0,0,7\n2,0,0,3\n3,0,0,3\n")
    assert read_layout(tmp_path / "a.csv").layout.size == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x_m,y_m\n0,0\n", "angle"),
        ("x_m,y_m,angle_deg\n", "not 0"),
        ("x_m,y_m,angle_deg\n" + "0,0,0\n" * 2001, "not 2001"),
        ("x_m,y_m,angle_deg\n0,nan,0\n", "line 2"),
        ("x_m,y_m,angle_deg\n0,1e300,0\n", "100 km"),
        ("x_m,y_m,angle_deg,load_re\n0,0,0,50\n", "load_im"),
        ("name,x,y,angle\nA,0,0,0\nB,1,0,0\nTotal:,1,0,0\n", "line 4: this row sums up"),
        ("x,y,angle\n1,0,0\n2,1,0\n4,1,30\n7,2,30\n", "line 5: this row sums up"),
        ("x,y,angle,Height (m)\n0,0,0,1.5\n", "column 'Height .m.' is not x, y, z"),
    ],
    ids=range(9),
)
def test_a_bad_layout_is_refused(tmp_path, text, cause):
    (tmp_path / "layout.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_layout(tmp_path / "layout.csv")
