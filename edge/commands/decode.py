"""`echodock decode`"""

import time
from pathlib import Path
from typing import Any

import click

from drivers.files.captures import read_capture
from dsp.errors import InputError
from dsp.family import Family
from edge.cli.options import json_option, per_family
from edge.cli.output import describe, report

_EXIT_STATUS = {"read": 0, "no_read": 1, "error": 2}


@per_family
@click.command("decode")
@click.argument("files", nargs=-1, required=True, type=click.Path(readable=False, path_type=Path))
@click.option("--raw", is_flag=True, help="Ignore check digits, for tags made elsewhere.")
@json_option
def command(family: Family[Any], files: tuple[Path, ...], raw: bool, as_json: bool) -> int:
    """Decode capture files."""
    return max(_EXIT_STATUS[_decode_file(family, path, raw, as_json)] for path in files)


def _decode_file(family: Family[Any], path: Path, raw: bool, as_json: bool) -> str:
    fields: dict[str, object] = {"file": str(path), "status": "error", "id": None}
    try:
        capture = read_capture(path)
        started_s = time.perf_counter()
        verdict = family.decode(capture, raw=raw)
    except InputError as error:
        cause = str(error).removeprefix(f"{path}: ")
        click.echo(f"echodock: {path}: {cause}", err=True)
        if as_json:
            report(True, {**fields, "reason": cause, "decode_ms": None}, "")
        return "error"
    status = "read" if verdict.is_read else "no_read"
    fields |= {
        "status": status,
        "id": None if verdict.tag_id is None else str(verdict.tag_id),
        "reason": verdict.reason,
        "detail": verdict.detail or None,
        "quality": round(verdict.quality, 3),
        "decode_ms": round(1e3 * (time.perf_counter() - started_s), 2),
        **verdict.geometry,
    }
    if verdict.is_read:
        name = "a tag without a valid ID" if verdict.tag_id is None else f"ID {verdict.tag_id}"
        text = f"{path}: {name}, quality {verdict.quality:.2f}\n{describe(verdict.geometry)}"
    else:
        text = f"{path}: no read: {verdict.reason} ({verdict.detail})"
    report(as_json, fields, text)
    return status
