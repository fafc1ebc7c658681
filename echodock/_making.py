"""Tags to have made, and simulated captures of them."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from dsp.capture import Capture
from dsp.layout import Layout
from dsp.verdict import Geometry
from echodock._arguments import FilePath, as_id, as_path, command_options, family_named, parted

if TYPE_CHECKING:
    from edge.fabrication.drawing import Drawing


@dataclass(frozen=True, repr=False)
class Tag:
    """`geometry` is what a decoder reports of it, and `layout` its sizes in millimetres."""

    tag_id: int
    geometry: Geometry
    layout: Layout
    warnings: tuple[str, ...]
    _drawing: "Drawing"
    _coupon: Layout | None = None

    def save(self, path: FilePath) -> list[Path]:
        """Write .svg (a drawing), .dxf, .gbr or .zip (for a board house). Gives the files."""
        from edge.fabrication.making import save_drawing

        return save_drawing(self._drawing, as_path("path", path), self._coupon)

    def __repr__(self) -> str:
        return f"{self._drawing.title}\n{self._drawing.as_text()}"

    def _repr_svg_(self) -> str:
        """A notebook shows the drawing."""
        from edge.fabrication.svg import svg_file

        return svg_file(self._drawing).decode()


def tag(family: str, tag_id: int, *, coupon: bool = False, **settings: object) -> Tag:
    """The tag that bears this ID. `settings` are the options of `echodock tag FAMILY`."""
    from dsp.line.board.coupon import coupon_layout
    from edge.fabrication.limits import Limits
    from edge.fabrication.making import coupon_line, drawing_of

    limits, own = parted(family, settings, Limits)
    tags, tag_id = family_named(family, own), as_id(tag_id)
    drawing = drawing_of(tags, tag_id, Limits.checked(limits))
    test_board = coupon_layout(coupon_line(tags)) if coupon else None
    return Tag(tag_id, tags.geometry(tag_id), drawing.layout, drawing.warnings, drawing, test_board)


def simulate(
    family: str,
    tag_id: int,
    *,
    snr_db: float | None = None,
    seed: int | None = None,
    **settings: object,
) -> Capture:
    """A capture of a new copy of this tag, with manufacturing errors and noise.

    `settings` are the options of `echodock synth FAMILY`, such as a uwb load's `speed_m_s`.
    """
    from edge.commands import synth

    scene, own = parted(family, settings, synth.scene_settings_type(family_named(family, {})))
    checked = command_options(synth.template, {"snr_db": snr_db, "seed": seed}, only_given=True)
    if isinstance(more := scene.get("more_tags"), list | tuple):
        scene["more_tags"] = ",".join(str(as_id(one)) for one in more) or None
    return synth.synthesised(family_named(family, own), as_id(tag_id), scene, **checked)[0]
