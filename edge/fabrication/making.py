"""From an ID to its drawing, and from a drawing to its files."""

import shlex
from pathlib import Path
from typing import Any

from dsp.errors import InputError
from dsp.family import Family
from dsp.layout import Layout
from dsp.line.board.laminates import FIGURES, LaminateSettings
from dsp.line.settings import LineSettings
from dsp.settings import Settings
from dsp.uwb.settings import UwbSettings
from edge.cli.options import as_options
from edge.fabrication.batch import save
from edge.fabrication.drawing import Drawing
from edge.fabrication.formats import board_house_zip, writers_for
from edge.fabrication.limits import Limits
from edge.fabrication.panel import Panel


def drawing_of(family: Family[Any], tag_id: int, limits: Limits) -> Drawing:
    layout = family.layout(tag_id)
    warnings = (*family.warnings(), *layout.warnings, *limits.broken_by(layout))
    return Drawing(family.name, tag_id, _options(family.settings), layout, warnings)


def coupon_line(family: Family[Any]) -> LineSettings:
    """The sections that a family's test coupon shares with its tags."""
    if isinstance(family.settings, UwbSettings):
        return family.settings.line
    if isinstance(family.settings, LineSettings):
        return family.settings
    raise InputError(f"{family.name} tags are machined, not etched, and have no panel or coupon")


def with_coupon(drawing: Drawing, coupon: Layout) -> Panel:
    return Panel([drawing], 1, coupon, is_single=True)


def save_drawing(drawing: Drawing, path: Path, coupon: Layout | None = None) -> list[Path]:
    """Every file that asking for `path` makes."""
    if coupon:
        require_zip(path)
        save({path: board_house_zip(with_coupon(drawing, coupon))})
        return [path]
    writers = writers_for(path, drawing.is_wound)
    save({file: writer(drawing) for file, writer in writers.items()})
    return list(writers)


def require_zip(path: Path | None) -> None:
    if not (path and path.suffix.lower() == ".zip"):
        raise InputError(
            "a coupon comes only in a board house's files: give a name that ends in .zip"
        )


def _options(settings: Settings) -> str:
    """A named laminate has defaults of its own, so all its figures are spelt out."""
    words = as_options(settings)
    if isinstance(settings, LaminateSettings) and "laminate" in settings.model_fields_set:
        keys = ("laminate", *FIGURES)
        words = [*(f"--{key.replace('_', '-')}={getattr(settings, key)}" for key in keys), *words]
    return shlex.join(dict.fromkeys(words))
