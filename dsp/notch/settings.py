"""What a reader and a label maker must agree on. The defaults are Zhao's probe and steel."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from dsp.check_digits import require_length
from dsp.notch.code import CODES
from dsp.settings import Settings

_METALS = {  # relative permeability, conductivity in MS/m
    "mild-steel": (100.0, 6.0),
    "aluminium": (1.0, 37.0),
    "copper": (1.0, 58.0),
    "stainless-steel": (1.0, 1.4),
}
_FIXED_COIL_REACH = 1.5  # of its own length


class FieldSettings(Settings):
    """The probe, the plate and the cut: all that the field depends on."""

    probe: Literal["moving", "fixed"] = Field(
        "moving", description="Whether the coil travels with the pick-up or stays over the label."
    )
    metal: Literal["mild-steel", "aluminium", "copper", "stainless-steel"] = Field(
        "mild-steel", description="The plate; the stainless steel is austenitic."
    )
    mu_r: float | None = Field(
        None, ge=1, le=1000, description="Relative permeability, in place of the metal's."
    )
    conductivity_ms: float | None = Field(
        None, ge=0.5, le=70, description="In MS/m, in place of the metal's."
    )
    depth_mm: float = Field(4.0, ge=0.2, le=20, description="The depth of a notch.")
    gap_mm: float = Field(0.15, ge=0.05, le=1, description="The width of the saw cut.")
    drive_khz: float = Field(20.0, ge=1, le=5000, description="The coil's frequency.")
    coil: Literal["rhombus", "circle"] = Field("rhombus", description="The coil's shape.")
    coil_length_mm: float = Field(
        21.5, ge=5, le=100, description="Its diagonal along the label, or its diameter."
    )
    coil_width_mm: float = Field(11.5, ge=3, le=60, description="A rhombus's other diagonal.")
    coil_rise_mm: float = Field(2.4, ge=1, le=10, description="The coil's height over the pick-up.")
    lift_off_mm: float = Field(
        0.76, ge=0.2, le=5, description="The pick-up's usual height over the metal."
    )

    @property
    def permeability(self) -> float:
        return self.mu_r or _METALS[self.metal][0]

    @property
    def conductivity_s_per_m(self) -> float:
        return 1e6 * (self.conductivity_ms or _METALS[self.metal][1])

    @property
    def is_magnetic(self) -> bool:
        return self.permeability >= 10

    @property
    def coil_across_mm(self) -> float:
        return self.coil_length_mm if self.coil == "circle" else self.coil_width_mm


class NotchSettings(FieldSettings):
    cells: int = Field(32, description="16, 32 or 64, marks included.")
    pitch_mm: float = Field(2.0, ge=0.5, le=4, description="From one cell to the next.")

    @field_validator("cells")
    @classmethod
    def _has_a_code(cls, cells: int) -> int:
        return require_length(cells, CODES)

    @model_validator(mode="after")
    def _can_be_cut_and_read(self) -> Self:
        if self.gap_mm > self.pitch_mm / 2:
            raise ValueError(f"cuts {self.gap_mm:g} mm wide need a pitch of at least twice that")
        reach_mm = _FIXED_COIL_REACH * self.coil_length_mm
        if self.probe == "fixed" and self.span_mm > reach_mm:
            raise ValueError(
                f"a fixed coil {self.coil_length_mm:g} mm long excites labels up to "
                f"{reach_mm:g} mm, and this one is {self.span_mm:g} mm: use the moving probe, "
                "a longer coil, fewer cells or a finer pitch"
            )
        return self

    @property
    def span_mm(self) -> float:
        """From the first notch to the last."""
        return (self.cells - 1) * self.pitch_mm
