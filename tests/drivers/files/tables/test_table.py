import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.files.tables.headings import column_of
from drivers.files.tables.rows import MAX_COLUMNS
from drivers.files.tables.table import read_table
from dsp.errors import InputError


def parts_in(folder, text, encoding="utf-8"):
    path = folder / "parts.csv"
    path.write_bytes(text.encode(encoding))
    table = read_table(path, ("x",), ("name", "item"))
    x_m = table.numbers(table.require("x"), "m")
    return x_m.tolist(), table.texts(table.require("name", "item"))


@pytest.mark.parametrize(
    "text",
    [
        'x_m,name\n1.5,"Cage, blue"\n-2,Café\n',
        "X (mm);Item\n1500,0;Cage, blue\n-2000;Café",
        "name\tx [cm]\nCage, blue\t150\nCafé\t\N{MINUS SIGN}2e2\n",
        'sep=:\nx:name\n1.5:"Cage, blue"\n-2:Café\n',
        '"x","name"\n"1,5","Cage, blue"\n"-2","Café"\n',
        'Parts, "new;\t"\n\nX,see below\nx , NAME ,\n\n1.5, "Cage, blue" ,\n  \n-2,Café,\n,,\n',
        'x,name,remark\nmm,,\n1500,"Cage, blue",ok\n-2000,Cafe\u0301\n',
        '```csv\n# x in m,name\n1.5,"Cage, blue"\n# checked\n-2,Café\n```\n',
        '# x name\n  1.5   "Cage, blue"\n -2   Café\n',
    ],
)
def test_one_table_in_many_spellings(tmp_path, text):
    assert parts_in(tmp_path, text) == ([1.5, -2], ["Cage, blue", "Café"])


@pytest.mark.parametrize(
    "heading", ["time_us", "Time (µs)", "TIME [\u03bcs]", "time/us", "Time in us", "# time (us)"]
)
def test_a_heading_gives_its_name_and_unit_however_it_is_spelt(heading):
    assert column_of(0, heading)[2:] == ("time", "us")


@pytest.mark.parametrize(
    ("text", "x_m"),
    [
        ("x;name\n1,234;a\n", [1.234]),
        ("x;name\n1.234;a\n", [1.234]),
        ("x\tname\n1,234\ta\n0,5\tb\n", [1.234, 0.5]),
    ],
)
def test_the_rest_of_the_table_settles_a_decimal_mark(tmp_path, text, x_m):
    assert parts_in(tmp_path, text)[0] == x_m


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('x,name\n"1,234",a\n', "line 2: '1,234' under 'x' could be a decimal or thousands"),
        ("x;name\n0,5;a\n1.234;b\n", "line 3: '1.234' under 'x' could be a decimal or thousands"),
        ("x;name\n1.234,5;a\n", "line 2: '1.234,5' under 'x' is not a finite number"),
        ("x,name\n1,5,a\n", "line 2: 3 values under 2 headings"),
        ('x,name\n1,"two\nlines"\n\nnan,b\n', "line 5: 'nan' under 'x' is not a finite"),
        ("x,name\n1e999,a\n", "line 2: '1e999' under 'x' is not a finite"),
        ("x,name\n1_0,a\n", "line 2: '1_0' under 'x' is not a finite"),
        ("name,x\na,1\nb", "line 3: no value under 'x' .is the file cut off"),
        ('x,name\n1,"a\n2,b\n3,"c"\n', "line 2: a quote opens here and is not closed"),
        ('x,name\n1,a\n2,"b', "line 3: a quote opens here and is not closed"),
        ("title\nx_m,x_mm,name\n1,2,a\n", "line 2: 'x_m' and 'x_mm' could each be the x column"),
        ("x (ft),name\n1,a\n", "line 1: .*'ft' is no known unit of length"),
        ("x_ns,name\n1,a\n", "line 1: .*'ns' is no known unit of length"),
        ("x_m,name\nmm,\n1,a\n", "line 2: the unit 'mm' contradicts the heading 'x_m'"),
        ("1,a\n2,b\n", "no header row names the columns x, name"),
        (" \n", "the file is empty"),
        pytest.param("x,name\n" + "1," * (MAX_COLUMNS + 1), "line 2: .*limit of 256", id="wide"),
    ],
)
def test_faults_name_their_cause_and_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        parts_in(tmp_path, text)


def test_an_unknown_code_page_matters_only_in_text_that_is_kept(tmp_path):
    assert parts_in(tmp_path, "Склад\nx,name\n1,a\n", "cp1251") == ([1], ["a"])
    with pytest.raises(InputError, match=r"line 2: .* save the file as UTF-8"):
        parts_in(tmp_path, "x,name\n1,Склад\n", "cp1251")


@given(
    st.lists(st.tuples(st.floats(-1e9, 1e9), st.text('ab1é ,;\t"\n#').map(str.strip)), min_size=1),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8-sig", "utf-16", "utf-16-be"]),
)
def test_what_a_spreadsheet_saves_comes_back(tmp_path_factory, rows, separator, mark, encoding):
    text = io.StringIO()
    cells = [(f"{x:.17e}".replace(".", mark), name) for x, name in rows]
    csv.writer(text, delimiter=separator).writerows([("x", "name"), *cells])
    read = parts_in(tmp_path_factory.getbasetemp(), text.getvalue(), encoding)
    assert list(zip(*read, strict=True)) == rows
