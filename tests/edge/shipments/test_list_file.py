import csv
import re
from pathlib import Path

import pytest

from dsp.errors import InputError
from edge.feeds.tag_ids import MAX_ID_COUNT
from edge.shipments.list_file import Choices, ListReader
from tests.support import outside_file

NAMED, BARE = {7: "Käse", 12: None}, {7: None, 12: None}


def read_list(path, data, id_column="", id_count=MAX_ID_COUNT):
    return ListReader(path, Choices(id_column), id_count).read(data)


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


def test_warehouse_exports_are_read_or_refused_as_their_truth_says():
    folder = outside_file("captures/lists")
    for row in csv.DictReader((folder / "truth.csv").read_text().splitlines()):
        path = folder / row["file"]
        try:
            got = " ".join(map(str, read_list(path, path.read_bytes(), row["id_column"], 2**20)))
        except InputError:
            got = "refused"
        assert got in row["expect"].split(" or "), path


A, B, C = IDS = [482113, 77310, 90210]


@pytest.mark.parametrize(
    ("text", "passed_over"),
    [
        ("\uff14\uff18\uff12\uff11\uff11\uff13\n77310\n\u200e90210\n", []),
        (f"Tag\n{A}\n{B}\nTag\n{C}\nTotal: 3\n", [4, 6]),
        (f"Tag,Item,kg\n{A},Pump,4\n,Gasket,1\n{B},Cage,2\n{C},Valve,3\n,,10\n", [3, 6]),
        (f"Item,Tag\nPump,{A}\nCage,{B}\nSubtotal,2\nValve,{C}\nSubtotal,1\nTotal:,3\n", [4, 6, 7]),
        (f"Tag;Item\n{A};a\n{B};b\n{C};c\n{A + B + C};Summe\nUnterschrift: ___\n", [5, 6]),
        (f"Tag,Item\n{A},a\n{A} Total,\n{B},b\n{C},c\n3 pallets,\n", [3, 6]),
        (f"Page,1\nItem,Tag\na,{A}\nPage,2\nItem,Tag\nb,{B}\nc,{C}\nPage 2 of 2\n", [4, 5, 8]),
        (f"Run 7 of 2.1.26   9\nTag|kg\n{A}|1\nRun 7 of 2.1.26  10\nTag|kg\n{B}|1\n{C}|1", [4, 5]),
        (f'Tag,Item\n"{A}\n{B}",a\nTag,Item\n{C},b\n', [4]),
        (f"Tag,Weight,\n,net,gross\n{A},1,2\n{B},1,2\n{C},1,2\n", [2]),
        (f"Pallet no,Tag,Item\nP1,{A},a\nP1,,b\nP2,{B},Total Quartz oil\nP3,{C},c\n", [3]),
        (f"ID,Qty,Cartons per pallet\n{A},2000,4\n{B},3000,5\n{C},4000,6\n", []),
        *[
            (f'Tag,Item\n"{gap.join(map(str, IDS))}",a\n', [])
            for gap in (",", ", ", ";", " ", " / ")
        ],
    ],
)
def test_what_a_report_puts_among_its_loads_is_passed_over(text, passed_over):
    reader = ListReader(Path("tour.csv"))
    assert (list(reader.read(text.encode())), reader.lines_passed_over) == (IDS, passed_over)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Item,Tag\na,{A}\nb,{B}\nTotal,53\n", "line 4: '53' beside 'Total' could be a total"),
        (f"Item,Tag\na,{A}\nb,{B}\nTotal to load,2\n", "line 4.*could be a total"),
        (f"Item,Tag\na,{A}\nb,{B}\nYhteensä,2\n", "line 4: 2 could be a total"),
        (f"{A}\n{B}\n{A + B}\n", "line 3.*could be a total"),
        (f"Tag,Item\n{A},a\n{B},b\n2,Dock A\n{C},c\n1,Dock B\n", "line 4.*could be a total"),
        (f"3\n{A}\n{B}\n{C}\n", "line 1.*could be a total"),
        *[
            (f"Item,Tag\na,{A}\nb,{B}\n{label},1250\n", "line 4.*could be a total")
            for label in ("Total cartons", "Total gross weight", "Seal no.:", "Page")
        ],
        *[
            (f"Item,Tag\na,{A}\nb,{B}\n{label},447112\n", "line 4.*a note or an ID")
            for label in ("Seal no", "Trailer number", "Plomben-Nr.", "Plombennummer", "BOL #")
        ],
        (f"{A}\n7\n{B}\n3\n", "line 4: 3 could be a total"),
        (f"7\n{A}\n{B}\n{A + B + 7}\n", "line 4.*could be a total"),
        (f"3\n{A}\n7\n{B}\n", "line 1.*could be a total"),
        ("Tag,Item\n7,a\n12,b\n2,\n", "line 4: 2 could be a total"),
        (f"{A} 450012\n{B} 450013\n", "line 1.*an ID and other columns"),
        (f"Pallet Mass\n{A} 1200\n", "line 2.*an ID and other columns"),
        (f"Tag,Item\n{A} / 1,a\n", "line 2.*is no ID"),
        (f"LPN,Tag\nP1,{A}\nP2,\n", "line 3: the load 'P2' has no ID"),
        (f"Tag,Item,kg\n,a,1\n{A},b,2\n", "line 2: this row has no ID"),
        (f"#N/A\n{A}\n", "line 1"),
        (f"7\u00b2\n{A}\n", "line 1"),
        *[
            (f"Tag;Item\n{cell};a\n", "line 2.*is no ID")
            for cell in ("482 113", "482,113, 77,310", "482 113 77 310", "4821,5", "4821,0000")
        ],
        (f"Tag\n{A}\n1048576\n", "line 3: 1048576 is no ID of this door's tags"),
        ("SSCC\n006141410004821137\n", "no ID of this door's tags"),
    ],
)
def test_a_row_that_could_give_a_wrong_id_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read_list(Path("tour.csv"), text.encode(), id_count=2**20)


@pytest.mark.parametrize(
    "heading", ["LPN", "pallet_no", "Lot/Serial Number", "Handling Unit", "Paletten-Nr.", "Lava"]
)
def test_row_numbers_are_never_taken_for_tags(heading):
    data = f"ID,{heading},Item\n31,{A},a\n32,{B},b\n35,{C},c\n".encode()
    with pytest.raises(InputError, match=f"'ID' and '{re.escape(heading)}' could each be"):
        read_list(Path("tour.csv"), data)
    assert list(read_list(Path("tour.csv"), data, heading)) == IDS
    assert list(read_list(Path("tour.csv"), data, "ID")) == [31, 32, 35]


@pytest.mark.parametrize(
    "text",
    [
        "ID,Lot/Serial Number\n1,SN-A1\n2,SN-A2\n",
        "ID,Serial No\n1,99000000001\n2,99000000002\n",
        f"ID,Ladungsträger\n20001,{A}\n20002,{B}\n20005,{C}\n",
        f"ID,Lava\n1,{A}\n2,{A}\n3,{B}\n4,{B}\n",
        f"ID,Permanent mark\n1,{A}\n2,{B}\n",
        f'ID,Lava\n1,"{A};{B}"\n2,"{C},{C + 1}"\n',
        "ID,Echo ID\n1,482\n2,773\n",
    ],
)
def test_row_numbers_have_a_rival_whatever_it_looks_like(text):
    with pytest.raises(InputError, match="could each be the id column"):
        read_list(Path("tour.csv"), text.encode(), id_count=2**20)


def test_a_list_too_wide_for_the_daemons_memory_is_refused():
    rows = ["id" + ",note" * 90, *(f"{number}" + ",x" * 90 for number in range(5000))]
    with pytest.raises(InputError, match="250,000 cells: drop some columns"):
        read_list(Path("wide.csv"), "\n".join(rows).encode())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Tag;Palette\n14;{A}\n15;{B}\n", "could each be"),
        (f"Tag;Ladungsträger\n14;{A}\n15;{B}\n", "could each be"),
        ("Tag;Monat;Ware\n14;3;a\n15;3;b\n", "German for the day"),
        ("Tag;Artikel\n14;a\n14;b\n15;c\n", "German for the day"),
        ("ID,Order no\n14,4500012345\n15,4500012346\n", "could be a row number"),
        ("ID,Sales Order\n14,SO-1\n15,SO-1\n", "could be a row number"),
        *[
            (f"{heading}\n14\n15\n", "does not seem to head tags")
            for heading in ("Order numbers", "PO", "Auftragsnummer", "Qty", "Weight (kg)", "Anzahl")
        ],
    ],
)
def test_a_column_that_may_hold_other_numbers_is_taken_only_when_named(text, cause):
    with pytest.raises(InputError, match=f"{cause}.*as the ID column"):
        read_list(Path("tour.csv"), text.encode(), id_count=2**20)
    heading = re.split("[,;\n]", text)[0]
    assert list(read_list(Path("tour.csv"), text.encode(), heading, 2**20)) == [14, 15]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        (f"Item,Tag\nPiano,{A}\nCage no 4,{B}\nSeal,{C}\n", IDS),
        (f"Tag;Palette;Monat\n{A};1;3\n{B};2;3\n{C};3;3\n", IDS),
        ("Tag;Bezeichnung;Menge\n7;a;2000\n12;b;3000\n", [7, 12]),
        (f"ID,Order no\n7,4500012345\n{A},4500012346\n", [7, A]),
        (f"Tag\n{A} {B}\n{C}\n", IDS),
        (f"Shipment\n{A}\n7\n{B}\n", [A, 7, B]),
        ("Tag,Item\n1,a\n2,b\n3,\n", [1, 2, 3]),
        ("\n".join(map(str, range(1200))), list(range(1200))),
    ],
    ids=range(8),
)
def test_an_ordinary_list_raises_no_doubt(text, wanted):
    assert list(read_list(Path("tour.csv"), text.encode(), id_count=2**20)) == wanted
