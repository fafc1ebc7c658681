from pathlib import Path

import pytest

from dsp.errors import InputError
from edge.shipments.list_file import read_list

NAMED, BARE = {7: "Käse", 12: None}, {7: None, 12: None}


@pytest.mark.parametrize(
    ("data", "wanted"),
    [
        ("id,name\n7,Käse\n12,\n7,Brot\n".encode(), NAMED),
        ("Tour 7\r\n\r\nItem;Tag ID;kg\r\nKäse;007;1,5\r\n;12;3\r\n;;\r\n".encode("cp1252"), NAMED),
        ("ID\tName\r\n7\tKäse\r\n12\t\r\n".encode("utf-16"), NAMED),
        (b"Tag,ID column to come\nid,kg\n7,1\n12,2\n", BARE),
        (b"id,kg\n7,1\n12,2\n", BARE),
        (b"\xef\xbb\xbfTour 7\r\nTag ID\r\n7\r\n12\r\n", BARE),
        (b"id;\n7;\n12;\n", BARE),
        (b"Tag,\n7,\n12,\n", BARE),
        (b"Pallet\n7\n12", BARE),
        (b'"7"\n\n12\n', BARE),
    ],
)
def test_a_list_reads_as_people_save_it(data, wanted):
    assert read_list(Path("tour.csv"), data) == wanted


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"id\n", "no ID under"),
        (b"id\n7\n2.81475E+14\n", "line 3.*rounded"),
        (b"7x\n12\n", "line 1"),
        (b"7,1\n12,2\n", "no header"),
        (b"ID,Asset Tag\n1,7\n2,12\n", "as the ID column"),
        (b"PK\x03\x04", "workbook"),
        (b"1\n" * 30_000, "at most 10,000"),
    ],
    ids=range(8),
)
def test_a_doubtful_list_is_refused(data, cause):
    with pytest.raises(InputError, match=f"tour.csv.*{cause}"):
        read_list(Path("tour.csv"), data)


def test_the_id_column_can_be_named():
    assert read_list(Path("tour.csv"), b"ID,Asset Tag\n1,7\n2,12\n", "asset tag") == BARE


def test_a_list_too_wide_for_the_daemons_memory_is_refused():
    rows = ["id" + ",note" * 90, *(f"{number}" + ",x" * 90 for number in range(5000))]
    with pytest.raises(InputError, match="250,000 cells: drop some columns"):
        read_list(Path("wide.csv"), "\n".join(rows).encode())
