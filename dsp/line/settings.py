"""What a reader and a tag maker must agree on."""

from pydantic import Field, field_validator

from dsp.check_digits import require_length
from dsp.line.code import CODES
from dsp.settings import Settings

USUAL_SECTIONS = 16


class LineSettings(Settings):
    sections: int | None = Field(
        None,
        description="8, 12, 16, 24 or 32. Left out, it is 16, but `decode` tries every length.",
    )
    design_ghz: float = Field(
        5.0, ge=0.2, le=20, description="Where a section is half a wave; 1.25 suits a NanoVNA-H."
    )
    eps_r: float = Field(3.38, ge=1.5, le=13, description="The substrate's permittivity.")
    tan_d: float = Field(0.0027, ge=0, le=0.03, description="The substrate's loss tangent.")
    height_mm: float = Field(0.813, ge=0.1, le=3.2, description="The substrate's thickness.")
    over_the_air: bool = Field(
        False, description="For a door only, and experimental. For tags with an antenna, see uwb."
    )

    @field_validator("sections")
    @classmethod
    def _has_a_code(cls, sections: int | None) -> int | None:
        return None if sections is None else require_length(sections, CODES)

    @property
    def issued_sections(self) -> int:
        return self.sections or USUAL_SECTIONS

    @property
    def design_hz(self) -> float:
        return self.design_ghz * 1e9
