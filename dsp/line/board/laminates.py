"""What an etched tag is made of: the laminates known by name, and the settings that choose one."""

import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

from pydantic import Field, model_validator

from dsp.settings import Settings, suggestion


class Laminate(NamedTuple):
    order_name: str
    eps_r: float  # the design value: what a microstrip on it behaves as
    tan_d: float
    height_mm: float
    process_eps_r: float  # heads the data sheet, but holds for the maker's test fixture alone


LAMINATES = {
    "RO4003C": Laminate("Rogers RO4003C", 3.55, 0.0027, 0.813, process_eps_r=3.38),
    "RO4350B": Laminate("Rogers RO4350B", 3.66, 0.0037, 0.762, process_eps_r=3.48),
}
USUAL = LAMINATES["RO4003C"]
FIGURES = ("eps_r", "tan_d", "height_mm")


class LaminateSettings(Settings):
    laminate: str = Field(
        "RO4003C",
        pattern=r"^[A-Za-z0-9][A-Za-z0-9 ./+-]{0,39}$",
        description=f"{', '.join(LAMINATES)}, or another name with its figures.",
    )
    eps_r: float = Field(
        USUAL.eps_r, ge=1.5, le=13, description="The laminate's design permittivity."
    )
    tan_d: float = Field(USUAL.tan_d, ge=0, le=0.03, description="The laminate's loss tangent.")
    height_mm: float = Field(
        USUAL.height_mm, ge=0.1, le=3.2, description="The laminate's thickness, without copper."
    )
    finish: Literal["silver", "enig", "mask"] = Field(
        "silver", description="What covers the strip: silver or OSP, ENIG, or solder mask."
    )

    @model_validator(mode="before")
    @classmethod
    def _with_the_laminates_figures(cls, values: Mapping[str, object]) -> Mapping[str, object]:
        given = values.get("laminate")
        if not isinstance(given, str):
            return values
        name = re.sub(r"^ROGERS|[ -]", "", given.strip().upper())
        if name in LAMINATES:
            figures = {figure: getattr(LAMINATES[name], figure) for figure in FIGURES}
            return {**figures, **values, "laminate": name}
        if "eps_r" not in values:
            raise ValueError(
                f"laminate {given[:40]!r} is not known "
                f"({suggestion(given, LAMINATES)}): give its eps_r, tan_d and height_mm"
            )
        return values

    @property
    def laminate_name(self) -> str | None:
        """None for a laminate that was given by its figures alone."""
        is_usual = self.eps_r in (USUAL.eps_r, USUAL.process_eps_r) and self.tan_d == USUAL.tan_d
        return self.laminate if is_usual or "laminate" in self.model_fields_set else None

    @property
    def known_laminate(self) -> Laminate | None:
        return LAMINATES.get(self.laminate_name or "")
