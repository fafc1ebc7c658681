"""The zip is read back by gerbonara, and judged as shapes by shapely."""

import csv
import itertools
import shlex
import zipfile

import numpy as np
import pytest
import shapely
from gerbonara import ExcellonFile, GerberFile, LayerStack
from gerbonara.graphic_objects import Flash, Line, Region
from skrf import Frequency
from skrf.media import MLine
from skrf.network import cascade_list

from dsp.line.code import LEVELS_OHM
from dsp.uwb.tag.code import CODES
from tests.edge.fabrication.strips import line_id, strip_ohm
from tests.edge.in_process import echodock, records

# Half a wave at 5 GHz on the usual laminate, by impedance.
HALF_WAVE_MM = {35: 17.49, 44: 17.77, 50: 17.94, 57: 18.13, 72: 18.47}


class Order:
    """What a board house finds in a zip."""

    def __init__(self, path):
        self.folder = path.with_suffix("")
        with zipfile.ZipFile(path) as archive:
            archive.extractall(self.folder)
        edges = GerberFile.open(self.file(".gko")).objects
        self.outline = shapely.Polygon([(edge.x1, edge.y1) for edge in edges])
        self.top, self.bottom = self.image(".gtl"), self.image(".gbl")
        self.holes = [shape_of(hole) for hole in ExcellonFile.open(self.file(".drl")).objects]

    def file(self, ending):
        [path] = self.folder.glob(f"*{ending}")
        return path

    def image(self, ending):
        image = shapely.Polygon()
        objects = GerberFile.open(self.file(ending)).objects
        for dark, run in itertools.groupby(objects, lambda one: one.polarity_dark):
            shapes = shapely.union_all([shape_of(one) for one in run])
            image = image | shapes if dark else image - shapes
        return image

    def rows(self, ending):
        return list(csv.DictReader(self.file(ending).read_text().splitlines()))

    def regions(self):
        return [one for one in GerberFile.open(self.file(".gtl")).objects if type(one) is Region]


def shape_of(one):
    if isinstance(one, Flash):
        return shapely.Point(one.x, one.y).buffer(one.aperture.diameter / 2)
    if isinstance(one, Line):
        path = shapely.LineString([(one.x1, one.y1), (one.x2, one.y2)])
        return path.buffer(one.aperture.diameter / 2)
    shape = shapely.Polygon(one.outline)
    assert shape.is_valid
    return shape


def ordered(tmp_path, *tag):
    records("tag", *tag, "-o", tmp_path / "tag.zip")
    return Order(tmp_path / "tag.zip")


def meander_runs(region):
    """Impedance and length of each stretch of one width, from the antenna on."""
    corners = np.array([complex(*corner) for corner in dict.fromkeys(map(tuple, region.outline))])
    one_side, other_side = corners[: corners.size // 2], corners[: corners.size // 2 - 1 : -1]
    ohms = [strip_ohm(width, 3.55, 0.813) for width in np.abs(one_side - other_side)]
    levels = [min(HALF_WAVE_MM, key=lambda level: abs(level - ohm)) for ohm in ohms]
    assert ohms == pytest.approx(levels, rel=0.04)
    steps_mm = np.abs(np.diff(one_side + other_side)) / 2
    runs = itertools.groupby(zip(levels, steps_mm, strict=False), lambda pair: pair[0])
    return [(level, sum(step for _, step in run)) for level, run in runs]


def uwb_id(region, line_s=6e-9, section_s=200e-12):
    runs = meander_runs(region)
    start = next(at for at, (ohm, length_mm) in enumerate(runs) if ohm != 50 and length_mm > 10)
    delay_s = sum(length_mm / HALF_WAVE_MM[ohm] for ohm, length_mm in runs[:start]) * 200e-12
    assert delay_s == pytest.approx(line_s, rel=0.007)
    symbols = []
    for ohm, length_mm in runs[start:-1]:
        section_mm = HALF_WAVE_MM[ohm] * section_s / 200e-12
        count = round(length_mm / section_mm)
        assert length_mm == pytest.approx(count * section_mm, rel=0.03)
        symbols += count * [LEVELS_OHM.index(ohm)]
    return CODES[len(symbols)].id_of(symbols)


def meanders(order):
    return [region for region in order.regions() if len(region.outline) > 500]


def line_ids(order):
    """The strips are the regions that no via passes through."""
    holes = shapely.union_all(order.holes)
    shapes = [shape for shape in map(shape_of, order.regions()) if not shape.intersects(holes)]
    rows = itertools.groupby(shapes, lambda shape: round(shape.centroid.y, 3))
    strips = [[shape.bounds for shape in row] for _, row in rows]
    return [line_id(strip) for strip in strips if len(strip) > 6]  # a coupon has only six


@pytest.mark.parametrize(("tag_id", "sections"), [(0, 20), (2**20 - 1, 20), (2**26 - 1, 24)])
def test_a_uwb_zip_gives_the_id_back(tmp_path, tag_id, sections):
    order = ordered(tmp_path, "uwb", tag_id, "--sections", sections)
    assert list(map(uwb_id, meanders(order))) == [tag_id]
    assert max(order.outline.bounds) <= 150


def test_a_zip_of_format_2_gives_the_id_back(tmp_path):
    order = ordered(tmp_path, "uwb", 409126, "--format=2")
    [meander] = meanders(order)
    assert uwb_id(meander, 7.5e-9, 320e-12) == 409126
    assert order.bottom.contains(shape_of(meander).buffer(1.3))
    plate = order.rows("-backing.csv")[0]
    assert (plate["length_mm"], plate["height_mm"]) == ("150", "220")


def test_a_line_zip_gives_the_id_back(tmp_path):
    assert line_ids(ordered(tmp_path, "line", 77)) == [77]


@pytest.mark.parametrize(("family", "legend"), [("line", "bottom"), ("uwb", "top")])
def test_a_board_house_finds_every_layer(tmp_path, family, legend):
    order = ordered(tmp_path, family, 77)
    stack = LayerStack.open(order.folder)
    wanted = [*itertools.product(("top", "bottom"), ("copper", "mask")), ("top", "paste")]
    assert all(stack[layer].objects for layer in [*wanted, (legend, "silk")])
    assert len(stack.outline.objects) == 4
    assert sum(len(layer.objects) for layer in stack.drill_layers) == len(order.holes) > 1
    notes = order.file("-readme.txt").read_text()
    assert all(words in notes for words in ("RO4003C", "0.813 mm", "ENIG will do", "25 um"))
    assert ("do not pull it back" in notes) == (family == "line")
    first = (tmp_path / "tag.zip").read_bytes()
    ordered(tmp_path, family, 77)
    assert (tmp_path / "tag.zip").read_bytes() == first


@pytest.mark.parametrize(
    "tag",
    [
        ("uwb", 12345),
        ("uwb", 54321987, "--sections=24"),
        ("uwb", 977967, "--format=2"),
        ("line", 77),
        ("line", 77, "--eps-r=2.2", "--height-mm=1.575"),
        ("line", 77, "--height-mm=0.254"),
        ("line", 77, "--eps-r=10", "--height-mm=3.2"),
    ],
)
def test_the_board_keeps_its_clearances_and_its_parts_join_strip_to_ground(tmp_path, tag):
    order = ordered(tmp_path, *tag)
    strip, *pads = sorted(shapely.get_parts(order.top), key=lambda part: -part.length)
    assert all(strip.distance(pad) > 0.4 for pad in pads)
    assert all(sum(pad.contains(hole.buffer(0.2)) for hole in order.holes) > 1 for pad in pads)
    assert all(order.bottom.contains(hole.buffer(0.2)) for hole in order.holes)
    assert all(a.distance(b) > 0.5 for a, b in itertools.combinations(order.holes, 2))
    assert strip.buffer(-0.07).geom_type == order.bottom.geom_type == "Polygon"

    # Copper stays clear of every edge but a connector's.
    _, _, right, top = order.outline.bounds
    allowed = shapely.box(0 if tag[0] == "line" else 0.499, 0.499, right - 0.499, top - 0.499)
    assert allowed.contains(order.top | order.bottom)

    paste, bare = order.image(".gtp"), order.image(".gts")
    assert order.top.contains(paste)
    assert bare.contains(paste)
    assert (strip - bare).area < 4 * (strip.bounds[3] - strip.bounds[1])
    assert all(paste.distance(hole) > 0.25 for hole in order.holes)
    places = {row["Designator"]: row for row in order.rows("-placement.csv")}
    listed = {name: row for row in order.rows("-bom.csv") for name in row["Designator"].split(",")}
    assert places.keys() == listed.keys() == {"R1", "R2", *(["J1"] if tag[0] == "line" else [])}
    siemens = 0
    for name in ("R1", "R2"):
        centre = complex(*(float(places[name][f"Mid {axis}"][:-2]) for axis in "XY"))
        half = 0.45 * np.exp(1j * np.radians(float(places[name]["Rotation"])))
        ends = [shapely.Point(end.real, end.imag) for end in (centre - half, centre + half)]
        assert all(paste.contains(end) for end in ends)
        assert sorted(strip.contains(end) for end in ends) == [False, True]
        siemens += 1 / float(listed[name]["Comment"].split()[0])
    assert 1 / siemens == pytest.approx(50)


def test_a_uwb_strip_has_ground_under_it_and_its_legend_lies_on_mask(tmp_path):
    order = ordered(tmp_path, "uwb", 2**26 - 1, "--sections=24")
    [meander] = map(shape_of, meanders(order))
    assert order.bottom.contains(meander.buffer(1.3))
    ink = order.image(".gto")
    assert order.outline.contains(ink)
    assert ink.distance(order.image(".gts")) > 1
    assert ink.distance(order.top | order.bottom) > 5
    arrow = max(shapely.get_parts(ink), key=lambda part: part.area)
    tip = max(arrow.exterior.coords, key=lambda corner: corner[1])
    assert tip[0] == pytest.approx(arrow.centroid.x)
    assert order.top.bounds[3] > meander.bounds[3] + 20  # the disc is the way that it points
    bar = next(row for row in order.rows("-backing.csv") if row["piece"] == "bar")
    low, high = order.image(".gbs").bounds[1::2]
    assert (low, high - low) == pytest.approx((float(bar["bottom_mm"]), float(bar["height_mm"])))


@pytest.mark.parametrize(("family", "ending", "way"), [("uwb", ".gto", 1), ("line", ".gbo", -1)])
def test_the_id_reads_the_right_way_round_from_its_own_side(tmp_path, family, ending, way):
    def ink(tag_id):
        (tmp_path / str(tag_id)).mkdir()
        return ordered(tmp_path / str(tag_id), family, tag_id).image(ending)

    # Of "87", only the eight has holes; and a seven is heavy at its top.
    letters = shapely.get_parts(ink(87))
    [eight] = [letter for letter in letters if len(letter.interiors) == 2]
    seven = min((one for one in letters if one is not eight), key=eight.distance)
    assert way * (seven.centroid.x - eight.centroid.x) > 0
    assert seven.centroid.y > seven.envelope.centroid.y


def test_a_range_of_uwb_tags_fills_as_many_panels_as_it_needs(tmp_path):
    made = records("tag", "uwb", "100-107", "--panel", "-o", tmp_path / "p.zip")
    names = 6 * ["p-100-105.zip"] + 2 * ["p-106-107.zip"]
    assert [tag["files"] for tag in made] == [[str(tmp_path / name)] for name in names]
    with (tmp_path / "p-100-107-zip-manifest.csv").open() as manifest:
        assert [row["file"] for row in csv.DictReader(manifest)] == names
    order = Order(tmp_path / "p-100-105.zip")
    assert list(map(uwb_id, meanders(order))) == list(range(100, 106))
    scores = order.image(".gm1")
    assert scores.distance(order.top | order.bottom) > 0.45
    pieces = shapely.get_parts(order.outline - scores)
    assert sorted(sum(map(piece.contains, order.holes)) for piece in pieces) == [
        *8 * [0],
        *6 * [4],
        10,  # the coupon's
    ]
    assert len({row["Designator"] for row in order.rows("-placement.csv")}) == 15
    assert [row["Quantity"] for row in order.rows("-bom.csv")] == ["14", "1"]


def test_a_panel_of_line_tags_has_every_connector_on_its_edge(tmp_path):
    records("tag", "line", "5-9", "--panel", "--sections=8", "-o", tmp_path / "p.zip")
    order = Order(tmp_path / "p-5-9.zip")
    assert line_ids(order) == [5, 6, 7, 8, 9]
    jacks = [row for row in order.rows("-placement.csv") if row["Designator"][0] == "J"]
    assert [row["Mid X"] for row in jacks] == 6 * ["0mm"]
    assert order.image(".gm1").distance(order.top | order.bottom) > 0.45


def test_a_panel_of_format_2_holds_six_tags_and_a_coupon(tmp_path):
    records("tag", "uwb", "1-6", "--format=2", "--panel", "-o", tmp_path / "p.zip")
    with zipfile.ZipFile(tmp_path / "p-1-6.zip") as archive:
        notes = archive.read("uwb-1-6-readme.txt").decode()
    assert "Panel: 450 x 413 x 0.813 mm" in notes
    assert "echodock coupon uwb FILE --format=2" in notes


def test_a_single_boards_coupon_is_judged_as_its_files_draw_it(tmp_path):
    options = ["--format=2", "--laminate=RO4350B"]
    order = ordered(tmp_path, "uwb", 7, "--coupon", *options)
    scores = order.image(".gm1")
    assert scores.distance(order.top | order.bottom) > 0.45
    shapes = sorted(map(shape_of, order.regions()), key=lambda shape: shape.bounds[0])
    axis = min(shapes, key=lambda shape: (shape.bounds[0], shape.area)).centroid.y
    strip = [shape.bounds for shape in shapes if abs(shape.centroid.y - axis) < 1e-3]
    assert strip[0][0] == 0

    frequency = Frequency(0.5, 4, 71, "GHz")
    figures = {"h": 0.762e-3, "t": 35e-6, "ep_r": 3.66, "tand": 0.0037, "z0_port": 50}
    lines = [
        MLine(frequency, w=1e-3 * (top - low), **figures).line(right - left, "mm")
        for left, low, right, top in strip
    ]
    cascade_list(lines).s11.write_touchstone(tmp_path / "coupon.s1p")
    [judged] = records("coupon", "uwb", tmp_path / "coupon.s1p", *options)
    assert (judged["status"], judged["eps_r"]) == ("good", pytest.approx(3.66, abs=0.03))
    (cascade_list(lines) ** MLine(frequency, **figures).open()).write_touchstone(tmp_path / "a.s1p")
    unfitted = echodock("coupon", "uwb", tmp_path / "a.s1p", *options)
    assert unfitted.status == 1
    assert "load: it reflects 1.0" in unfitted.out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("tag uwb 1 --coupon", ".zip"),
        ("coupon notch sweep.s1p", "machined"),
        ("tag line 1 --laminate RO4350", "did you mean 'RO4350B'"),
    ],
)
def test_what_cannot_be_made_is_refused_with_its_cause(words, cause):
    done = echodock(*words.split())
    assert done.status == 2
    assert cause in done.errors[0]


@pytest.mark.parametrize("family", ["line", "uwb"])
@pytest.mark.parametrize(
    ("options", "blank"),
    [
        (["--eps-r=3.55"], "0.813 mm, Rogers RO4003C laminate of design eps_r 3.55"),
        (["--laminate=RO4003C", "--eps-r=3.6"], "Rogers RO4003C laminate of design eps_r 3.6 "),
        (["--laminate=rogers ro4350b"], "0.762 mm, Rogers RO4350B laminate of design eps_r 3.66"),
        (["--laminate=RO4350B", "--height-mm=0.813"], "0.813 mm, Rogers RO4350B"),
        (["--laminate=Taconic RF-35", "--eps-r=3.55"], "mm, Taconic RF-35 laminate"),
        (["--eps-r=3.66"], "0.813 mm, laminate of design eps_r 3.66"),
    ],
)
def test_the_notes_name_the_laminate_and_how_to_draw_it_again(family, options, blank):
    text = echodock("tag", family, 1, *options).out
    assert blank in text
    assert echodock(*shlex.split(text.partition("Made by: echodock")[2])).out == text


@pytest.mark.parametrize("family", ["line", "uwb"])
def test_solder_mask_covers_all_the_strip_but_what_is_soldered(tmp_path, family):
    order = ordered(tmp_path, family, 77, "--finish=mask")
    bare = (order.top & order.image(".gts")) - order.image(".gtp").buffer(0.01)
    assert bare.is_empty if family == "uwb" else bare.bounds[::2] == pytest.approx((0, 5))


def test_gerber_of_a_uwb_tag_comes_with_its_holes(tmp_path):
    [made] = records("tag", "uwb", 9, "-o", tmp_path / "tag.gbr")
    assert len(ExcellonFile.open(made["files"][-1]).objects) == 4
    regions = GerberFile.open(made["files"][0]).objects
    assert uwb_id(max(regions, key=lambda region: len(region.outline))) == 9


@pytest.mark.parametrize(
    ("tag", "cause"),
    [
        (("line", 1, "--design-ghz=1.25"), "the board is too long: 1"),
        (("uwb", 1, "--max-board-mm=100"), "the board is too long: 149 mm"),
        (("line", 1, "--height-mm=0.13"), "a strip is too narrow: 0.1"),
        (("uwb", 1, "--min-gap-mm=0.6"), "a gap is too narrow: 0.5 mm"),
        (("uwb", 1, "--min-drill-mm=0.4"), "a drill is too small: 0.3 mm"),
        (("line", 1, "--height-mm=3.2"), "too wide for an SMA jack"),
        (("line", 1, "--eps-r=3.38"), "the process value of RO4003C"),
        (("uwb", 1, "--eps-r=2.2"), "solved on 0.813 mm RO4003C"),
        (("uwb", 1, "--tan-d=0.02"), "on FR-4"),
    ],
)
def test_what_is_hard_to_make_is_warned_of_by_name(tmp_path, tag, cause):
    done = echodock("tag", *tag, "-o", tmp_path / "tag.zip", "--json")
    assert done.status == 0
    assert sum(cause in line for line in done.errors) == 1
    assert any(cause in warning for warning in done.records[0]["warnings"])
    assert cause in Order(tmp_path / "tag.zip").file("-readme.txt").read_text()


@pytest.mark.parametrize("family", ["line", "uwb"])
def test_the_usual_tags_raise_no_warning(family):
    assert echodock("tag", family, 1).errors == []
