"""The file that carries a shipment through a power cut.

Each line is a CRC-32 in hexadecimal, a space and a JSON object. The first describes the shipment,
and each of the others a change. Format 2 adds to format 1: unread loads, doubts, and loads' names.
"""

import json
import os
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from dsp.errors import InputError
from edge.json_input import parse_json
from edge.state_dir import replace_durably

JOURNAL_NAME = "shipment.journal"
FORMAT_VERSION = 2
Record = dict[str, Any]


def write_journal(path: Path, head: Record, changes: Iterable[Record]) -> None:
    replace_durably(path, "".join(map(_line, [{"version": FORMAT_VERSION, **head}, *changes])))


def extend_journal(path: Path, change: Record) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "w") as file:
        file.write(_line(change))
        file.flush()
        os.fsync(file.fileno())


def read_journal(path: Path) -> list[Record | None]:
    """None for each damaged line. A change that a power cut left unfinished is no damage."""
    first, *changes = path.read_bytes().split(b"\n")
    records = [_record(line) for line in [first, *changes[:-1]]]
    if records[0] and (version := records[0]["version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has format {version}: is echodock up to date?")
    return records


def _line(record: Record) -> str:
    text = json.dumps(record, separators=(",", ":"))
    return f"{zlib.crc32(text.encode()):08x} {text}\n"


def _record(line: bytes) -> Record | None:
    crc, _, text = line.partition(b" ")
    with suppress(InputError):
        if crc == b"%08x" % zlib.crc32(text) and isinstance(record := parse_json(text), dict):
            return record
    return None
