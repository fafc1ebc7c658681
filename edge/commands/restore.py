"""`echodock restore`"""

from pathlib import Path

import click

from edge.backup.reading import Backup
from edge.backup.restoring import restore_backup
from edge.cli.options import FILE, json_option
from edge.cli.output import harmless, report

_HEADINGS = {
    "files": "Wrote",
    "left_alone": "Left as it was:",
    "set_aside": "What was there is kept as",
    "secrets_left_out": "Not in the backup, so put the secret in",
}


@click.command("restore")
@click.argument("file", type=FILE)
@click.option("--config", "config_path", type=FILE, help="Where it goes. Default: where it was.")
@click.option("--keep-config", is_flag=True, help="Use the configuration that is there already.")
@click.option("--force", is_flag=True, help="Set aside the events that are there already.")
@click.option(
    "--last-seq",
    type=click.IntRange(0, 2**53),
    metavar="SEQ",
    help="The old card's last number, if you are sure of it. Otherwise numbers jump ahead.",
)
@json_option
def command(
    file: Path,
    config_path: Path | None,
    keep_config: bool,
    force: bool,
    last_seq: int | None,
    as_json: bool,
) -> None:
    """Bring a door back from a backup. The door must be stopped."""
    backup = Backup(file)
    config_path = (config_path or backup.manifest.config_path).absolute()
    restored = restore_backup(backup, config_path, keep_config, force, last_seq)
    paths = {name: list(map(str, getattr(restored, name))) for name in _HEADINGS}
    lines = [f"{_HEADINGS[name]} {path}" for name in paths for path in paths[name]]
    lines.append(f"{restored.reader} is restored. Its next event is {restored.next_seq}.")
    fields = {"reader": restored.reader, "next_seq": restored.next_seq, **paths}
    report(as_json, fields, "\n".join(map(harmless, lines)))
