"""Which files a tag becomes, by the suffix of the name asked for."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path

from dsp.errors import InputError
from edge.fabrication import gerber
from edge.fabrication.drawing import Drawing
from edge.fabrication.dxf import dxf_file
from edge.fabrication.svg import svg_file

Writer = Callable[[Drawing], bytes]


def _board_house_zip(drawing: Drawing) -> bytes:
    """Board houses tell layers by these suffixes."""
    members = {
        "gtl": gerber.top_copper(drawing),
        "gbl": gerber.ground_plane(drawing),
        "gts": gerber.top_mask(drawing),
        "gbs": gerber.bottom_mask(drawing),
        "gbo": gerber.bottom_legend(drawing),
        "gko": gerber.board_outline(drawing),
        "svg": svg_file(drawing),
    }
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for suffix, contents in members.items():
            # A bare ZipInfo has a fixed date, so the same tag gives the same file.
            member = zipfile.ZipInfo(f"{drawing.family}-{drawing.tag_id}.{suffix}")
            member.external_attr = 0o644 << 16
            archive.writestr(member, contents, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


# For each suffix: what is added to the name's stem, and the writer of that file.
_FORMATS: dict[str, dict[str, Writer]] = {
    ".svg": {"": svg_file},
    ".dxf": {"": dxf_file},
    ".gbr": {
        "": gerber.top_copper,
        "-ground": gerber.ground_plane,
        "-outline": gerber.board_outline,
    },
    ".zip": {"": _board_house_zip},
}


def writers_for(path: Path) -> dict[Path, Writer]:
    """Each file that asking for `path` makes, `path` first."""
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a tag is saved as {', '.join(_FORMATS)}")
    writers = _FORMATS[path.suffix.lower()]
    return {path.with_stem(path.stem + ending): writer for ending, writer in writers.items()}
