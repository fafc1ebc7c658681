"""A number within limits. Click's own range lets "nan" through."""

import math
import re
from typing import Any

import click


class FiniteRange(click.FloatRange):
    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        """For help and errors: 1e+13, where click would print every zero."""
        text = super()._describe_range()
        return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):g}", text)
