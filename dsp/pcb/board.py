"""Everything on a finished two-layer board, and what is mounted behind it."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Literal, Self

Polygon = tuple[complex, ...]
Side = Literal["top", "bottom"]

EDGE_CLEARANCE_MM = 0.5  # of copper from an edge that may be scored


@dataclass(frozen=True)
class Via:
    centre: complex
    drill_mm: float


@dataclass(frozen=True)
class Part:
    reference: str
    centre: complex
    rotation_deg: int  # anticlockwise, from lying along x
    value: str
    package: str
    maker: str = ""
    maker_number: str = ""


@dataclass(frozen=True)
class Label:
    text: str  # "{id}" stands for the tag's ID
    centre: complex
    height_mm: float
    side: Side


@dataclass(frozen=True)
class Artwork:
    """Shapes by layer. Footprints and whole boards are added together, and moved, alike."""

    strip: tuple[Polygon, ...] = ()  # top copper that carries the signal
    ground_pads: tuple[Polygon, ...] = ()  # top copper that vias join to the ground plane
    ground_plane: tuple[Polygon, ...] = ()
    top_masked: tuple[Polygon, ...] = ()  # the rest of the top is bare: mask would detune the strip
    bottom_bare: tuple[Polygon, ...] = ()  # the rest of the bottom is masked
    lands: tuple[Polygon, ...] = ()  # open in the top mask, and pasted
    top_marks: tuple[Polygon, ...] = ()  # filled with legend ink
    vias: tuple[Via, ...] = ()
    parts: tuple[Part, ...] = ()
    labels: tuple[Label, ...] = ()

    def __add__(self, other: Self) -> Self:
        layers = (layer.name for layer in fields(self))
        return type(self)(**{name: getattr(self, name) + getattr(other, name) for name in layers})

    def moved(self, by: complex) -> Self:
        def move(shape: Polygon | Via | Part | Label) -> Polygon | Via | Part | Label:
            if isinstance(shape, tuple):
                return tuple(corner + by for corner in shape)
            return replace(shape, centre=shape.centre + by)

        layers = {layer.name: tuple(map(move, getattr(self, layer.name))) for layer in fields(self)}
        return type(self)(**layers)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Block:
    """A piece of the backing. It is as long as the board, and lies behind it."""

    name: str
    material: str
    is_metal: bool
    bottom_mm: float  # above the board's lower edge
    height_mm: float
    behind_mm: float  # from the board's back to the block's front
    thickness_mm: float


@dataclass(frozen=True)
class Board:
    artwork: Artwork
    narrowest_strip_mm: float
    # Where a strip winds over the board, the middle of each of the layout's features.
    feature_centres: tuple[complex, ...] = ()
    backing: tuple[Block, ...] = ()


def rectangle(left: float, bottom: float, right: float, top: float) -> Polygon:
    """Anticlockwise."""
    return complex(left, bottom), complex(right, bottom), complex(right, top), complex(left, top)


def mirrored(corners: Iterable[complex]) -> Polygon:
    """About the x axis."""
    return tuple(corner.conjugate() for corner in corners)[::-1]
