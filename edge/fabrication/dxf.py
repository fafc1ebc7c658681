"""A DXF in millimetres: the tag from above at the origin, and its section and notes below."""

import io

from dsp.pcb.board import rectangle
from edge.fabrication.drawing import Drawing, Point, mm, points

_LETTERS_ALONG_TAG = 70


def dxf_file(drawing: Drawing) -> bytes:
    from ezdxf import units
    from ezdxf.filemanagement import new

    document = new("R2010", units=units.MM)
    space = document.modelspace()
    layout = drawing.layout

    def on(layer: str) -> dict[str, object]:
        if layer not in document.layers:
            document.layers.add(layer)
        return {"layer": layer}

    def outline(corners: list[Point], layer: str, **more: float) -> None:
        space.add_lwpolyline(corners, close=True, dxfattribs={**on(layer), **more})

    outline(drawing.blank_corners(), "OUTLINE")
    if drawing.is_machined:
        for part in layout.features:
            # CAM programs assign depths by layer; CAD programs show the thickness.
            layer = f"CUT_DEPTH_{mm(part.depth_mm).replace('.', '_')}"
            outline(drawing.corners(part), layer, thickness=-part.depth_mm)
    else:
        artwork = drawing.artwork
        copper = {
            "COPPER": artwork.strip,
            "PADS": artwork.ground_pads,
            "GROUND": artwork.ground_plane,
        }
        for layer, shapes in copper.items():
            for shape in shapes:
                outline(points(shape), layer)
        for via in artwork.vias:
            space.add_circle(points([via.centre])[0], via.drill_mm / 2, dxfattribs=on("VIAS"))
    for block in drawing.backing:
        face = rectangle(0, block.bottom_mm, layout.length_mm, block.bottom_mm + block.height_mm)
        outline(points(face), block.name.upper().replace(" ", "_"), thickness=-block.thickness_mm)

    letter_mm = layout.length_mm / _LETTERS_ALONG_TAG
    top_mm = -4 * letter_mm
    outline([(x, top_mm + z) for x, z in drawing.profile()], "SECTION")

    top_mm -= layout.thickness_mm + 2 * letter_mm
    rows = [[drawing.title], ["Sizes in mm."], *drawing.table, *([note] for note in drawing.notes)]
    for down, row in enumerate(rows, 1):
        for across, cell in enumerate(row):
            if cell:
                place = (9 * letter_mm * across, top_mm - 1.7 * letter_mm * down)
                space.add_text(cell, height=letter_mm, dxfattribs={**on("NOTES"), "insert": place})

    bottom_mm = top_mm - 1.7 * letter_mm * len(rows)
    centre = (layout.length_mm / 2, (layout.width_mm + bottom_mm) / 2)
    document.set_modelspace_vport(1.1 * max(layout.width_mm - bottom_mm, layout.length_mm), centre)
    text = io.StringIO()
    document.write(text)
    return document.encode(text.getvalue())
