"""What a reader and a tag maker must agree on."""

from typing import Self

from pydantic import Field, field_validator

from dsp.check_digits import require_length
from dsp.line.board.laminates import LaminateSettings
from dsp.line.code import CODES

USUAL_SECTIONS = 16


class LineSettings(LaminateSettings):
    sections: int | None = Field(
        None,
        description="8, 12, 16, 24 or 32. Left out, it is 16, but `decode` tries every length.",
    )
    design_ghz: float = Field(
        5.0, ge=0.2, le=20, description="Where a section is half a wave; 1.25 suits a NanoVNA-H."
    )
    over_the_air: bool = Field(
        False, description="For a door only, and experimental. For tags with an antenna, see uwb."
    )

    @field_validator("sections")
    @classmethod
    def _has_a_code(cls, sections: int | None) -> int | None:
        return None if sections is None else require_length(sections, CODES)

    @classmethod
    def on(cls, laminate: LaminateSettings, design_hz: float) -> Self:
        """The sections of another family's tag."""
        given = laminate.model_fields_set & LaminateSettings.model_fields.keys()
        return cls(design_ghz=design_hz / 1e9).but(**laminate.model_dump(include=given))

    @property
    def issued_sections(self) -> int:
        return self.sections or USUAL_SECTIONS

    @property
    def design_hz(self) -> float:
        return self.design_ghz * 1e9
