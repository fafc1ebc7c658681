"""Text as pen strokes, in a Hershey font."""

from functools import cache
from typing import Any

from dsp.pcb.board import Label, Polygon

PEN_PER_HEIGHT = 1 / 8


def strokes(label: Label) -> list[Polygon]:
    """A label on the bottom is mirrored, since every layer is drawn as seen from the top."""
    font = _font()
    # The font's y runs downwards.
    paths = [[complex(x, -y) for x, y in path] for path in font.strokes_for_text(label.text)]
    across = [point.real for path in paths for point in path]
    top, base = -font.render_options["cap_line"], -font.render_options["base_line"]
    middle = complex(min(across) + max(across), top + base) / 2

    def placed(point: complex) -> complex:
        offset: complex = (point - middle) * label.height_mm / (top - base)
        return label.centre + (offset if label.side == "top" else -offset.conjugate())

    return [tuple(map(placed, path)) for path in paths]


@cache
def _font() -> Any:
    from HersheyFonts import HersheyFonts

    font = HersheyFonts()
    font.load_default_font("futural")
    return font
