"""The files are read back by other code than wrote them, and the ID is found from the shapes."""

import csv
import itertools
import re
from xml.etree import ElementTree

import ezdxf
import pytest
from gerbonara import GerberFile

from drivers.files.tables.table import read_table
from dsp.groove import code as groove_code
from dsp.notch import code as notch_code
from tests.edge.fabrication.strips import line_id
from tests.edge.in_process import echodock, records, refused

SVG = "{http://www.w3.org/2000/svg}"


def box(points):
    xs, ys = zip(*points, strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def regions(layer):
    return sorted(box(region.outline) for region in layer.objects)


def dxf_shapes(path):
    """Closed polylines as (layer, thickness, points), straight from the DXF's group codes."""
    lines = [line.strip() for line in path.read_text().splitlines()]
    pairs = list(zip(lines[::2], lines[1::2], strict=True))
    assert pairs[pairs.index(("9", "$INSUNITS")) + 1] == ("70", "4")  # millimetres
    starts = [index for index, (code, _) in enumerate(pairs) if code == "0"]
    for entity in (pairs[a:b] for a, b in itertools.pairwise(starts)):
        fields = dict(entity)
        if fields["0"] == "LWPOLYLINE":
            assert fields["70"] == "1"
            xs, ys = ([float(v) for code, v in entity if code == axis] for axis in ("10", "20"))
            yield fields["8"], float(fields.get("39", 0)), list(zip(xs, ys, strict=True))


def dxf_cuts(path):
    """Each cut's start, length and depth, on which layer, thickness and section must agree."""
    assert not ezdxf.readfile(path).audit().has_errors
    shapes = list(dxf_shapes(path))
    [blank] = [box(points) for layer, _, points in shapes if layer == "OUTLINE"]
    [section] = [points for layer, _, points in shapes if layer == "SECTION"]
    cuts = []
    for layer, thickness, points in shapes:
        if layer.startswith("CUT_DEPTH_"):
            depth = float(layer.removeprefix("CUT_DEPTH_").replace("_", "."))
            left, low, right, top = box(points)
            assert thickness == pytest.approx(-depth)
            assert (low, top) == (blank[1], blank[3])
            assert blank[0] < left < right < blank[2]
            floor = (left, box(section)[3] - depth)
            assert any(point == pytest.approx(floor) for point in section)
            cuts.append((left, right - left, depth))
    return sorted(cuts)


@pytest.mark.parametrize(
    ("tag_id", "sections", "eps_r", "height_mm"),
    [(12345, 16, 3.38, 0.813), (2**48 - 1, 32, 2.2, 1.575), (0, 8, 4.4, 1.6)],
)
def test_gerber_gives_the_id_back(tmp_path, tag_id, sections, eps_r, height_mm):
    options = ["--sections", sections, "--eps-r", eps_r, "--height-mm", height_mm]
    [made] = records("tag", "line", tag_id, *options, "-o", tmp_path / "tag.gbr")
    assert made["files"] == [str(tmp_path / f"tag{end}.gbr") for end in ("", "-ground", "-outline")]
    top, ground, outline = map(GerberFile.open, made["files"])
    strip = regions(top)
    assert line_id(strip, eps_r, height_mm) == tag_id

    corners = [(edge.x1, edge.y1) for edge in outline.objects]
    assert [(edge.x2, edge.y2) for edge in outline.objects] == corners[1:] + corners[:1]
    board = box(corners)
    assert regions(ground) == [board]
    assert (strip[0][0], strip[-1][2]) == (board[0], board[2])
    assert all(low + high == pytest.approx(board[3]) for _, low, _, high in strip)


def test_line_dxf_gives_the_id_back(tmp_path):
    records("tag", "line", 999, "-o", tmp_path / "tag.dxf")
    shapes = dxf_shapes(tmp_path / "tag.dxf")
    assert line_id([box(points) for layer, _, points in shapes if layer == "COPPER"]) == 999


@pytest.mark.parametrize(("tag_id", "grooves", "width_mm"), [(575, 2, 1), (1234, 5, 2.5)])
def test_groove_dxf_gives_the_id_back(tmp_path, tag_id, grooves, width_mm):
    options = ["--grooves", grooves, "--width-mm", width_mm]
    records("tag", "groove", tag_id, *options, "-o", tmp_path / "tag.dxf")
    starts, widths, depths = zip(*dxf_cuts(tmp_path / "tag.dxf"), strict=True)
    assert widths == pytest.approx([width_mm] * grooves)
    seen = groove_code.Grooves(
        tuple(depth / width_mm for depth in depths),
        tuple((start - starts[0]) / width_mm for start in starts),
    )
    assert groove_code.id_of(seen) == tag_id


@pytest.mark.parametrize(("tag_id", "cells"), [(4242, 32), (2**42 - 5, 64)])
def test_notch_dxf_gives_the_id_back(tmp_path, tag_id, cells):
    records("tag", "notch", tag_id, "--cells", cells, "-o", tmp_path / "tag.dxf")
    starts, _, depths = zip(*dxf_cuts(tmp_path / "tag.dxf"), strict=True)
    assert set(depths) == {4}
    cut = {round((start - starts[0]) / 2, 6) for start in starts}
    assert notch_code.id_of([int(cell in cut) for cell in range(cells)]) == tag_id


@pytest.mark.parametrize(
    "tag",
    [
        ("line", 12345),
        ("line", 5, "--sections", 32, "--design-ghz", 0.2),
        ("groove", 100),
        ("groove", 7, "--grooves", 8, "--width-mm", 0.01),
        ("notch", 2**42 - 1, "--cells", 64),
    ],
)
def test_svg_is_to_scale_and_gives_every_size(tmp_path, tag):
    [made] = records("tag", *tag, "-o", tmp_path / "tag.svg")
    layout, sheet = made["layout"], ElementTree.parse(tmp_path / "tag.svg").getroot()
    texts = list(sheet.iter(f"{SVG}text"))
    words = " ".join(text.text for text in texts)
    width, height = map(float, sheet.get("viewBox").split()[2:])
    assert (sheet.get("width"), sheet.get("height")) == (f"{width:g}mm", f"{height:g}mm")
    assert all(0 < float(t.get("x")) < width and 0 < float(t.get("y")) < height for t in texts)
    assert f"{tag[0]} tag {tag[1]}" in words
    assert all(note in words for note in layout["notes"])

    drawn, true = map(float, re.search(r"Scale (\d+):(\d+)", words).groups())
    shapes = [s for s in sheet.iter(f"{SVG}polygon") if s.get("class") in ("copper", "cut")]
    callouts = [text for text in texts if re.match(r"(\d+|feed|load): ", text.text)]
    for shape, callout, part in zip(shapes, callouts, layout["features"], strict=True):
        left, top, right, low = box(map(float, p.split(",")) for p in shape.get("points").split())
        sizes = [drawn / true * part[name] for name in ("length_mm", "width_mm")]
        assert [right - left, low - top] == pytest.approx(sizes, abs=0.002)
        stated = [float(size) for size in callout.text.split()[1:4:2]]
        assert stated == pytest.approx([part["length_mm"], part["depth_mm"] or part["width_mm"]])
    places = [float(callout.get("x")) for callout in callouts]
    assert all(b - a > float(sheet.get("font-size")) for a, b in itertools.pairwise(places))
    dimensions = [float(text.text) for text in texts if re.fullmatch(r"[\d.]+", text.text)]
    for name in ("length_mm", "width_mm", "thickness_mm"):
        assert pytest.approx(layout[name]) in dimensions


def test_a_uwb_dxf_holds_the_backing(tmp_path):
    records("tag", "uwb", 5, "-o", tmp_path / "tag.dxf")
    shapes = {layer: (depth, box(at)) for layer, depth, at in dxf_shapes(tmp_path / "tag.dxf")}
    assert shapes["PLATE"] == (-1, (0, 0, 149, 179))
    lower, bar, upper = (shapes[name] for name in ("LOWER_SPACER", "BAR", "UPPER_SPACER"))
    assert lower[0] == bar[0] == upper[0] == -20
    assert (lower[1][3], bar[1][3], upper[1][3]) == pytest.approx((bar[1][1], upper[1][1], 149))


@pytest.mark.parametrize(("family", "first"), [("line", "feed"), ("uwb", "delay")])
def test_the_start_mark_is_section_1(family, first):
    [made] = records("tag", family, 77)
    rows = [line.split() for line in echodock("tag", family, 77).out.splitlines()]
    numbered = [(str(number), str(ohm)) for number, ohm in enumerate(made["impedances_ohm"], 1)]
    table = [(row[0], row[-2]) for row in rows if row[-1] == "ohm"]
    assert table == [(first, "50"), *numbered, ("load", "50")]


@pytest.mark.parametrize(
    ("tag", "width", "tolerance"),
    [(("groove", 100, "--width-mm=3"), 3, 0.15), (("notch", 9), 0.15, 0.045)],
)
def test_a_cut_has_its_width_tabled_with_a_tolerance(tag, width, tolerance):
    text = echodock("tag", *tag).out
    headings, first = (line.split() for line in text.partition("tag.\n")[2].splitlines()[:2])
    assert float(first[headings.index("width")]) == width
    assert f"width of {width} mm to {tolerance} mm" in text


def test_a_range_skips_what_is_not_issued_and_lists_the_rest(tmp_path):
    done = echodock("tag", "groove", "574-580", "-o", tmp_path / "new/tag.dxf", "--json")
    assert done.status == 0
    assert done.errors[0].startswith("skipped 576-580, not issued")
    assert [made["id"] for made in done.records] == ["574", "575"]
    manifest = tmp_path / "new/tag-574-580-dxf-manifest.csv"
    assert done.records[0]["manifest"] == str(manifest)
    assert manifest.read_text().splitlines() == [
        "id,name,file,length_mm,width_mm,geometry,options,version",
        "574,groove tag 574,tag-574.dxf,30,40,depths_w: 10 9 / positions_w: 0 9,groove,1",
        "575,groove tag 575,tag-575.dxf,31,40,depths_w: 10 9 / positions_w: 0 10,groove,1",
    ]
    assert len(list(manifest.parent.iterdir())) == 3
    assert [start for start, _, _ in dxf_cuts(manifest.parent / "tag-575.dxf")] == [10, 20]


def test_a_manifest_survives_a_spreadsheet(tmp_path):
    ids = [str(2**48 - 2), str(2**48 - 1)]
    made = records("tag", "line", "..".join(ids), "--sections=32", "-o", tmp_path / "=1+é.svg")
    [manifest] = tmp_path.glob("*.csv")
    rows = list(csv.DictReader(manifest.read_text("utf-8-sig").splitlines()))
    assert manifest.read_bytes().startswith("\ufeff".encode())
    assert not any(cell[0] in "=+-@" for row in rows for cell in row.values())
    assert [row["name"] for row in rows] == [f"line tag {tag_id}" for tag_id in ids]
    assert [[str(tmp_path / row["file"])] for row in rows] == [tag["files"] for tag in made]
    table = read_table(manifest, ("id",), ("name",))
    assert table.texts(table.require("id")) == ids


@pytest.mark.parametrize("name", ["tag-3-outline.gbr", "tag-1-3-gbr-manifest.csv"])
def test_a_range_overwrites_only_by_force(tmp_path, name):
    (tmp_path / name).write_text("mine")
    command = ("tag", "line", "1-3", "-o", tmp_path / "tag.gbr")
    assert f"{name} exists" in refused(*command)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert echodock(*command, "--force").status == 0
    assert len(list(tmp_path.iterdir())) == 10
    assert (tmp_path / name).read_text() != "mine"


@pytest.mark.parametrize(
    ("arguments", "name", "cause"),
    [
        (("line", "0-1000"), "a.svg", "at most 1000 IDs"),
        (("line", f"0-{10**30}"), "a.svg", "at most 1000 IDs"),
        (("line", "9-3"), "a.svg", "runs upwards"),
        (("line", "1.5"), "a.svg", "is not an ID"),
        (("line", 2**20), "a.svg", "out of range"),
        (("groove", "600-610"), "a.svg", "no ID in this range is issued"),
        (("groove", "1-2"), "a.gbr", "machined, not etched"),
        (("line", "1-2"), "a.pdf", "a.pdf: a tag is saved as .svg"),
        (("line", 1, "--sections=32", "--design-ghz=0.2"), "a.gbr", "longer than"),
        (("notch", 1), "a.zip", "machined, not etched"),
        (("groove", "1-2", "--panel"), "a.zip", "machined, not etched"),
        (("line", 1, "--eps-r=13", "--height-mm=0.1"), "a.zip", "too narrow to etch: 0.011 mm"),
        (("line", "1-2", "--eps-r=13", "--height-mm=0.1"), "a.gbr", "too narrow to etch"),
        (("line", "1-2", "--design-ghz=1.25", "--panel"), "a.zip", "does not fit a panel"),
        (("uwb", 1, "--panel"), "a.zip", "--panel needs a range"),
        (("uwb", "1-2", "--panel"), "a.svg", "ends in .zip"),
        (("uwb", 1, "--min-gap-mm=nan"), "a.zip", "min_gap_mm: should be a finite number"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, arguments, name, cause):
    assert cause in refused("tag", *arguments, "-o", tmp_path / "new" / name)
    assert not list(tmp_path.iterdir())
