"""Kinds of option value that both planning tools take."""

import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar

import click

from edge.cli.finite_range import FiniteRange

Command = TypeVar("Command", bound=Callable[..., Any])

if TYPE_CHECKING:
    _Kind = click.ParamType[Any]
else:
    _Kind = click.ParamType  # older releases of click take no subscript

MAX_POINTS = 2001


class Numbers(_Kind):
    """Values with commas between. Those past the first `least` may be left out."""

    def __init__(self, name: str, *kinds: _Kind, least: int | None = None) -> None:
        self.name = name
        self._kinds = kinds
        self._least = len(kinds) if least is None else least

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parts = str(value).split(",")
        if not self._least <= len(parts) <= len(self._kinds):
            self.fail(f"give {self.name}", param, ctx)
        pairs = zip(self._kinds, parts, strict=False)
        return tuple(kind.convert(part, param, ctx) for kind, part in pairs)


class Impedance(_Kind):
    """Ohms as 20-150j, 20-j150 or 50; or one of `words`."""

    def __init__(self, *words: str) -> None:
        self.name = "|".join([*words, "R+Xj"])
        self._words = words

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        text = str(value).lower().replace(" ", "")
        if text in self._words:
            return text
        try:
            return complex(re.sub(r"j([\d.]+)$", r"\1j", text))
        except ValueError:
            self.fail(f"give {self.name}, such as 20-150j", param, ctx)


FREQUENCY = FiniteRange(1e3, 1e13)
ANGLE = FiniteRange(-360, 360)


def _sweep(
    ctx: click.Context, param: click.Parameter, value: tuple[float, float, int] | None
) -> list[float]:
    if value is None:
        return []
    start_hz, stop_hz, points = value
    step_hz = (stop_hz - start_hz) / (points - 1)
    if step_hz < 1:
        raise click.BadParameter("the sweep must rise, by 1 Hz a point or more")
    return [start_hz + step_hz * point for point in range(points)]


sweep_option = click.option(
    "--sweep-hz",
    type=Numbers("START,STOP,POINTS", FREQUENCY, FREQUENCY, click.IntRange(2, MAX_POINTS)),
    callback=_sweep,
    help="Also solve at each of these frequencies.",
)


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(function: Command) -> Command:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate
