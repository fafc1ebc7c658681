"""Results go to standard output, for people or as JSON; progress goes to standard error."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import click
from tqdm import tqdm

Item = TypeVar("Item")
_BAR_DELAY_S = 1  # quick work shows no bar; with `disable=None`, nor does a pipe or a file


def report(as_json: bool, fields: Mapping[str, object], text: str) -> None:
    click.echo(json.dumps(fields, allow_nan=False) if as_json else text)


def say(text: str) -> None:
    """A prompt, a warning or a word of progress."""
    click.echo(text, err=True)


def describe(fields: Mapping[str, object]) -> str:
    """One indented line a field."""
    return "\n".join(
        f"  {name}: {' '.join(map(str, value)) if isinstance(value, list) else value}"
        for name, value in fields.items()
    )


def progress(items: Iterable[Item], what: str, total: int | None = None) -> Iterable[Item]:
    return tqdm(items, desc=what, total=total, delay=_BAR_DELAY_S, leave=False, disable=None)


@contextmanager
def ticking(what: str, total: int | None = None) -> Iterator[Callable[..., object]]:
    """A progress bar for work that is not one loop: call what this gives with each step done."""
    with tqdm(desc=what, total=total, delay=_BAR_DELAY_S, leave=False, disable=None) as bar:
        yield bar.update


def harmless(text: str) -> str:
    """Text from the network must not be able to drive the terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)
