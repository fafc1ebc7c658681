"""What a reader and a tag maker must agree on."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from dsp.free_space import LIGHT_M_S
from dsp.groove.code import MAX_GROOVES
from dsp.groove.setup import Setup
from dsp.settings import Settings

_LOWEST_SENSOR_W, _FURTHEST_SENSOR_W = 1, 2000


class GrooveSettings(Settings):
    width_mm: float = Field(1.0, ge=0.01, le=200, description="A groove's width, w.")
    grooves: int | None = Field(
        None,
        ge=2,
        le=MAX_GROOVES,
        description="2 to 8. Left out, it is 2, but `decode` counts the capture's columns.",
    )
    sensor_mm: tuple[float, float] | None = Field(
        None,
        description="X,Z of one stand-off sensor, from the first groove along the tag and "
        "above it. Left out, each groove has a probe.",
    )
    angle_deg: float = Field(
        0.0, ge=-80, le=80, description="Of incidence; positive reaches the first groove first."
    )
    pulse_w: float = Field(
        5.0, ge=3, le=10, description="Half the ideal pulse's length, in groove widths."
    )
    either_way: bool = Field(
        False, description="Two-groove tags may lie either way round, which leaves 324 IDs."
    )
    method: Literal["codebook", "pso"] = Field(
        "codebook", description="How two grooves are searched for."
    )
    evaluations: int = Field(
        1000, ge=200, le=20_000, description="The most forward solves that pso may spend."
    )
    swarm_seed: int = Field(0, ge=0, description="The same seed and capture give the same answer.")

    @field_validator("sensor_mm", mode="before")
    @classmethod
    def _as_pair(cls, value: object) -> object:
        parts = value.split(",") if isinstance(value, str) else value
        if parts is not None and not (isinstance(parts, list | tuple) and len(parts) == 2):
            raise ValueError("should be two numbers, X,Z, such as -12,16")
        return parts

    @model_validator(mode="after")
    def _sensor_is_usable(self) -> Self:
        if self.sensor_mm is None:
            return self
        if self.issued_grooves > 2:
            raise ValueError("a stand-off sensor reads two grooves; more need a probe each")
        lowest_mm, furthest_mm = (w * self.width_mm for w in (_LOWEST_SENSOR_W, _FURTHEST_SENSOR_W))
        if self.sensor_mm[1] < lowest_mm or max(map(abs, self.sensor_mm)) > furthest_mm:
            raise ValueError(
                f"sensor_mm should be at least {lowest_mm:g} mm above the tag, "
                f"and within {furthest_mm:g} mm of it"
            )
        return self

    @property
    def issued_grooves(self) -> int:
        return self.grooves or 2

    @property
    def unit_s(self) -> float:
        """The time that light takes to cross a groove, w/c."""
        return self.width_mm / (1e3 * LIGHT_M_S)

    def setup(self, grooves: int) -> Setup:
        if self.sensor_mm is None:
            return Setup(grooves, None, self.angle_deg)
        x_mm, z_mm = self.sensor_mm
        return Setup(grooves, (x_mm / self.width_mm, z_mm / self.width_mm), self.angle_deg)
