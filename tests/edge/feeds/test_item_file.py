import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.errors import InputError
from edge.feeds.item_file import MAX_LINES, Item, ItemColumns, read_items
from tests.support import ROOT

GRAI = "urn:epc:id:grai:4012345.55555.987"
LIST = f'id,name,uri\n7,"Kiste, groß",{GRAI}\n281474976710655,Pallet,\n'
ITEMS = {7: Item("Kiste, groß", GRAI), 2**48 - 1: Item("Pallet", None)}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("items") / "items.csv"

    def read(text, encoding="utf-8", **columns):
        path.write_bytes(text.encode(encoding))
        return read_items(path, ItemColumns(**columns))

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        LIST,
        LIST.replace("\n", "\r"),
        f"Items of hall 2\r\n\r\nTag ID;NAME;GS1 URI\r\n007;Kiste, groß;{GRAI}\r\n;;\r\n"
        "281474976710655;Pallet;\r\n",
        f'EPC\tDescription\tItem name\tTag\n{GRAI}\tx\t"Kiste,\ngroß"\t7.0\n'
        '\tx\t Pallet \t="281474976710655"',
    ],
    ids=["plain", "mac", "german-excel", "tabs-and-other-columns"],
)
def test_a_list_reads_the_same_however_it_is_saved(read, text, encoding):
    assert read(text, encoding) == ITEMS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2.81475E+14;a", "rounded"),
        ("2,81475E+14;a", "rounded"),
        ("1.000;a", "grouped"),
        ("482,113;a", "grouped"),
        ("482\N{NO-BREAK SPACE}113;a", "grouped"),
        ("01.02.2024;a", "date"),
        ("-5;a", "whole number"),
        ("7.5;a", "whole number"),
        ("0x1F;a", "whole number"),
        ("1_000;a", "whole number"),
        ("9" * 5000 + ";a", "whole number"),
        (";a", "no ID"),
        ("007;b", "ID 7 is already on line 2"),
        ("8;a;4012345.55555", "no URI"),
        ("8;a;https://example.com/a b", "no URI"),
        ("8;" + "a" * 201, "name is longer"),
        ("8;a;urn:" + "a" * 500, "URI is longer"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_row_is_named(read, row, cause):
    with pytest.raises(InputError, match=rf"items\.csv: line 3: .*{cause}"):
        read(f"id;name;uri\n7;a\n{row}\n9;c\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("7,Pallet\n", "no header row"),
        ("id,tag id,name\n1,7,Pallet\n", "could each be the id column"),
        ("id,name\n" + "1,a\n" * MAX_LINES, "limited to 25,000 lines"),
        ("id,name,remark\n" + f"1,a,{'b' * 1000}\n" * 3000, "3,000,000 characters"),
    ],
    ids=["empty", "no-header", "two-ids", "long", "large"],
)
def test_a_bad_file_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "role", "heading"),
    [
        ("ID,Name,Asset Tag,Location\n1,Bin,435,Yard\n", "id", "asset tag"),
        ("ID,Name,RFID No.\n1,Bin,435\n", "id", "RFID No."),
        ("ID,Name,Item ID\n1,Bin,435\n", "id", "Item ID"),
        ("ID,Name,LPN\n50231,Bin,435\n", "id", "LPN"),
        ("ID,Name,Lot/Serial Number\n31,Bin,0435\n", "id", "Lot/Serial Number"),
        ("Tag,Name,Tag #\n1,Bin,435\n", "id", "Tag #"),
        ("Name;Email;Item Name;Tag\nNight shift;;Bin;435\n", "name", "Item Name"),
        ("Name;Product name;Tag\nNight shift;Bin;435\n", "name", "Product name"),
        ("Kennung;Name\n435;Bin\n", "id", "Kennung"),
    ],
)
def test_a_column_in_doubt_must_be_named(read, text, role, heading):
    with pytest.raises(InputError, match=rf"items\.{role}_column"):
        read(text)
    assert read(text, **{role: heading}) == {435: Item("Bin", None)}


def test_columns_that_cannot_be_the_tag_or_the_name_raise_no_doubt(read):
    text = "ID,Location ID,Label,Name,Description,Owner name\n435,3,red,Bin,Dented,Stores\n"
    assert read(text) == {435: Item("Bin", None)}


def test_an_sscc_is_no_rival_unless_the_ids_could_be_row_numbers(read):
    assert list(read("id,name,sscc\n482113,Bin,006141410004821137\n")) == [482113]
    with pytest.raises(InputError, match="could each be"):
        read("id,name,sscc\n1,Bin,006141410004821137\n")


def test_a_report_reads_as_an_item_list(read):
    text = 'Tag,Item,Qty\n"7\n8",Pump,2\n,Gasket,80\nTag,Item,Qty\n9,Cage,1\nTotal,,83\n'
    assert {tag: item.name for tag, item in read(text).items()} == {7: "Pump", 8: "Pump", 9: "Cage"}


def test_a_named_column_must_be_there(read):
    with pytest.raises(InputError, match=r"no column 'Link', which items\.uri_column names"):
        read(LIST, uri="Link")


@given(st.text("0123456789.,;eE+-'=\" \n\t", max_size=12))
def test_an_id_is_never_other_than_the_digits_written(read, cell):
    try:
        items = read(f"id|name\n{cell}|a\n")
    except InputError:
        return
    written = re.findall(r"\d+", re.sub(r'[.,]00?\b|"', "", cell))
    assert list(items) == list(map(int, written))


def test_the_manuals_example_reads(read):
    [example] = re.findall(
        r"```csv\n(.*?)```", (ROOT / "docs/subscribing/feeds.md").read_text(), re.DOTALL
    )
    assert read(example)[77310] == Item("Pallet, pump housings", None)
