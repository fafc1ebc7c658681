"""Released code of `drivers` that nothing of ours calls. Only the table of moves leads here."""

from pathlib import Path

from drivers.files.capture_tables import read_capture_table
from drivers.files.captures import capture_in, read_file
from drivers.files.sweeps.tables import SweepTable
from drivers.files.sweeps.touchstone import TouchstoneFile
from drivers.files.text import naming
from dsp.capture import Capture


def parse_capture_table(path: Path, text: str) -> Capture:
    with naming(path):
        contents = read_capture_table(path, iter([text]))
        return contents.sweep(1) if isinstance(contents, SweepTable) else contents.capture


def read_contents(path: Path) -> TouchstoneFile | Capture:
    """A Touchstone file's whole matrix, or a table's capture."""
    contents = read_file(path)
    return contents if isinstance(contents, TouchstoneFile) else capture_in(path, contents, 1)
