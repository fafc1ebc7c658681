"""A command group that builds, and so imports, only the subcommand that is asked for."""

from collections.abc import Callable, Iterable
from typing import Any

import click


class LazyGroup(click.Group):
    def __init__(
        self,
        *args: Any,
        names: Iterable[str],
        build: Callable[[str], click.Command],
        **kwargs: Any,
    ) -> None:
        super().__init__(*args, **kwargs)
        self._names = names
        self._build = build

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self._names)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        return self._build(cmd_name)
