"""Reads an xlsx workbook in a process of its own, so that no file can make the daemon large."""

import json
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from dsp.errors import InputError

ZIP_MARK = b"PK\x03\x04"
_MAX_BYTES = 3_000_000
_MAX_WAIT_S = 30


class Worksheet(NamedTuple):
    text: str  # as CSV, with a line for each row
    has_hidden_rows: bool = False


def read_workbook(path: Path, data: bytes) -> dict[str, Worksheet]:
    """The visible sheets that hold anything, by name. `path` is only what messages call it."""
    cure = "save the list alone, as xlsx or CSV"
    if len(data) > _MAX_BYTES:
        raise InputError(f"{path}: a workbook may have at most {_MAX_BYTES // 10**6} MB: {cure}")
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_to_csv.py"))]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MAX_WAIT_S)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"{path}: the workbook takes over {_MAX_WAIT_S} s to read: {cure}"
        ) from None
    except OSError as error:
        raise InputError(f"{path}: the workbook's reader cannot start: {error.strerror}") from None
    if done.returncode:
        said = done.stderr.decode(errors="replace").splitlines()
        raise InputError(f"{path}: {said[-1] if said else 'the workbook cannot be read'}: {cure}")
    return {name: Worksheet(*sheet) for name, sheet in json.loads(done.stdout).items()}


def workbook_at(path: Path) -> dict[str, Worksheet] | None:
    """None if it is anything else, or cannot be opened."""
    try:
        if not path.is_file():  # opening a pipe would block
            return None
        with path.open("rb") as file:
            if file.read(len(ZIP_MARK)) != ZIP_MARK:
                return None
            data = ZIP_MARK + file.read(_MAX_BYTES)
    except OSError:
        return None
    return read_workbook(path, data)
