"""Which files a tag becomes, by the suffix of the name asked for."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path

from dsp.errors import InputError
from edge.fabrication import assembly, gerber
from edge.fabrication.drawing import Drawing
from edge.fabrication.drill import drill_file
from edge.fabrication.dxf import dxf_file
from edge.fabrication.limits import require_etchable
from edge.fabrication.panel import Panel
from edge.fabrication.svg import svg_file

Writer = Callable[[Drawing], bytes]

# Board houses tell files by these endings.
_ZIP_MEMBERS: dict[str, Callable[[Drawing | Panel], bytes]] = {
    ".gtl": gerber.top_copper,
    ".gbl": gerber.ground_plane,
    ".gts": gerber.top_mask,
    ".gbs": gerber.bottom_mask,
    ".gtp": gerber.top_paste,
    ".gko": gerber.board_outline,
    ".drl": drill_file,
    "-bom.csv": assembly.parts_list,
    "-placement.csv": assembly.placement,
    "-readme.txt": assembly.fabrication_notes,
}
_LEGENDS = {"top": (".gto", gerber.top_legend), "bottom": (".gbo", gerber.bottom_legend)}


def board_house_zip(made: Drawing | Panel) -> bytes:
    tags = made.tags if isinstance(made, Panel) else [made]
    family = tags[0].family
    stem = f"{family}-{made.ids if isinstance(made, Panel) else made.tag_id}"
    for tag in tags:
        require_etchable(tag.layout)
    writers = _ZIP_MEMBERS | dict(_LEGENDS[label.side] for label in made.artwork.labels)
    members = {stem + ending: writer(made) for ending, writer in writers.items()}
    if isinstance(made, Panel):
        members[f"{stem}.gm1"] = gerber.score_lines(made)
    if tags[0].backing:
        members[f"{stem}-backing.csv"] = assembly.backing_list(tags[0])
    members |= {f"{family}-{tag.tag_id}.svg": svg_file(tag) for tag in tags}
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, contents in members.items():
            # A bare ZipInfo has a fixed date, so the same tag gives the same file.
            member = zipfile.ZipInfo(name)
            member.external_attr = 0o644 << 16
            archive.writestr(member, contents, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _etched_by_hand(writer: Writer) -> Writer:
    def write(drawing: Drawing) -> bytes:
        require_etchable(drawing.layout)
        return writer(drawing.bare_strip())

    return write


# For each suffix: what is added to the name's stem, and the writer of that file.
_FORMATS: dict[str, dict[str, Writer]] = {
    ".svg": {"": svg_file},
    ".dxf": {"": dxf_file},
    ".gbr": {
        "": _etched_by_hand(gerber.top_copper),
        "-ground": _etched_by_hand(gerber.ground_plane),
        "-outline": _etched_by_hand(gerber.board_outline),
    },
    ".zip": {"": board_house_zip},
}


def writers_for(path: Path, needs_vias: bool = False) -> dict[Path, Writer]:
    """Each file that asking for `path` makes, `path` first."""
    suffix = path.suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path}: a tag is saved as {', '.join(_FORMATS)}")
    files = {path.with_stem(path.stem + end): writer for end, writer in _FORMATS[suffix].items()}
    if needs_vias and suffix == ".gbr":
        files[path.with_suffix(".drl")] = drill_file
    return files
