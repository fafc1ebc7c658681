"""A tag as a workshop needs it: rectangles in a row on a blank."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Feature:
    """A copper section or a cut, centred on the blank's long axis."""

    start_mm: float  # from the blank's first edge, along the tag
    length_mm: float  # along the tag
    width_mm: float  # across it
    depth_mm: float = 0.0  # cuts only
    label: str = ""


@dataclass(frozen=True)
class Layout:
    process: Literal["etched", "machined"]
    material: str
    length_mm: float
    width_mm: float
    thickness_mm: float
    features: tuple[Feature, ...]
    notes: tuple[str, ...] = ()  # tolerances, orientation, parts to fit
