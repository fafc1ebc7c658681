"""Tables of named parts, each imported only when asked for, so that the daemon stays small."""

import pkgutil
from collections.abc import Iterator
from typing import Generic, TypeVar, cast

from dsp.errors import InputError
from dsp.settings import suggestion

Part = TypeVar("Part")


class Registry(Generic[Part]):
    def __init__(self, noun: str, places: dict[str, str]) -> None:
        """`places` maps each name to "module:attribute"."""
        self._noun = noun
        self._places = places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __getitem__(self, name: str) -> Part:
        if name not in self._places:
            raise InputError(f"unknown {self._noun} {name!r} ({suggestion(name, self._places)})")
        return cast("Part", pkgutil.resolve_name(self._places[name]))
