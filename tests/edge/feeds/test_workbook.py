import io
import zipfile
from datetime import date
from pathlib import Path

import pytest
from openpyxl import Workbook

from dsp.errors import InputError
from edge.feeds.item_file import Item, read_items
from edge.feeds.workbook import read_workbook
from edge.shipments.list_file import Choices, ListReader

PATH = Path("tour.xlsx")


def workbook(change=lambda book: None, **sheets):
    book, data = Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(data)
    return data.getvalue()


def with_part(data, name, content):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(changed, "w") as new:
        for part in old.namelist():
            new.writestr(part, content if part == name else old.read(part), zipfile.ZIP_DEFLATED)
    return changed.getvalue()


def test_a_packing_list_reads_as_a_shipment_and_as_an_item_list(tmp_path):
    def change(book):
        book["Loads"].merge_cells("A4:A5")
        book["Old"].sheet_state = "hidden"

    loads = [
        ["Packing list"],
        [],
        ["Tag", "Item", "kg"],
        [482113, "Käse,\nmild", 1.5],
        [None, "Brot", 2],
        ["0077310\n90210", "Cage", 3, None, "a note in the margin"],
        ["=COUNT(A4:A6)", "Total", "=SUM(C4:C6)"],
    ]
    data = workbook(change, Cover=[["Tour 7"]], Loads=loads, Old=[["Tag", "Item"], [1, "a"]])
    reader, names = ListReader(PATH), {482113: "Käse, mild", 77310: "Cage", 90210: "Cage"}
    assert (reader.read(data), reader.sheet, reader.lines_passed_over) == (names, "Loads", [5, 7])
    (tmp_path / PATH).write_bytes(data)
    assert read_items(tmp_path / PATH) == {tag: Item(name, None) for tag, name in names.items()}


def test_a_cell_that_is_spoilt_cannot_pass_for_an_id_or_a_blank():
    cells = [2**48 - 1, 7.0, 6141410004821137, date(2026, 1, 2), "=B1", "#N/A", True]
    [sheet] = read_workbook(PATH, workbook(Loads=[[cell] for cell in cells])).values()
    wanted = ["281474976710655", "7", "6.14141E+15", "2026-01-02 00:00:00", "=B1", "#N/A", "True"]
    assert sheet.text.replace('"', "").splitlines() == wanted


def test_a_sheet_in_doubt_must_be_chosen():
    def hide_a_row(book):
        book["Tue"].row_dimensions[3].hidden = True

    data = workbook(hide_a_row, Mon=[["Tag"], [7]], Tue=[["Tag"], [8], [9]])
    with pytest.raises(InputError, match="'Mon' and 'Tue' could each be the list"):
        ListReader(PATH).read(data)
    assert ListReader(PATH, Choices(sheet="Mon")).read(data) == {7: None}
    with pytest.raises(InputError, match="hidden or filtered rows"):
        ListReader(PATH, Choices(sheet="Tue")).read(data)


@pytest.mark.parametrize(
    ("row", "spaces_mb", "cause"),
    [
        ('<row r="25001"><c><v>1</v></c></row>', 0, "limited to 25,000 rows"),
        ("{}", 41, "unpack to at most 40 MB"),
        ("<row><c><v>\N{PACKAGE}{}</v></c></row>", 35, "over 128 MB of memory"),
        ("<row>", 0, "damaged workbook"),
    ],
    ids=["rows", "size", "memory", "damage"],
)
def test_a_workbook_past_a_limit_is_refused_in_one_line(row, spaces_mb, cause):
    rows = row.format(" " * spaces_mb * 10**6)
    space = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    xml = f'<worksheet xmlns="{space}"><sheetData>{rows}</sheetData></worksheet>'
    with pytest.raises(InputError, match=rf"^tour\.xlsx: .*{cause}.*CSV$"):
        read_workbook(PATH, with_part(workbook(), "xl/worksheets/sheet1.xml", xml))


def test_a_sheet_of_ids_with_no_header_is_not_passed_over():
    data = workbook(One=[["Tag", "Item"], [482113, "a"]], Two=[[77310, "b"], ["090210", "c"]])
    with pytest.raises(InputError, match="'One' and 'Two' could each be the list"):
        ListReader(PATH).read(data)
