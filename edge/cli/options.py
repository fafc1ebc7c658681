"""Options that several commands share, and options made from a Settings class."""

import typing
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

from dsp.family import FAMILIES, make_family
from dsp.settings import Settings
from edge.cli.lazy_group import LazyGroup

FILE = click.Path(dir_okay=False, readable=False, path_type=Path)

json_option = click.option("--json", "as_json", is_flag=True, help="One JSON object a line.")
config_option = click.option(
    "--config", "config_path", type=FILE, required=True, help="The door's TOML file."
)
plot_option = click.option("--plot", type=FILE, help="Save a plot (.png, .svg or .pdf).")
seed_option = click.option("--seed", type=click.IntRange(min=0), help="Makes the run repeatable.")


def settings_options(settings_type: type[Settings]) -> list[click.Parameter]:
    """One option a field. Values stay text, or None if not given: the class checks them."""
    options: list[click.Parameter] = []
    for name, field in settings_type.model_fields.items():
        flag = "--" + name.replace("_", "-")
        text = field.description or ""
        if field.annotation is bool:
            names = f"{flag}/--no-{flag[2:]}" if field.default else flag
            options.append(click.Option([names], is_flag=True, default=None, help=text))
            continue
        if not field.is_required() and field.default is not None:
            text += f"  [default: {field.default}]"
        options.append(click.Option([flag], metavar=_metavar(name, field.annotation), help=text))
    return options


def _metavar(name: str, annotation: Any) -> str:
    kinds = typing.get_args(annotation) or (annotation,)
    if typing.get_origin(annotation) is typing.Literal:
        return "|".join(map(str, kinds))
    known = {int: "INTEGER", float: "NUMBER", tuple[float, float]: "NUMBER,NUMBER"}
    return known.get(kinds[0], name.rpartition("_")[2].upper())


def take_settings(settings_type: type[Settings], arguments: dict[str, Any]) -> Mapping[str, object]:
    """Remove the options made by `settings_options` from `arguments`, and give those set."""
    values = {name: arguments.pop(name) for name in settings_type.model_fields}
    return {name: value for name, value in values.items() if value is not None}


def as_options(settings: Settings, with_defaults: bool = False) -> list[str]:
    """The words that would give these settings."""
    words = []
    for name, value in settings.model_dump(mode="json", exclude_defaults=not with_defaults).items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            text = ",".join(map(str, value)) if isinstance(value, list) else value
            words.append(f"--{flag}={text}")
    return words


def per_family(template: click.Command) -> click.Group:
    """A group with `template` once for each tag family, which it gets as its first argument."""

    def build(name: str) -> click.Command:
        family_type = FAMILIES[name]
        action = typing.cast("Callable[..., int | None]", template.callback)

        def run(**arguments: Any) -> int | None:
            family = make_family(name, take_settings(family_type.settings_type, arguments))
            for notice in family.ignored_settings():
                click.echo(f"warning: {notice}", err=True)
            return action(family, **arguments)

        parameters = [*template.params, *settings_options(family_type.settings_type)]
        text = f"{family_type.__doc__}\n\n{template.help}"
        return click.Command(name, callback=run, params=parameters, help=text)

    return LazyGroup(
        template.name, names=FAMILIES, build=build, help=template.help, subcommand_metavar="FAMILY"
    )
