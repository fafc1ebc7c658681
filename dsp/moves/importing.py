"""Applies the table of moves to each module as it is imported."""

import importlib
import importlib.util
import pkgutil
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

from dsp.moves.members import (
    accept_old_keyword,
    keep_old_member,
    with_old_fields,
    without_old_fields,
)
from dsp.moves.table import MOVES

_MODULES = {old.partition(":")[0] for old in MOVES}


def keep_old_names_working() -> None:
    sys.meta_path.insert(0, _Finder())


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MODULES:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _GoneLoader())
        spec.loader = _PresentLoader(name, spec.origin)
        return spec


class _GoneLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        _add_old_names(module)


class _PresentLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_old_names(module)


class _ForwardingModule(ModuleType):
    """What a program sets or patches by an old name changes where our code looks for it."""

    def __setattr__(self, name: str, value: object) -> None:
        if home := _home(self, name):
            setattr(*home, without_old_fields(value))
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if home := _home(self, name):
            delattr(*home)
        else:
            super().__delattr__(name)


def _add_old_names(module: ModuleType) -> None:
    module.__class__ = _ForwardingModule
    vars(module)["__getattr__"] = lambda name: _moved(module, name)
    for old, new in _rows_within(module.__name__).items():
        owner, _, keyword = old.removesuffix(")").partition("(")
        if keyword:
            accept_old_keyword(module, owner, keyword, new)
        elif "." in old:
            class_name, member = old.split(".")
            keep_old_member(vars(module)[class_name], member, new)


def _rows_within(module_name: str) -> dict[str, str]:
    prefix = f"{module_name}:"
    return {old.removeprefix(prefix): new for old, new in MOVES.items() if old.startswith(prefix)}


def _moved(module: ModuleType, name: str) -> object:
    own_rows, new_module = _rows_within(module.__name__), MOVES.get(module.__name__)
    if name in own_rows:
        return pkgutil.resolve_name(own_rows[name])
    if name == "__all__":
        names = [*vars(importlib.import_module(new_module) if new_module else module), *own_rows]
        return [public for public in names if public.isidentifier() and public[0] != "_"]
    if home := _home(module, name):
        return with_old_fields(getattr(*home))
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


def _home(module: ModuleType, name: str) -> tuple[ModuleType, str] | None:
    """The module that holds it today and its name there, if it has moved to one."""
    if name in vars(module) or name.startswith("__"):
        return None
    if row := MOVES.get(f"{module.__name__}:{name}"):
        holder, _, new_name = row.partition(":")
        return (importlib.import_module(holder), new_name) if new_name.isidentifier() else None
    new_module = MOVES.get(module.__name__)
    if new_module and not _is_submodule(module, name):
        return importlib.import_module(new_module), name
    return None


def _is_submodule(module: ModuleType, name: str) -> bool:
    """A module that became a package may have one of that name, not yet imported."""
    is_package = "__path__" in vars(module)
    return is_package and importlib.util.find_spec(f"{module.__name__}.{name}") is not None
