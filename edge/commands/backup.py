"""`echodock backup`"""

from pathlib import Path

import click

from edge.backup.writing import write_backup
from edge.cli.options import FILE, config_option, json_option
from edge.cli.output import report


@click.command("backup")
@config_option
@click.option("-o", "--output", type=FILE, required=True, help="The file to write.")
@click.option("--with-secrets", is_flag=True, help="Include passwords, tokens and private keys.")
@json_option
def command(config_path: Path, output: Path, with_secrets: bool, as_json: bool) -> None:
    """Write a door's configuration and state to one file, also while it runs."""
    manifest, last_seq, files = write_backup(config_path, output, with_secrets)
    fields = {
        "file": str(output),
        "reader": manifest.reader,
        "last_seq": last_seq,
        "files": list(map(str, files)),
        "secrets_left_out": manifest.secrets_left_out,
    }
    lines = [f"{output} holds {manifest.reader}, up to event {last_seq}."]
    if manifest.secrets_left_out:
        lines.append(f"Secrets left out: {', '.join(manifest.secrets_left_out)}")
    report(as_json, fields, "\n".join(lines))
