"""What commands that take many files share: a bad file is reported, and the rest go on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from dsp.capture import Capture
from dsp.errors import InputError
from dsp.verdict import Trace, Verdict
from edge.cli.output import harmless, report

MAX_PANELS = 24
_MAX_NAME_CHARACTERS = 32

# Click must not check these paths, or one missing file would stop them all.
files_argument = click.argument(
    "files", nargs=-1, required=True, type=click.Path(readable=False, path_type=Path)
)


def report_bad_file(path: Path, error: InputError, as_json: bool, **more_fields: object) -> None:
    cause = str(error).removeprefix(f"{path}: ")
    click.echo(harmless(f"echodock: {path}: {cause}"), err=True)
    if as_json:
        report(True, {"file": str(path), "status": "error", "reason": cause, **more_fields}, "")


def panel_name(path: Path) -> str:
    """The end of the path: files from several folders often share a name."""
    name = str(path)
    return name if len(name) <= _MAX_NAME_CHARACTERS else "..." + name[-_MAX_NAME_CHARACTERS:]


@contextmanager
def plotted_files(
    plot: Path | None, files: Sequence[Path]
) -> Iterator[Callable[[str, Verdict | Trace | Capture], None]]:
    """Gives a function that adds a titled panel to the plot, which is saved at the end."""
    if plot is None:
        yield lambda title, shown: None
        return
    if len(files) > MAX_PANELS:
        raise InputError(f"a plot shows at most {MAX_PANELS} files, not {len(files)}")
    from edge.plots.traces import saved_panels

    with saved_panels(plot) as panels:
        yield lambda title, shown: panels.append((title, shown))
