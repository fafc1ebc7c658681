"""What a reader and a tag maker must agree on."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from dsp.check_digits import require_length
from dsp.line.board.laminates import LaminateSettings
from dsp.line.settings import LineSettings
from dsp.uwb.tag.formats import FORMAT_1, FORMAT_2, FORMATS, TagFormat

BOARD = LineSettings()  # the laminate and the sections' length are those of the usual line tag


class UwbSettings(LaminateSettings):
    format: int = Field(
        1,
        ge=1,
        le=2,
        description="2 suits both instruments, and 1 a LiteVNA alone. "
        "Left out, it follows the calibration.",
    )
    sections: int = Field(
        20,
        validate_default=True,
        description="In format 1: 20, for 20 ID bits, or 24, for 26. Format 2 has 22.",
    )
    max_range_m: float | None = Field(
        None, gt=0, description="A door sets aside a tag that passes further away."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_the_formats_length(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        is_format_2 = values.get("format") in (2, "2")
        return {"sections": FORMAT_2.sections, **values} if is_format_2 else values

    @field_validator("sections")
    @classmethod
    def _has_a_code(cls, sections: int, info: ValidationInfo) -> int:
        number = info.data.get("format", FORMAT_1.number)
        if sections in FORMATS and FORMATS[sections].number != number:
            raise ValueError(f"{sections} belongs to format {FORMATS[sections].number}")
        lengths = [each.sections for each in FORMATS.values() if each.number == number]
        return require_length(sections, lengths)

    @property
    def tag_format(self) -> TagFormat:
        return FORMATS[self.sections]

    @property
    def line(self) -> LineSettings:
        """The sections, as those of a line tag."""
        return LineSettings.on(self, self.tag_format.design_hz)

    def following(self, calibrated: TagFormat) -> Self:
        """What was left out is taken from a calibration's tags."""
        if "sections" in self.model_fields_set:
            return self
        if "format" in self.model_fields_set and self.format != calibrated.number:
            return self
        return self.but(format=calibrated.number, sections=calibrated.sections)
