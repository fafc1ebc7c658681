"""The types of the planning tools' options. Meanings, limits and defaults are the commands'."""

from collections.abc import Sequence
from typing import Literal, Required, TypedDict

from echodock._arguments import FilePath

Sweeping = tuple[float, float, int]  # start, stop, points


class SceneOptions(TypedDict, total=False):
    load: Literal["short", "matched"] | complex
    chip_ohm: complex
    frequency_hz: float
    length_m: float
    diameter_mm: float
    wave_deg: tuple[float, float]
    polarization: Literal["circular", "theta", "phi"]
    field_v_m: float
    margin_db: float
    sensitivity_dbm: float
    matched_db: float


class LayoutOptions(SceneOptions, total=False):
    sweep_hz: Sweeping
    matrix: bool


class AreaOptions(SceneOptions, total=False):
    side_wavelengths: float
    side_m: float
    clearance_mm: float
    seed: int


class StatsOptions(AreaOptions, total=False):
    tags: int
    layouts: int
    bands_mhz: Sequence[float]


class CapacityOptions(AreaOptions, total=False):
    read_rate: float
    most_tags: int
    samples: int


class BoardOptions(TypedDict, total=False):
    eps_r: Required[float]
    height_mm: Required[float]
    tan_d: float
    under: Sequence[Sequence[float]]  # each layer's mm, eps_r and, if wanted, tan_d
    cover: Sequence[Sequence[float]]
    conductivity_s_m: float
    metal_um: float
    frequency_hz: float
    sweep_hz: Sweeping
    touchstone: FilePath
    wave_deg: tuple[float, float]
    polarization: Literal["theta", "phi"]
    currents: bool
    memory_mb: int


class DipoleOptions(BoardOptions, total=False):
    length_mm: Required[float]
    width_mm: Required[float]
    gap_mm: float
    feed_mm: float
    cells: tuple[int, int]


class PatchOptions(DipoleOptions, total=False):
    probe_mm: float
    probe_diameter_mm: float
    edge_mm: float


class ShapeOptions(BoardOptions, total=False):
    cell_mm: Required[float]
    cell_y_mm: float
    split: int
