"""The captures behind recent no-reads, as files for `echodock decode`."""

import io
import re
import shlex
import zipfile
from collections.abc import Sequence
from http import HTTPStatus
from pathlib import Path
from typing import Any

from drivers.files.captures import capture_suffix, capture_text
from dsp.errors import InputError
from dsp.family import Family
from edge.cli.options import as_options
from edge.door.signals import Sighting
from edge.web.messages import Response, text_response


def decode_command(family: Family[Any], calibration: Path | None = None) -> str:
    """With the options that make `decode` judge a file as this door would."""
    options = as_options(family.door_settings)
    if family.calibrated_by_passages and calibration:
        # Like the door, `decode` takes from the calibration whatever is not configured.
        told = {"format", "sections"} & family.door_settings.model_fields_set
        options = [f"--{name}={getattr(family.door_settings, name)}" for name in sorted(told)]
        options.append(f"--calibration={calibration.absolute()}")
    return shlex.join(["echodock", "decode", family.name, *options, "FILE"])


def download(reader: str, misses: Sequence[Sighting], number: str) -> Response:
    for miss in misses:
        if str(miss.number) == number:
            name, text = _file_of(reader, miss)
            return _attachment(name, text.encode(), "application/octet-stream")
    return text_response(HTTPStatus.NOT_FOUND, "this capture is no longer kept")


def download_all(reader: str, misses: Sequence[Sighting]) -> Response:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for miss in misses:
            archive.writestr(*_file_of(reader, miss))
    return _attachment(f"{_plain(reader)}-no-reads.zip", packed.getvalue(), "application/zip")


def download_calibration(reader: str, path: Path) -> Response:
    """For decoding a saved passage on another machine."""
    try:
        return _attachment(f"{_plain(reader)}-{path.name}", path.read_bytes(), "application/json")
    except OSError as error:
        return text_response(HTTPStatus.NOT_FOUND, f"no calibration: {error.strerror}")


def _file_of(reader: str, miss: Sighting) -> tuple[str, str]:
    captured = miss.captured
    when = re.sub(r"[-:]|\.\d+", "", captured.stamp.time)
    stem = f"{_plain(reader)}-{when}-{miss.number}-{miss.verdict.reason or 'partly_read'}"
    try:
        capture = captured.reader.corrected(captured.capture)
    except InputError:  # which may be why it was refused
        capture, stem = captured.capture, f"{stem}-uncorrected"
    return stem + capture_suffix(capture), capture_text(capture)


def _plain(name: str) -> str:
    """Fit for a header, and for a file's name on a command line."""
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-") or "door"


def _attachment(name: str, body: bytes, content_type: str) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    return Response(body, content_type, headers=headers)
