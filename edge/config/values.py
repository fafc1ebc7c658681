"""Kinds of value that several sections of the configuration use."""

import os
import re
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, Field

from drivers.files.text import read_text
from dsp.errors import InputError

# Relative paths start at the folder of the file being loaded, not at the working directory.
config_folder: ContextVar[Path] = ContextVar("config_folder")

_URI_CHARACTER = r"(?:[A-Za-z0-9._~!$&'()*+,;=-]|%[0-9A-Fa-f]{2})"
_URI = re.compile(
    rf"[A-Za-z][A-Za-z0-9+.-]*:(?://{_URI_CHARACTER}+(?::[0-9]+)?(?=[/?]|$)|(?!//)(?=.))"
    rf"(?:{_URI_CHARACTER}|[:/?@])*"
)


def _beside_the_file(path: Path) -> Path:
    if "\0" in str(path):
        raise ValueError("is no path")
    return config_folder.get(Path()) / path


def require_uri(text: str) -> str:
    if not _URI.fullmatch(text):
        raise InputError(f"{text!r} is no URI (such as https://example.com/obj/7 or urn:epc:...)")
    return text


def _topic_levels(text: str) -> str:
    if not text.isprintable() or set(text) & set("+#") or "" in text.split("/") or text[0] == "$":
        raise ValueError("goes into MQTT topics: no + or #, no $ first, and no empty level")
    return text


ConfigPath = Annotated[Path, AfterValidator(_beside_the_file)]
Uri = Annotated[str, AfterValidator(require_uri)]
TopicLevels = Annotated[str, Field(max_length=200), AfterValidator(_topic_levels)]
Seconds = Annotated[float, Field(ge=0, le=86400)]


def read_secret(file: Path | None, credential: str) -> str | None:
    """From the file, or else from the systemd credential of that name, if there is one."""
    if file is None:
        folder = os.environ.get("CREDENTIALS_DIRECTORY")
        if not folder or not Path(folder, credential).exists():
            return None
        file = Path(folder, credential)
    return read_text(file).strip("\r\n") or None
